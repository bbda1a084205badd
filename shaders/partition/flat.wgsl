// The vertex stage of the four shaders beside it, which are ours after those of Foley et al.

@group(0) @binding(0) var<uniform> to_clip: mat4x4f;

struct Sent {
    @builtin(position) clip_position: vec4f,
    @location(0) uv: vec2f,
}

@vertex
fn vertex(@location(0) position: vec3f, @location(1) uv: vec2f) -> Sent {
    return Sent(to_clip * vec4f(position, 1.0), uv);
}
