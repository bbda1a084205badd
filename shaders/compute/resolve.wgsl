// Averages each pixel's samples into a picture.
//
// Samples are clamped first, as in a display-range target. Fixed-function resolves would also
// hide a NaN, which must disqualify a shader: it is marked by a coverage of -1.

@group(0) @binding(0) var picture: texture_storage_2d<rgba16float, write>;
@group(0) @binding(1) var supersampled: texture_2d<f32>;
@group(0) @binding(2) var multisampled: texture_multisampled_2d<f32>;

struct Total {
    color: vec4f,
    has_nan: bool,
}

fn add(total: Total, sample: vec4f) -> Total {
    // By its bits: a compiler may assume that `x != x` never holds.
    let is_nan = (bitcast<vec4u>(sample) & vec4u(0x7fffffffu)) > vec4u(0x7f800000u);
    return Total(total.color + saturate(sample), total.has_nan | any(is_nan));
}

fn store(pixel: vec2u, total: Total, samples: u32) {
    if all(pixel < textureDimensions(picture)) {
        let color = encode(total.color / f32(samples));
        textureStore(picture, pixel, select(color, vec4f(0.0, 0.0, 0.0, -1.0), total.has_nan));
    }
}

@compute @workgroup_size(8, 8)
fn resolve_grid(@builtin(global_invocation_id) id: vec3u) {
    let side = textureDimensions(supersampled).x / textureDimensions(picture).x;
    var total = Total();
    for (var y = 0u; y < side; y++) {
        for (var x = 0u; x < side; x++) {
            total = add(total, textureLoad(supersampled, id.xy * side + vec2u(x, y), 0));
        }
    }
    store(id.xy, total, side * side);
}

@compute @workgroup_size(8, 8)
fn resolve_multisampled(@builtin(global_invocation_id) id: vec3u) {
    var total = add(Total(), textureLoad(multisampled, id.xy, 0));
    total = add(total, textureLoad(multisampled, id.xy, 1));
    total = add(total, textureLoad(multisampled, id.xy, 2));
    total = add(total, textureLoad(multisampled, id.xy, 3));
    store(id.xy, total, 4u);
}
