// Brickwork by parallax occlusion mapping, with soft self-shadows and moss. A full shader, as an
// engine has it.

struct Scene {
    view: mat4x4f,
    projection: mat4x4f,
    eye: vec3f,
    light_position: vec3f,
    light_intensity: vec3f,
    sky: vec3f,
    ground: vec3f,
}

struct Wall {
    transform: mat4x4f,
    moss_color: vec3f,
    // In texture coordinates, from a brick's face to the deepest mortar.
    depth: f32,
    repeats: vec2f,
}

@group(0) @binding(0) var<uniform> scene: Scene;
@group(1) @binding(0) var<uniform> wall: Wall;
@group(1) @binding(1) var color_map: texture_2d<f32>;
// A tangent-space normal's x and y, occlusion, and height.
@group(1) @binding(2) var relief_map: texture_2d<f32>;
@group(1) @binding(3) var repeating: sampler;

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
    // These are in tangent space.
    @location(1) to_eye: vec3f,
    @location(2) to_light: vec3f,
    @location(3) up: vec3f,
}

const PI = 3.14159265;

@vertex
fn vertex(
    @location(0) position: vec3f,
    @location(1) uv: vec2f,
    @location(2) normal: vec3f,
    @location(3) tangent: vec4f,
) -> Varyings {
    let world = wall.transform * vec4f(position, 1.0);
    let n = normalize((wall.transform * vec4f(normal, 0.0)).xyz);
    let t = normalize((wall.transform * vec4f(tangent.xyz, 0.0)).xyz);
    let into_tangent_space = transpose(mat3x3f(t, cross(t, n) * tangent.w, n));
    var out: Varyings;
    out.clip = scene.projection * (scene.view * world);
    out.uv = uv * wall.repeats;
    out.to_eye = into_tangent_space * (scene.eye - world.xyz);
    out.to_light = into_tangent_space * (scene.light_position - world.xyz);
    out.up = into_tangent_space[1];
    return out;
}

fn depth_at(uv: vec2f, footprint: mat2x2f) -> f32 {
    return 1.0 - textureSampleGrad(relief_map, repeating, uv, footprint[0], footprint[1]).a;
}

// Marches along the view until it is under the relief, and returns where it went in.
fn parallax(start: vec2f, view: vec3f, footprint: mat2x2f) -> vec2f {
    let stride = 1.0 / mix(32.0, 12.0, saturate(view.z));
    let shift = view.xy / max(view.z, 0.25) * (wall.depth * stride);
    var uv = start;
    var ray = 0.0;
    var above = depth_at(uv, footprint);
    var before = above;
    while above > 0.0 && ray < 1.0 {
        before = above;
        uv -= shift;
        ray += stride;
        above = depth_at(uv, footprint) - ray;
    }
    return uv + shift * (above / min(above - before, -1e-4));
}

// The share of the light that gets past the bricks around a point.
fn self_shadow(uv: vec2f, depth: f32, light: vec3f, footprint: mat2x2f) -> f32 {
    let reach = light.xy / max(light.z, 0.25) * (wall.depth * depth);
    var blocked = 0.0;
    for (var tap = 1; tap <= 6; tap++) {
        let along = f32(tap) / 6.0;
        let over = depth * (1.0 - along) - depth_at(uv + reach * along, footprint);
        blocked = max(blocked, over * 6.0 * (1.1 - along));
    }
    return 1.0 - saturate(blocked);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let view = normalize(in.to_eye);
    let light = normalize(in.to_light);
    let footprint = mat2x2f(dpdx(in.uv), dpdy(in.uv));
    let uv = parallax(in.uv, view, footprint);

    let relief = textureSampleGrad(relief_map, repeating, uv, footprint[0], footprint[1]);
    let brick = textureSampleGrad(color_map, repeating, uv, footprint[0], footprint[1]).rgb;
    let damp = textureSample(color_map, repeating, in.uv / wall.repeats).a;
    let moss = smoothstep(0.5, 0.85, damp + 0.4 * (1.0 - relief.a));
    let albedo = mix(brick, wall.moss_color, moss);
    let tilt = relief.xy * 2.0 - 1.0;
    let normal = vec3f(tilt, sqrt(saturate(1.0 - dot(tilt, tilt))));

    let shadow = self_shadow(uv, 1.0 - relief.a, light, footprint) * smoothstep(-0.05, 0.15, light.z);
    let irradiance = scene.light_intensity / dot(in.to_light, in.to_light) * (saturate(dot(normal, light)) * shadow);
    let sheen = 0.04 * (1.0 - moss) * pow(saturate(dot(normal, normalize(light + view))), 24.0);
    let ambient = mix(scene.ground, scene.sky, 0.5 + 0.5 * dot(normal, in.up)) * relief.z;
    return vec4f((albedo / PI + sheen) * irradiance + albedo * ambient, 1.0);
}
