// Sets alpha to 1 wherever the depth test finds something drawn. An engine's opaque shader may write
// any alpha, and the error metric reads it as coverage.

@vertex
fn cover_vertex(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 1.0, 1.0);
}

@fragment
fn cover_fragment() -> @location(0) vec4f {
    return vec4f(1.0);
}
