// Chooses levels, as the Rust runtime does. Hysteresis and fading only ever delay a simpler level,
// so its error bound holds.
/** At a level's own distance, rounding must not decide for the one before. */
const ROUNDING = 1e-9;
/** A sphere's diameter on screen. `zoom` is the cotangent of half the vertical field of view. */
export function pixelsOf(radius, distance, zoom, screenHeight) {
    return distance > radius ? (radius / Math.sqrt(distance ** 2 - radius ** 2)) * zoom * screenHeight : Infinity;
}
function levelFor(manifest, pixels) {
    const last = manifest.levels.findLastIndex((level) => level.pixels * (1 + ROUNDING) >= pixels);
    return Math.max(last, 0);
}
/** An object keeps the level that it had `before` until it is smaller than the next needs by the share `hysteresis`. */
export function select(manifest, pixels, before, hysteresis) {
    const simplest = levelFor(manifest, pixels);
    return Math.min(Math.max(before ?? simplest, levelFor(manifest, pixels / (1 - hysteresis))), simplest);
}
/** Each level fades in while the object shrinks by the share `width`. */
export function fade(manifest, pixels, width) {
    const to = levelFor(manifest, pixels);
    const start = manifest.levels[to]?.pixels ?? 0;
    const end = Math.max(start * (1 - width), manifest.levels[to + 1]?.pixels ?? 0);
    return to > 0 && pixels > end && start > end
        ? { from: to - 1, to, weight: Math.max((start - pixels) / (start - end), 0) }
        : { from: to, to, weight: 1 };
}
