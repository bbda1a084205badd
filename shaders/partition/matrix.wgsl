// Four rows of the product of two 8 by 8 matrices, which is as much as eight targets hold. A row is
// two texels.

@group(1) @binding(0) var left: texture_2d<f32>;
@group(1) @binding(1) var right: texture_2d<f32>;
@group(1) @binding(2) var how: sampler;

struct Product {
    @location(0) row0_a: vec4f,
    @location(1) row0_b: vec4f,
    @location(2) row1_a: vec4f,
    @location(3) row1_b: vec4f,
    @location(4) row2_a: vec4f,
    @location(5) row2_b: vec4f,
    @location(6) row3_a: vec4f,
    @location(7) row3_b: vec4f,
}

fn half_row(first: vec4f, second: vec4f, rows: array<vec4f, 8>) -> vec4f {
    var sum = first.x * rows[0];
    for (var k = 1; k < 8; k++) {
        sum = fma(vec4f(array(first, second)[k / 4][k % 4]), rows[k], sum);
    }
    return sum;
}

@fragment
fn fragment(@location(0) uv: vec2f) -> Product {
    let a = array(
        textureSampleLevel(left, how, uv, 0.0, vec2i(0, 0)),
        textureSampleLevel(left, how, uv, 0.0, vec2i(1, 0)),
        textureSampleLevel(left, how, uv, 0.0, vec2i(0, 1)),
        textureSampleLevel(left, how, uv, 0.0, vec2i(1, 1)),
        textureSampleLevel(left, how, uv, 0.0, vec2i(0, 2)),
        textureSampleLevel(left, how, uv, 0.0, vec2i(1, 2)),
        textureSampleLevel(left, how, uv, 0.0, vec2i(0, 3)),
        textureSampleLevel(left, how, uv, 0.0, vec2i(1, 3)),
    );
    let low = array(
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 0)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 1)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 2)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 3)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 4)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 5)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 6)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(0, 7)),
    );
    let high = array(
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 0)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 1)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 2)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 3)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 4)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 5)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 6)),
        textureSampleLevel(right, how, uv, 0.0, vec2i(1, 7)),
    );
    return Product(
        half_row(a[0], a[1], low),
        half_row(a[0], a[1], high),
        half_row(a[2], a[3], low),
        half_row(a[2], a[3], high),
        half_row(a[4], a[5], low),
        half_row(a[4], a[5], high),
        half_row(a[6], a[7], low),
        half_row(a[6], a[7], high),
    );
}
