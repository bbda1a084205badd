// Shows pictures on the page. They are small, and a plain canvas shows them in every browser.

import type { Pixels } from "./painter.js";

/** Bayer's thresholds for four by four pixels. */
const THRESHOLDS = [0, 8, 2, 10, 12, 4, 14, 6, 3, 11, 1, 9, 15, 7, 13, 5].map((it) => (it + 0.5) / 16);

/** Replaces the share `weight` of the first picture's pixels by the second's, as discarding would. */
export function dither(first: Pixels, second: Pixels, side: number, weight: number): Pixels {
  return first.map((value, index) => {
    const [x, y] = [(index >> 2) % side, Math.floor((index >> 2) / side)];
    return (THRESHOLDS[4 * (y % 4) + (x % 4)] ?? 0) < weight ? (second[index] ?? 0) : value;
  });
}

/** A shader's alpha need not be its coverage, and the background is drawn already. */
export function show(canvas: HTMLCanvasElement, pixels: Pixels, side: number, isEnlarged: boolean): void {
  canvas.width = canvas.height = side;
  canvas.style.width = isEnlarged ? "100%" : `${side / devicePixelRatio}px`;
  const opaque = pixels.map((value, index) => (index % 4 === 3 ? 255 : value));
  canvas.getContext("2d")?.putImageData(new ImageData(opaque, side), 0, 0);
}
