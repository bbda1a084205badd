// What `lodsmith view` serves of each level. The shapes are those of the Rust runtime's types.

import type { Matrix } from "./matrix.js";

export interface Field {
  path: string;
  type: string;
  offset: number;
  role: string | null;
  value: number[] | null;
}

export interface Block {
  kind: "block";
  storage: boolean;
  size: number;
  fields: Field[];
}

export interface Texture {
  kind: "texture";
  id: number;
  dimension: GPUTextureViewDimension;
  format: GPUTextureFormat;
  size: [number, number, number];
  mips: number;
}

export interface Sampler {
  kind: "sampler";
  magnify: GPUFilterMode;
  minify: GPUFilterMode;
  mipmap: GPUMipmapFilterMode | null;
  wrap: [Wrap, Wrap];
  compares: boolean;
}

/** An intermediate target. */
export interface Saved {
  kind: "saved";
  number: number;
}

export type Wrap = "repeat" | "mirror" | "clamp";

export type Binding = { name: string; group: number; binding: number; stages: [boolean, boolean] } & (Block | Texture | Sampler | Saved);

export interface Shader {
  wgsl: string;
  entry_points: [string, string];
  constants: Record<string, number>;
  attributes: { location: number; offset: number; components: number }[];
  bindings: Binding[];
  blending: "opaque" | "premultiplied" | "straight";
  double_sided: boolean;
  in_mesh_space: boolean;
  flips_y: boolean;
  /** What takes its place, if it is split. */
  passes: Shader[];
  /** The intermediate targets that it writes, if it is such a pass. */
  saves: number[];
}

export interface Primitive {
  material: number;
  variants: Record<string, number>;
  /** A byte offset into the level's data and a count of words, as is the next. */
  vertices: [number, number];
  indices: [number, number];
  transforms: Matrix[];
}

export interface LevelFiles {
  primitives: Primitive[];
  shaders: Shader[];
  transitions: (Shader | null)[];
  data: ArrayBuffer;
}

export const VERTEX_BYTES = 72;

export async function get(path: string): Promise<Response> {
  const response = await fetch(path).catch(() => undefined);
  if (!response?.ok) throw new Error(`Cannot load ${path}. Is lodsmith view still running?`);
  return response;
}

export async function getLevel(number: number): Promise<LevelFiles> {
  const description = (await (await get(`/_view/level${number}.json`)).json()) as LevelFiles;
  return { ...description, data: await (await get(`/_view/level${number}.bin`)).arrayBuffer() };
}
