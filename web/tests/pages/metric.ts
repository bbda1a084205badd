// The image difference of `docs/measures.md`.

/** Samples along each side of a pixel of a reference. */
export const RATE = 4;

const decode = (value: number): number => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
const encode = (value: number): number => (value <= 0.0031308 ? value * 12.92 : 1.055 * value ** (1 / 2.4) - 0.055);
const LINEAR = Float32Array.from({ length: 256 }, (_, byte) => decode(byte / 255));

/** A picture of `side` pixels from sRGB bytes with `rate` samples along each, averaged in linear light. */
export function filter(bytes: ArrayLike<number>, side: number, rate: number, isUpsideDown: boolean): Float32Array {
  const [sums, samples] = [new Float32Array(4 * side ** 2), side * rate];
  for (let index = 0; index < bytes.length; index++) {
    const [x, row, byte] = [(index >> 2) % samples, Math.floor((index >> 2) / samples), bytes[index] ?? 0];
    const y = isUpsideDown ? samples - 1 - row : row;
    const at = 4 * (Math.floor(y / rate) * side + Math.floor(x / rate)) + (index % 4);
    sums[at] = (sums[at] ?? 0) + (index % 4 === 3 ? byte / 255 : (LINEAR[byte] ?? 0)) / rate ** 2;
  }
  return sums.map((value, index) => (index % 4 === 3 ? value : encode(value)));
}

/** The squared image difference of two pictures of four channels, over the pixels that either covers. */
export function meanSquare(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let [sum, count] = [0, 0];
  for (let at = 0; at < a.length; at += 4) {
    if (!a[at + 3] && !b[at + 3]) continue;
    for (let channel = at; channel < at + 4; channel++) sum += ((a[channel] ?? 0) - (b[channel] ?? 0)) ** 2;
    count += 4;
  }
  return sum / Math.max(count, 1);
}
