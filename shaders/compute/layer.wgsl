// How a shaded layer holds a sample: its triangle's address, its depth, and its colour.

// The depth of nothing.
const FAR = 1.0;
// A bit for each of a pixel's samples, row by row.
const SAMPLE_BITS = vec4u(1u, 2u, 4u, 8u);

fn pack_color(color: vec4f) -> vec2u {
    return vec2u(pack2x16unorm(color.rg), pack2x16unorm(color.ba));
}

fn unpack_color(packed: vec2u) -> vec4f {
    return vec4f(unpack2x16unorm(packed.x), unpack2x16unorm(packed.y));
}

fn over(above: vec4f, below: vec4f) -> vec4f {
    return above + (1.0 - above.a) * below;
}
