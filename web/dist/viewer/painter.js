// Draws a bundle's levels with their own shaders.
import { VERTEX_BYTES, getLevel } from "./bundle.js";
import { product } from "./matrix.js";
import { COLOR, DEPTH, Program, SAMPLES, Textures } from "./program.js";
const WIRES = `
  @group(0) @binding(0) var<uniform> to_clip: mat4x4f;
  @vertex fn vertex(@location(0) position: vec3f) -> @builtin(position) vec4f {
    let clip = to_clip * vec4f(position, 1.0);
    return vec4f(clip.xy, clip.z - 1e-3 * clip.w, clip.w);
  }
  @fragment fn fragment() -> @location(0) vec4f { return vec4f(0.08, 0.67, 0.37, 1.0); }`;
export class Painter {
    device;
    #levels = new Map();
    #textures;
    #wires;
    constructor(device) {
        this.device = device;
        this.#textures = new Textures(device);
        const module = device.createShaderModule({ code: WIRES });
        this.#wires = device.createRenderPipeline({
            layout: "auto",
            vertex: { module, buffers: [{ arrayStride: VERTEX_BYTES, attributes: [{ shaderLocation: 0, offset: 0, format: "float32x3" }] }] },
            fragment: { module, targets: [{ format: COLOR }] },
            primitive: { topology: "line-list" },
            depthStencil: { format: DEPTH, depthWriteEnabled: false, depthCompare: "less-equal" },
            multisample: { count: SAMPLES },
        });
    }
    static async create() {
        const adapter = await navigator.gpu?.requestAdapter();
        if (!adapter) {
            throw new Error("The baked shaders need WebGPU, which this browser does not offer. Chromium on Linux has it with --enable-unsafe-webgpu.");
        }
        return new Painter(await adapter.requestDevice({ requiredFeatures: adapter.features.has("shader-f16") ? ["shader-f16"] : [] }));
    }
    level(number) {
        const level = this.#levels.get(number) ?? this.#load(number);
        this.#levels.set(number, level);
        return level;
    }
    async #load(number) {
        const files = await getLevel(number);
        const program = (shader) => Program.create(this.device, shader, this.#textures);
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
        return { files, meshes, programs: await Promise.all(files.shaders.map(program)), transitions };
    }
    #buffer(data, usage) {
        const buffer = this.device.createBuffer({ size: data.byteLength, usage: usage | GPUBufferUsage.COPY_DST });
        this.device.queue.writeBuffer(buffer, 0, data);
        return buffer;
    }
    /** In sRGB, row by row, at four bytes a pixel. */
    draw(level, frame, look) {
        const { device } = this;
        const [size, usage] = [[frame.side, frame.side], GPUTextureUsage.RENDER_ATTACHMENT];
        const target = (format) => device.createTexture({ size, format, usage, sampleCount: SAMPLES });
        const [color, depth] = [target(COLOR), target(DEPTH)];
        const picture = device.createTexture({ size, format: COLOR, usage: usage | GPUTextureUsage.COPY_SRC });
        const spent = [color, depth];
        const upload = (bytes) => {
            const buffer = this.#buffer(bytes, GPUBufferUsage.UNIFORM | GPUBufferUsage.STORAGE);
            spent.push(buffer);
            return buffer;
        };
        const encoder = device.createCommandEncoder();
        const resolveTarget = picture.createView();
        const pass = encoder.beginRenderPass({
            colorAttachments: [{ view: color.createView(), resolveTarget, clearValue: look.background, loadOp: "clear", storeOp: "discard" }],
            depthStencilAttachment: { view: depth.createView(), depthClearValue: 1, depthLoadOp: "clear", depthStoreOp: "discard" },
        });
        const draw = (mesh, indices) => {
            pass.setVertexBuffer(0, mesh.vertices);
            pass.setIndexBuffer(indices, "uint32");
            pass.drawIndexed(indices.size / 4);
        };
        for (const isOpaque of [true, false]) {
            for (const mesh of level.meshes) {
                const material = (look.variant ? mesh.primitive.variants[look.variant] : undefined) ?? mesh.primitive.material;
                const program = (look.blended ? level.transitions[material] : undefined) ?? level.programs[material];
                if (!program || (program.shader.blending === "opaque") !== isOpaque)
                    continue;
                for (const model of mesh.primitive.transforms) {
                    program.use(pass, { ...frame, model }, upload);
                    draw(mesh, mesh.triangles);
                }
            }
        }
        pass.setPipeline(this.#wires);
        for (const mesh of look.wireframe ? level.meshes : []) {
            for (const model of mesh.primitive.transforms) {
                const resource = { buffer: upload(new Float32Array(product(frame.projection, frame.view, model))) };
                pass.setBindGroup(0, device.createBindGroup({ layout: this.#wires.getBindGroupLayout(0), entries: [{ binding: 0, resource }] }));
                draw(mesh, mesh.edges);
            }
        }
        pass.end();
        device.queue.submit([encoder.finish()]);
        spent.forEach((it) => it.destroy());
        return this.#read(picture);
    }
    async #read(picture) {
        const { width, height } = picture;
        const bytesPerRow = Math.ceil(width / 64) * 256;
        const buffer = this.device.createBuffer({ size: bytesPerRow * height, usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ });
        const encoder = this.device.createCommandEncoder();
        encoder.copyTextureToBuffer({ texture: picture }, { buffer, bytesPerRow }, [width, height]);
        this.device.queue.submit([encoder.finish()]);
        await buffer.mapAsync(GPUMapMode.READ);
        const [padded, pixels] = [new Uint8Array(buffer.getMappedRange()), new Uint8ClampedArray(4 * width * height)];
        for (let row = 0; row < height; row++)
            pixels.set(padded.subarray(row * bytesPerRow, row * bytesPerRow + 4 * width), 4 * width * row);
        [buffer, picture].forEach((it) => it.destroy());
        return pixels;
    }
}
