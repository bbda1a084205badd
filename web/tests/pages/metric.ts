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
