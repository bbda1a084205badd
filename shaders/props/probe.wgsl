// What `calibrate` times. Each override turns up one kind of work. Every step feeds the next and the
// colour, so that no compiler can leave one out.

override arithmetic = 0;
override roots = 0;
override transcendentals = 0;
override sample_pairs = 0;
override vertex_arithmetic = 0;
override more_attributes = false;
override more_varyings = false;

struct Frame {
    view_projection: mat4x4f,
}

struct Object {
    model: mat4x4f,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(1) @binding(0) var<uniform> object: Object;
@group(2) @binding(0) var colors: texture_2d<f32>;
@group(2) @binding(1) var numbers: texture_2d<f32>;
@group(2) @binding(2) var trilinear: sampler;

struct Varyings {
    @builtin(position) clip_position: vec4f,
    @location(0) value: vec4f,
    @location(1) second: vec4f,
    @location(2) third: vec4f,
    @location(3) fourth: vec4f,
    @location(4) fifth: vec4f,
}

// The operations that lighting is mostly made of.
fn churned(start: vec4f, steps: i32) -> vec4f {
    var value = start;
    for (var step = 0; step < steps; step++) {
        value = min(mix(value.yzwx, start, value) * 0.7 + dot(value, start.wxyz) * 0.1, start + 0.5);
    }
    return value;
}

@vertex
fn vertex(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) tangent: vec4f,
    @location(3) uv: vec2f,
    @location(5) color: vec4f,
) -> Varyings {
    var value = vec4f(uv, 0.5 + 0.4 * position.xy);
    if more_attributes {
        value += 0.01 * (tangent + color + normal.xyzx);
    }
    value = churned(value, vertex_arithmetic);
    let clip_position = frame.view_projection * (object.model * vec4f(position, 1.0));
    return Varyings(clip_position, value, value + 0.1, value * 0.9, value * value, 1.0 - value);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    var value = in.value;
    if more_varyings {
        value += in.second * in.third + in.fourth * in.fifth;
    }
    value = churned(value, arithmetic);
    for (var step = 0; step < roots; step++) {
        value = inverseSqrt(sqrt(value.yzwx + 1.0) + in.value);
    }
    for (var step = 0; step < transcendentals; step++) {
        value = log2(exp2(sin(value.yzwx)) + in.value);
    }
    for (var step = 0; step < sample_pairs; step++) {
        let uv = in.value.xy + 0.3 * f32(step);
        value += textureSample(colors, trilinear, uv) * textureSample(numbers, trilinear, uv);
    }
    return value;
}
