// Draws a bundle's levels with their own shaders.

import { type LevelFiles, type Primitive, type Shader, VERTEX_BYTES, getLevel } from "./bundle.js";
import { product } from "./matrix.js";
import { COLOR, DEPTH, Program, SAVED, type Scratch, Textures } from "./program.js";
import type { Frame } from "./roles.js";

const WIRES = `
  @group(0) @binding(0) var<uniform> to_clip: mat4x4f;
  @vertex fn vertex(@location(0) position: vec3f) -> @builtin(position) vec4f {
    let clip = to_clip * vec4f(position, 1.0);
    return vec4f(clip.xy, clip.z - 1e-3 * clip.w, clip.w);
  }
  @fragment fn fragment() -> @location(0) vec4f { return vec4f(0.08, 0.67, 0.37, 1.0); }`;

export type Pixels = Uint8ClampedArray<ArrayBuffer>;

interface Mesh {
  primitive: Primitive;
  vertices: GPUBuffer;
  triangles: GPUBuffer;
  edges: GPUBuffer;
}

export interface Level {
  files: LevelFiles;
  meshes: Mesh[];
  /** For each material, its passes. Most have one. */
  programs: Program[][];
  /** For each material: the blend into the next level's shader, if there is one. */
  transitions: (Program | undefined)[];
}

export interface Look {
  background: GPUColor;
  wireframe?: boolean;
  variant?: string;
  /** Whether to take the transitions in place of the level's own shaders. */
  blended?: boolean;
}

function draw(pass: GPURenderPassEncoder, mesh: Mesh, indices: GPUBuffer): void {
  pass.setVertexBuffer(0, mesh.vertices);
  pass.setIndexBuffer(indices, "uint32");
  pass.drawIndexed(indices.size / 4);
}

export class Painter {
  readonly #levels = new Map<number, Promise<Level>>();
  readonly #textures: Textures;
  /** By the number of samples. */
  readonly #wires: GPURenderPipeline[] = [];

  private constructor(readonly device: GPUDevice) {
    this.#textures = new Textures(device);
  }

  #wirePipeline(samples: number): GPURenderPipeline {
    const module = this.device.createShaderModule({ code: WIRES });
    return this.device.createRenderPipeline({
      layout: "auto",
      vertex: { module, buffers: [{ arrayStride: VERTEX_BYTES, attributes: [{ shaderLocation: 0, offset: 0, format: "float32x3" }] }] },
      fragment: { module, targets: [{ format: COLOR }] },
      primitive: { topology: "line-list" },
      depthStencil: { format: DEPTH, depthWriteEnabled: false, depthCompare: "less-equal" },
      multisample: { count: samples },
    });
  }

  static async create(): Promise<Painter> {
    const adapter = await (navigator.gpu as GPU | undefined)?.requestAdapter();
    if (!adapter) {
      throw new Error("The baked shaders need WebGPU, which this browser does not offer. Chromium on Linux has it with --enable-unsafe-webgpu.");
    }
    // A bundle without a target may take more than the default limits, and one for another target too.
    const limits = ["maxSampledTexturesPerShaderStage", "maxInterStageShaderVariables", "maxColorAttachmentBytesPerSample"] as const;
    const requiredLimits = Object.fromEntries(limits.map((it) => [it, adapter.limits[it]]));
    return new Painter(await adapter.requestDevice({ requiredLimits, requiredFeatures: adapter.features.has("shader-f16") ? ["shader-f16"] : [] }));
  }

  level(number: number): Promise<Level> {
    const level = this.#levels.get(number) ?? this.#load(number);
    this.#levels.set(number, level);
    return level;
  }

  async #load(number: number): Promise<Level> {
    const files = await getLevel(number);
    const program = (shader: Shader): Promise<Program> => Program.create(this.device, shader, this.#textures);
    const meshes = files.primitives.map((primitive) => {
      const indices = new Uint32Array(files.data, ...primitive.indices);
      const edges = new Uint32Array(2 * indices.length);
      indices.forEach((index, corner) => edges.set([index, indices[corner % 3 === 2 ? corner - 2 : corner + 1] ?? 0], 2 * corner));
      return {
        primitive,
        vertices: this.#buffer(new Float32Array(files.data, ...primitive.vertices), GPUBufferUsage.VERTEX),
        triangles: this.#buffer(indices, GPUBufferUsage.INDEX),
        edges: this.#buffer(edges, GPUBufferUsage.INDEX),
      };
    });
    const transitions = await Promise.all(files.transitions.map(async (it) => (it ? program(it) : undefined)));
    const passes = (shader: Shader): Promise<Program[]> => Promise.all((shader.passes.length ? shader.passes : [shader]).map(program));
    return { files, meshes, programs: await Promise.all(files.shaders.map(passes)), transitions };
  }

  #buffer(data: GPUAllowSharedBufferSource, usage: GPUBufferUsageFlags): GPUBuffer {
    const buffer = this.device.createBuffer({ size: data.byteLength, usage: usage | GPUBufferUsage.COPY_DST });
    this.device.queue.writeBuffer(buffer, 0, data);
    return buffer;
  }

  /** In sRGB, row by row, at four bytes a pixel. */
  draw(level: Level, frame: Frame, look: Look): Promise<Pixels> {
    const { device } = this;
    const [size, usage] = [[frame.side, frame.side], GPUTextureUsage.RENDER_ATTACHMENT];
    // An intermediate target holds one value for each pixel, so a split level cannot be multisampled.
    const samples = level.programs.some((it) => it.length > 1) ? 1 : 4;
    const spent: (GPUBuffer | GPUTexture)[] = [];
    const spend = <T extends GPUBuffer | GPUTexture>(it: T): T => (spent.push(it), it);
    const target = (format: GPUTextureFormat, more = 0): GPUTextureView =>
      spend(device.createTexture({ size, format, usage: usage | more, sampleCount: samples })).createView();
    const upload = (bytes: GPUAllowSharedBufferSource): GPUBuffer => spend(this.#buffer(bytes, GPUBufferUsage.UNIFORM | GPUBufferUsage.STORAGE));
    const scratches = level.programs.map((): Scratch => {
      const saved: GPUTextureView[] = [];
      return { samples, upload, saved: (number) => (saved[number] ??= target(SAVED, GPUTextureUsage.TEXTURE_BINDING)) };
    });

    const encoder = device.createCommandEncoder();
    const depth = target(DEPTH);
    const begin = (colors: Pick<GPURenderPassColorAttachment, "view" | "resolveTarget" | "clearValue">[]): GPURenderPassEncoder =>
      encoder.beginRenderPass({
        colorAttachments: colors.map((it) => ({ ...it, loadOp: "clear", storeOp: "store" })),
        depthStencilAttachment: { view: depth, depthClearValue: 1, depthLoadOp: "clear", depthStoreOp: "discard" },
      });
    const materialOf = ({ primitive }: Mesh): number => (look.variant ? primitive.variants[look.variant] : undefined) ?? primitive.material;
    const shade = (pass: GPURenderPassEncoder, mesh: Mesh, program: Program): void => {
      const scratch = scratches[materialOf(mesh)];
      for (const model of mesh.primitive.transforms) {
        if (scratch) program.use(pass, { ...frame, model }, scratch);
        draw(pass, mesh, mesh.triangles);
      }
    };
    scratches.forEach((scratch, material) => {
      for (const program of level.programs[material]?.slice(0, -1) ?? []) {
        const pass = begin(program.shader.saves.map((number) => ({ view: scratch.saved(number) })));
        level.meshes.filter((it) => materialOf(it) === material).forEach((mesh) => shade(pass, mesh, program));
        pass.end();
      }
    });

    const picture = device.createTexture({ size, format: COLOR, usage: usage | GPUTextureUsage.COPY_SRC });
    const view = picture.createView();
    const pass = begin([{ ...(samples > 1 ? { view: target(COLOR), resolveTarget: view } : { view }), clearValue: look.background }]);
    for (const isOpaque of [true, false]) {
      for (const mesh of level.meshes) {
        const program = (look.blended ? level.transitions[materialOf(mesh)] : undefined) ?? level.programs[materialOf(mesh)]?.at(-1);
        if (program && (program.shader.blending === "opaque") === isOpaque) shade(pass, mesh, program);
      }
    }
    for (const mesh of look.wireframe ? level.meshes : []) {
      const wires = (this.#wires[samples] ??= this.#wirePipeline(samples));
      pass.setPipeline(wires);
      for (const model of mesh.primitive.transforms) {
        const resource = { buffer: upload(new Float32Array(product(frame.projection, frame.view, model))) };
        pass.setBindGroup(0, device.createBindGroup({ layout: wires.getBindGroupLayout(0), entries: [{ binding: 0, resource }] }));
        draw(pass, mesh, mesh.edges);
      }
    }
    pass.end();
    device.queue.submit([encoder.finish()]);
    spent.forEach((it) => it.destroy());
    return this.#read(picture);
  }

  async #read(picture: GPUTexture): Promise<Pixels> {
    const { width, height } = picture;
    const bytesPerRow = Math.ceil(width / 64) * 256;
    const buffer = this.device.createBuffer({ size: bytesPerRow * height, usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ });
    const encoder = this.device.createCommandEncoder();
    encoder.copyTextureToBuffer({ texture: picture }, { buffer, bytesPerRow }, [width, height]);
    this.device.queue.submit([encoder.finish()]);
    await buffer.mapAsync(GPUMapMode.READ);
    const [padded, pixels] = [new Uint8Array(buffer.getMappedRange()), new Uint8ClampedArray(4 * width * height)];
    for (let row = 0; row < height; row++) pixels.set(padded.subarray(row * bytesPerRow, row * bytesPerRow + 4 * width), 4 * width * row);
    [buffer, picture].forEach((it) => it.destroy());
    return pixels;
  }
}
