// One of a bundle's shaders on the device, with what it binds.
import { VERTEX_BYTES, get } from "./bundle.js";
import { determinant } from "./matrix.js";
import { adapt, pack } from "./roles.js";
export const COLOR = "rgba8unorm-srgb";
export const DEPTH = "depth32float";
export const SAVED = "rgba32uint";
const WRAPS = { repeat: "repeat", mirror: "mirror-repeat", clamp: "clamp-to-edge" };
const SAMPLE_TYPES = { depth16unorm: "depth", rgba8sint: "sint", rgba8uint: "uint" };
/** Each texture is fetched and uploaded once, for all shaders. */
export class Textures {
    device;
    #views = new Map();
    constructor(device) {
        this.device = device;
    }
    view(texture) {
        const view = this.#views.get(texture.id) ?? this.#upload(texture);
        this.#views.set(texture.id, view);
        return view;
    }
    async #upload({ id, dimension, format, size, mips }) {
        const data = await (await get(`/_view/texture${id}.bin`)).arrayBuffer();
        const texture = this.device.createTexture({
            dimension: dimension === "1d" || dimension === "3d" ? dimension : "2d",
            usage: GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST,
            mipLevelCount: mips,
            size,
            format,
        });
        let offset = 0;
        for (let z = 0; z < size[2]; z++) {
            for (let mipLevel = 0; mipLevel < mips; mipLevel++) {
                const [width, height] = [Math.max(size[0] >> mipLevel, 1), Math.max(size[1] >> mipLevel, 1)];
                const bytesPerRow = width * (format === "depth16unorm" ? 2 : 4);
                this.device.queue.writeTexture({ texture, mipLevel, origin: { z } }, data, { offset, bytesPerRow }, [width, height]);
                offset += bytesPerRow * height;
            }
        }
        return texture.createView({ dimension });
    }
}
function layoutEntry(it) {
    const entry = { binding: it.binding, visibility: GPUShaderStage.VERTEX | GPUShaderStage.FRAGMENT };
    if (it.kind === "block")
        return { ...entry, buffer: { type: it.storage ? "read-only-storage" : "uniform" } };
    if (it.kind === "saved")
        return { ...entry, texture: { sampleType: "uint" } };
    if (it.kind === "texture")
        return { ...entry, texture: { viewDimension: it.dimension, sampleType: SAMPLE_TYPES[it.format] ?? "float" } };
    const filters = [it.magnify, it.minify, it.mipmap].includes("linear");
    return { ...entry, sampler: { type: it.compares ? "comparison" : filters ? "filtering" : "non-filtering" } };
}
function sampler(device, { magnify, minify, mipmap, wrap, compares }) {
    return device.createSampler({
        addressModeU: WRAPS[wrap[0]],
        addressModeV: WRAPS[wrap[1]],
        addressModeW: WRAPS[wrap[0]],
        magFilter: magnify,
        minFilter: minify,
        mipmapFilter: mipmap ?? "nearest",
        // A quarter rounds to level 0, yet still tells minification from magnification.
        lodMaxClamp: mipmap ? 32 : 0.25,
        compare: compares ? "less-equal" : undefined,
    });
}
export class Program {
    device;
    shader;
    resources;
    #module;
    #groups;
    /** By the number of samples, doubled, and one more with a mirror. */
    #pipelines = [];
    constructor(device, shader, resources) {
        this.device = device;
        this.shader = shader;
        this.resources = resources;
        this.#module = device.createShaderModule({ code: shader.wgsl });
        this.#groups = [0, 1, 2, 3].map((group) => {
            const bindings = shader.bindings.filter((it) => it.group === group);
            return { bindings, layout: device.createBindGroupLayout({ entries: bindings.map(layoutEntry) }) };
        });
    }
    static async create(device, shader, textures) {
        const resources = new Map();
        for (const it of shader.bindings) {
            if (it.kind === "texture" || it.kind === "sampler")
                resources.set(it, it.kind === "texture" ? await textures.view(it) : sampler(device, it));
        }
        return new Program(device, shader, resources);
    }
    /** Sets up a pass to draw one object. */
    use(pass, situation, scratch) {
        const isMirrored = determinant(situation.model) < 0;
        const adapted = adapt(situation, this.shader);
        pass.setPipeline((this.#pipelines[2 * scratch.samples + Number(isMirrored)] ??= this.#pipeline(isMirrored, scratch.samples)));
        this.#groups.forEach(({ bindings, layout }, group) => {
            const entries = bindings.flatMap((it) => {
                const own = it.kind === "saved" ? scratch.saved(it.number) : this.resources.get(it);
                const resource = it.kind === "block" ? { buffer: scratch.upload(pack(it, adapted)) } : own;
                return resource ? [{ binding: it.binding, resource }] : [];
            });
            pass.setBindGroup(group, this.device.createBindGroup({ layout, entries }));
        });
    }
    #pipeline(isMirrored, samples) {
        const { entry_points, constants, blending, double_sided, saves } = this.shader;
        const attributes = this.shader.attributes.map(({ location, offset, components }) => ({
            shaderLocation: location,
            offset,
            format: `float32x${components}`,
        }));
        const color = { srcFactor: blending === "straight" ? "src-alpha" : "one", dstFactor: "one-minus-src-alpha" };
        const target = { format: COLOR, blend: blending === "opaque" ? undefined : { color, alpha: color } };
        return this.device.createRenderPipeline({
            layout: this.device.createPipelineLayout({ bindGroupLayouts: this.#groups.map((it) => it.layout) }),
            vertex: { module: this.#module, entryPoint: entry_points[0], constants, buffers: [{ arrayStride: VERTEX_BYTES, attributes }] },
            fragment: { module: this.#module, entryPoint: entry_points[1], constants, targets: saves.length ? saves.map(() => ({ format: SAVED })) : [target] },
            primitive: { cullMode: double_sided ? "none" : "back", frontFace: isMirrored ? "cw" : "ccw" },
            depthStencil: { format: DEPTH, depthWriteEnabled: blending === "opaque", depthCompare: "less-equal" },
            multisample: { count: samples },
        });
    }
}
