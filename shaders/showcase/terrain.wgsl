// Six grounds of three maps each, blended by their heights under two cover maps. That makes
// twenty-two textures, where WebGPU and WebGL 2 promise sixteen.

struct Land {
    // How often each ground repeats across the island.
    repeats: array<vec4f, 2>,
    // How far a ground's bumps stand out through the next.
    contrast: f32,
    wetness: f32,
}

@group(2) @binding(0) var<uniform> land: Land;
@group(2) @binding(1) var tiled: sampler;
@group(2) @binding(2) var lowlands: texture_2d<f32>;
@group(2) @binding(3) var highlands: texture_2d<f32>;
@group(2) @binding(4) var tint: texture_2d<f32>;
@group(2) @binding(5) var hollows: texture_2d<f32>;
@group(2) @binding(6) var sand_color: texture_2d<f32>;
@group(2) @binding(7) var sand_normal: texture_2d<f32>;
@group(2) @binding(8) var sand_finish: texture_2d<f32>;
@group(2) @binding(9) var grass_color: texture_2d<f32>;
@group(2) @binding(10) var grass_normal: texture_2d<f32>;
@group(2) @binding(11) var grass_finish: texture_2d<f32>;
@group(2) @binding(12) var forest_color: texture_2d<f32>;
@group(2) @binding(13) var forest_normal: texture_2d<f32>;
@group(2) @binding(14) var forest_finish: texture_2d<f32>;
@group(2) @binding(15) var gravel_color: texture_2d<f32>;
@group(2) @binding(16) var gravel_normal: texture_2d<f32>;
@group(2) @binding(17) var gravel_finish: texture_2d<f32>;
@group(2) @binding(18) var rock_color: texture_2d<f32>;
@group(2) @binding(19) var rock_normal: texture_2d<f32>;
@group(2) @binding(20) var rock_finish: texture_2d<f32>;
@group(2) @binding(21) var snow_color: texture_2d<f32>;
@group(2) @binding(22) var snow_normal: texture_2d<f32>;
@group(2) @binding(23) var snow_finish: texture_2d<f32>;

// Sums over the grounds so far, each by its weight.
struct Blend {
    color: vec3f,
    weight: f32,
    normal: vec3f,
    roughness: f32,
}

fn add(below: Blend, cover: f32, uv: vec2f, colors: texture_2d<f32>, normals: texture_2d<f32>, finishes: texture_2d<f32>) -> Blend {
    // Height, then roughness.
    let finish = textureSample(finishes, tiled, uv).rg;
    let weight = cover * mix(1.0, finish.x * finish.x * 4.0, land.contrast);
    return Blend(
        below.color + weight * textureSample(colors, tiled, uv).rgb,
        below.weight + weight,
        below.normal + weight * (textureSample(normals, tiled, uv).xyz * 2.0 - 1.0),
        below.roughness + weight * finish.y,
    );
}

fn surface(in: SurfaceInput) -> Surface {
    let low = textureSample(lowlands, tiled, in.uv).rgb;
    let high = textureSample(highlands, tiled, in.uv).rgb;
    var blend = Blend(vec3f(0.0), 1e-4, vec3f(0.0, 0.0, 1e-4), 0.0);
    blend = add(blend, low.r, in.uv * land.repeats[0].x, sand_color, sand_normal, sand_finish);
    blend = add(blend, low.g, in.uv * land.repeats[0].y, grass_color, grass_normal, grass_finish);
    blend = add(blend, low.b, in.uv * land.repeats[0].z, forest_color, forest_normal, forest_finish);
    blend = add(blend, high.r, in.uv * land.repeats[1].x, gravel_color, gravel_normal, gravel_finish);
    blend = add(blend, high.g, in.uv * land.repeats[1].y, rock_color, rock_normal, rock_finish);
    blend = add(blend, high.b, in.uv * land.repeats[1].z, snow_color, snow_normal, snow_finish);

    let open = textureSample(hollows, tiled, in.uv).r;
    let damp = land.wetness * (1.5 - open);
    let bitangent = cross(in.normal, in.tangent.xyz) * in.tangent.w;
    var out = default_surface(in);
    out.base_color = vec4f(blend.color / blend.weight * textureSample(tint, tiled, in.uv).rgb * (1.0 - 0.4 * damp), 1.0);
    out.normal = normalize(mat3x3f(in.tangent.xyz, bitangent, in.normal) * blend.normal);
    out.roughness = blend.roughness / blend.weight * (1.0 - 0.4 * damp);
    out.occlusion = open;
    return out;
}
