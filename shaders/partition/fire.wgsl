// A flame that five octaves of four-dimensional gradient noise push about. The noise is hashed through
// a texture, one axis after the other, so reads depend on reads four deep.

@group(1) @binding(0) var table: texture_2d<f32>;
@group(1) @binding(1) var how: sampler;
@group(1) @binding(2) var<uniform> time: f32;

fn hash(before: vec4f, cell: f32) -> vec4f {
    return textureSampleLevel(table, how, fma(vec2f(cell), vec2f(0.137, 0.291), before.xy), 0.0);
}

fn noise(point: vec4f) -> f32 {
    let cell = floor(point);
    let within = point - cell;
    let ends = array(cell, cell + 1.0);
    let weight = within * within * fma(within, vec4f(-2.0), vec4f(3.0));
    var values: array<f32, 16>;
    for (var corner = 0; corner < 16; corner++) {
        let side = (vec4i(corner) >> vec4u(3, 2, 1, 0)) & vec4i(1);
        var random = vec4f(0.0);
        for (var axis = 0; axis < 4; axis++) {
            random = hash(random, ends[side[axis]][axis]);
        }
        values[corner] = dot(normalize(random * 2.0 - 1.0), within - vec4f(side));
    }
    for (var axis = 3; axis >= 0; axis--) {
        for (var at = 0; at < 1 << u32(axis); at++) {
            values[at] = values[2 * at] + (values[2 * at + 1] - values[2 * at]) * weight[axis];
        }
    }
    return values[0];
}

@fragment
fn fragment(@location(0) uv: vec2f) -> @location(0) vec4f {
    var point = vec4f(4.0 * uv.x, 3.0 * uv.y + time, uv.x + uv.y, 0.5 * time);
    var turbulence = 0.0;
    for (var octave = 0; octave < 5; octave++) {
        turbulence += abs(noise(point)) * exp2(-f32(octave));
        point *= 2.0;
    }
    let heat = saturate(uv.y + 0.3 - 2.0 * abs(uv.x - 0.5) - 0.6 * turbulence * (1.0 - uv.y));
    return vec4f(pow(vec3f(heat), vec3f(0.7, 2.0, 5.0)), 1.0);
}
