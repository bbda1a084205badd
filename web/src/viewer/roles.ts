// Fills a block of uniforms from its description, as an engine would for each object.

import type { Block, Shader } from "./bundle.js";
import { IDENTITY, type Matrix, type Vector, apply, at, determinant, inverse, normalMatrix, product, scaled, sum, unit } from "./matrix.js";

export interface Light {
  position: Vector;
  intensity: Vector;
}

/** A camera and its lights, in the world. */
export interface Frame {
  view: Matrix;
  projection: Matrix;
  /** Of the square image, in pixels. */
  side: number;
  lights: Light[];
  center: Vector;
  zenith: Vector;
  sky: Vector;
  ground: Vector;
  time: number;
  /** For a transition. */
  blend: number;
}

export type Situation = Frame & { model: Matrix };

/** The same picture, as a shader needs it. */
export function adapt(it: Situation, shader: Shader): Situation {
  if (shader.in_mesh_space) {
    const intoMesh = inverse(it.model);
    const zenith = apply(intoMesh, it.zenith, 0);
    const lights = it.lights.map((light) => ({
      position: apply(intoMesh, light.position, 1),
      intensity: scaled(light.intensity, Math.hypot(...zenith) ** 2),
    }));
    it = { ...it, model: IDENTITY, view: product(it.view, it.model), lights, zenith: unit(zenith), center: apply(intoMesh, it.center, 1) };
  }
  return shader.flips_y ? { ...it, projection: it.projection.map((value, index) => (index % 4 === 1 ? -value : value)) } : it;
}

const toLight = (it: Situation, light: Light): Vector => sum(light.position, scaled(it.center, -1));

/** A vector is the first column of a matrix. */
const ROLES: Record<string, (it: Situation, light: Light) => Matrix> = {
  model: (it) => it.model,
  model_view: (it) => product(it.view, it.model),
  model_view_projection: (it) => product(it.projection, it.view, it.model),
  inverse_model: (it) => inverse(it.model),
  normal_matrix: (it) => normalMatrix(it.model),
  view_normal_matrix: (it) => normalMatrix(product(it.view, it.model)),
  handedness: (it) => IDENTITY.map(() => (determinant(it.model) < 0 ? -1 : 1)),
  view: (it) => it.view,
  projection: (it) => it.projection,
  view_projection: (it) => product(it.projection, it.view),
  inverse_view: (it) => inverse(it.view),
  inverse_projection: (it) => inverse(it.projection),
  inverse_view_projection: (it) => product(inverse(it.view), inverse(it.projection)),
  camera_position: (it) => inverse(it.view).slice(12),
  viewport: (it) => IDENTITY.map(() => it.side),
  time: (it) => IDENTITY.map(() => it.time),
  zenith: (it) => [...it.zenith, 0],
  sky: (it) => [...it.sky, 1],
  ground: (it) => [...it.ground, 1],
  light_position: (_, light) => [...light.position, 1],
  light_view_position: (it, light) => [...apply(it.view, light.position, 1), 1],
  light_direction: (it, light) => [...unit(toLight(it, light)), 0],
  light_travel: (it, light) => [...scaled(unit(toLight(it, light)), -1), 0],
  light_intensity: (_, light) => [...light.intensity, 1],
  light_color: (it, light) => [...scaled(light.intensity, Math.hypot(...toLight(it, light)) ** -2), 1],
};

const DARK: Light = { position: [0, 1e6, 0], intensity: [0, 0, 0] };

function roleValue(role: string, situation: Situation): Matrix {
  const [, name = "", light = "0"] = /^(.*?)(?:_(\d))?$/.exec(role) ?? [];
  const value = ROLES[name];
  if (!value) throw new Error(`The viewer does not know the role ${role}.`);
  return value(situation, situation.lights[Number(light)] ?? DARK);
}

/** `situation` has been adapted. */
export function pack(block: Block, situation: Situation): ArrayBuffer {
  const bytes = new DataView(new ArrayBuffer(block.size));
  for (const field of block.fields) {
    const [, columns = "1", size = "1", kind] = /^(?:mat(\d)x|vec)?(\d)?([fiu])/.exec(field.type) ?? [];
    const rows = Number(size);
    const matrix = field.role === null ? undefined : roleValue(field.role, situation);
    const values = field.path === "lod_blend" ? [situation.blend] : field.value;
    for (let index = 0; index < rows * Number(columns); index++) {
      const [row, column] = [index % rows, Math.floor(index / rows)];
      const value = matrix ? at(matrix, row, column) : (values?.[index] ?? 0);
      const offset = field.offset + 4 * (column * (rows === 3 ? 4 : rows) + row);
      if (kind === "f") bytes.setFloat32(offset, value, true);
      else bytes.setUint32(offset, value, true);
    }
  }
  return bytes.buffer;
}
