// In the browser: compiles shaders, and returns what is wrong with them.

import type { Binding } from "../../src/viewer/bundle.js";

export async function compileWgsl(files: Record<string, string>): Promise<string[]> {
  const device = await (await navigator.gpu.requestAdapter())?.requestDevice();
  if (!device) return ["there is no WebGPU"];
  const faults = [];
  for (const [name, code] of Object.entries(files)) {
    const { messages } = await device.createShaderModule({ code }).getCompilationInfo();
    faults.push(...messages.filter((it) => it.type === "error").map((it) => `${name}:${it.lineNum}: ${it.message}`));
  }
  return faults;
}

interface Stage {
  file: string;
  slots: { slot: string; binding: string }[];
}

/** A shader of `shaders.json`. */
export interface Exported {
  vertex: Stage;
  fragment: Stage;
  bindings: Binding[];
}

/** Links each shader, and checks that GL lays its blocks out and names its inputs as they are described. */
export function linkGlsl(shaders: Exported[], files: Record<string, string>): string[] {
  const gl = new OffscreenCanvas(1, 1).getContext("webgl2");
  if (!gl) return ["there is no WebGL 2"];
  return shaders.flatMap(({ vertex, fragment, bindings }) => {
    const program = gl.createProgram();
    const logs = [vertex, fragment].map((stage) => {
      const shader = gl.createShader(stage === vertex ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER) as WebGLShader;
      gl.shaderSource(shader, files[stage.file] ?? "");
      gl.compileShader(shader);
      gl.attachShader(program, shader);
      return gl.getShaderInfoLog(shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) return [`${fragment.file}: ${logs.join("")}${gl.getProgramInfoLog(program)}`];

    const uniforms = Array.from({ length: gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS) as number }, (_, index) => index);
    const [blocks, offsets] = [gl.UNIFORM_BLOCK_INDEX, gl.UNIFORM_OFFSET].map((it) => gl.getActiveUniforms(program, uniforms, it) as number[]);
    return uniforms.flatMap((index) => {
      const [name, block] = [gl.getActiveUniform(program, index)?.name, blocks?.[index] ?? -1];
      const slot = block < 0 ? name : gl.getActiveUniformBlockName(program, block);
      const own = [...vertex.slots, ...fragment.slots].find((it) => it.slot === slot)?.binding;
      const binding = bindings.find((it) => it.name === own);
      const isDescribed = binding?.kind === "block" ? binding.fields.some((it) => it.offset === offsets?.[index]) : binding?.kind === "texture" || binding?.kind === "saved";
      return isDescribed ? [] : [`${fragment.file}: ${name} is not as shaders.json describes it`];
    });
  });
}
