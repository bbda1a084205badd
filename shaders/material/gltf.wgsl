// glTF 2.0's metallic-roughness material, as a surface shader.
//
// The overrides are an engine's permutation switches: an absent feature costs nothing.

override double_sided: bool;
override alpha_mask: bool;
override alpha_blend: bool;
override vertex_colors: bool;

// For each map: the UV set that it reads, or -1 if the material has no such map...
override base_color_set: i32 = -1;
override metallic_roughness_set: i32 = -1;
override normal_set: i32 = -1;
override occlusion_set: i32 = -1;
override emissive_set: i32 = -1;

// ...and whether it has a KHR_texture_transform.
override base_color_transformed = false;
override metallic_roughness_transformed = false;
override normal_transformed = false;
override occlusion_transformed = false;
override emissive_transformed = false;

// The rows of an affine map of texture coordinates.
struct UvTransform {
    u: vec3f,
    v: vec3f,
}

struct Material {
    base_color: vec4f,
    emissive: vec3f,
    metallic: f32,
    roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
    alpha_cutoff: f32,
    base_color_transform: UvTransform,
    metallic_roughness_transform: UvTransform,
    normal_transform: UvTransform,
    occlusion_transform: UvTransform,
    emissive_transform: UvTransform,
}

// Occlusion is often the red channel of the metallic-roughness map, and then takes no second read.
override occlusion_is_packed: bool;

@group(2) @binding(0) var<uniform> material: Material;
@group(2) @binding(1) var base_color_map: texture_2d<f32>;
@group(2) @binding(2) var base_color_sampler: sampler;
@group(2) @binding(3) var metallic_roughness_map: texture_2d<f32>;
@group(2) @binding(4) var metallic_roughness_sampler: sampler;
@group(2) @binding(5) var normal_map: texture_2d<f32>;
@group(2) @binding(6) var normal_sampler: sampler;
@group(2) @binding(7) var occlusion_map: texture_2d<f32>;
@group(2) @binding(8) var occlusion_sampler: sampler;
@group(2) @binding(9) var emissive_map: texture_2d<f32>;
@group(2) @binding(10) var emissive_sampler: sampler;

fn map_uv(in: SurfaceInput, uv_set: i32, transformed: bool, transform: UvTransform) -> vec2f {
    let uv = select(in.uv, in.uv1, uv_set == 1);
    let point = vec3f(uv, 1.0);
    return select(uv, vec2f(dot(transform.u, point), dot(transform.v, point)), transformed);
}

fn mapped_normal(in: SurfaceInput, texel: vec3f, scale: f32) -> vec3f {
    let unpacked = texel * 2.0 - 1.0;
    let slope = unpacked.xy * scale;
    let bitangent = cross(in.normal, in.tangent.xyz) * in.tangent.w;
    return normalize(in.tangent.xyz * slope.x + bitangent * slope.y + in.normal * unpacked.z);
}

fn surface(in: SurfaceInput) -> Surface {
    var out = default_surface(in);
    out.base_color = material.base_color;
    out.metallic = material.metallic;
    out.roughness = material.roughness;
    out.emissive = material.emissive;
    if vertex_colors {
        out.base_color *= in.color;
    }
    if base_color_set >= 0 {
        let uv = map_uv(in, base_color_set, base_color_transformed, material.base_color_transform);
        out.base_color *= textureSample(base_color_map, base_color_sampler, uv);
    }
    var occlusion_texel = 1.0;
    if metallic_roughness_set >= 0 {
        let transform = material.metallic_roughness_transform;
        let uv = map_uv(in, metallic_roughness_set, metallic_roughness_transformed, transform);
        let finish = textureSample(metallic_roughness_map, metallic_roughness_sampler, uv);
        out.roughness *= finish.g;
        out.metallic *= finish.b;
        occlusion_texel = finish.r;
    }
    if occlusion_set >= 0 {
        if !occlusion_is_packed {
            let uv = map_uv(in, occlusion_set, occlusion_transformed, material.occlusion_transform);
            occlusion_texel = textureSample(occlusion_map, occlusion_sampler, uv).r;
        }
        out.occlusion = mix(1.0, occlusion_texel, material.occlusion_strength);
    }
    if normal_set >= 0 {
        let uv = map_uv(in, normal_set, normal_transformed, material.normal_transform);
        out.normal = mapped_normal(in, textureSample(normal_map, normal_sampler, uv).rgb, material.normal_scale);
    }
    if emissive_set >= 0 {
        let uv = map_uv(in, emissive_set, emissive_transformed, material.emissive_transform);
        out.emissive *= textureSample(emissive_map, emissive_sampler, uv).rgb;
    }
    return out;
}

fn alpha_cutoff() -> f32 {
    return material.alpha_cutoff;
}
