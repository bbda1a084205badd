// Chooses levels, as the Rust runtime does. Hysteresis and fading only ever delay a simpler level,
// so its error bound holds.

/** The part of `lod.json` that pages use. */
export interface Manifest {
  format: number;
  center: [number, number, number];
  radius: number;
  settings: { field_of_view: number; screen_height: number };
  levels: Level[];
  objects?: Manifest[];
  node?: { index: number; name: string | null };
}

export interface Level {
  pixels: number;
  distance: number;
  triangles: number;
  draws?: number;
  texture_bytes?: number;
  cost: number;
  source_cost: number;
  error: number;
  budget: number;
}

/** At a level's own distance, rounding must not decide for the one before. */
const ROUNDING = 1e-9;

/** A sphere's diameter on screen. `zoom` is the cotangent of half the vertical field of view. */
export function pixelsOf(radius: number, distance: number, zoom: number, screenHeight: number): number {
  return distance > radius ? (radius / Math.sqrt(distance ** 2 - radius ** 2)) * zoom * screenHeight : Infinity;
}

function levelFor(manifest: Manifest, pixels: number): number {
  const last = manifest.levels.findLastIndex((level) => level.pixels * (1 + ROUNDING) >= pixels);
  return Math.max(last, 0);
}

/** An object keeps the level that it had `before` until it is smaller than the next needs by the share `hysteresis`. */
export function select(manifest: Manifest, pixels: number, before: number | undefined, hysteresis: number): number {
  const simplest = levelFor(manifest, pixels);
  return Math.min(Math.max(before ?? simplest, levelFor(manifest, pixels / (1 - hysteresis))), simplest);
}

/** Two neighbouring levels, and the share of the farther. Outside a fade they are one. */
export interface Fade {
  from: number;
  to: number;
  weight: number;
}

/** Each level fades in while the object shrinks by the share `width`. */
export function fade(manifest: Manifest, pixels: number, width: number): Fade {
  const to = levelFor(manifest, pixels);
  const start = manifest.levels[to]?.pixels ?? 0;
  const end = Math.max(start * (1 - width), manifest.levels[to + 1]?.pixels ?? 0);
  return to > 0 && pixels > end && start > end
    ? { from: to - 1, to, weight: Math.max((start - pixels) / (start - end), 0) }
    : { from: to, to, weight: 1 };
}
