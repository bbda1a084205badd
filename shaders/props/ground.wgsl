// The ground of a walk-through: tiles that fade into haze. It is as cheap as it can be, since every
// mode pays for it.

struct Frame {
    view_projection: mat4x4f,
}

struct Object {
    model: mat4x4f,
}

struct Ground {
    // In linear light.
    haze: vec3f,
    // The reciprocals of a tile's side, and of the distance at which there is only haze.
    tiling: f32,
    density: f32,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(1) @binding(0) var<uniform> object: Object;
@group(2) @binding(0) var<uniform> ground: Ground;

struct Varyings {
    @builtin(position) clip_position: vec4f,
    // In tiles, and then the haze.
    @location(0) place: vec3f,
}

@vertex
fn vertex(@location(0) position: vec3f) -> Varyings {
    let world_position = object.model * vec4f(position, 1.0);
    let clip_position = frame.view_projection * world_position;
    let place = vec3f(world_position.xz * ground.tiling * 0.5, clip_position.w * ground.density);
    return Varyings(clip_position, place);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let halves = fract(in.place.xy) > vec2f(0.5);
    let tile = select(0.085, 0.1, halves.x == halves.y);
    return vec4f(mix(vec3f(tile), ground.haze, min(in.place.z, 1.0)), 1.0);
}
