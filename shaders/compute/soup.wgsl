// Draws which triangle each sample sees, from a heap of triangles that compute shaders read too.
//
// The heap is a texture of four-word texels, addressed by one index. Address 0 is "nothing".
//   vertex, 5 texels:  position and u | normal and v | tangent | second UV set | colour
//   triangle, 1 texel: its vertices' addresses, counter-clockwise, and its material

struct Settings {
    projection: mat4x4f,
    // Samples along each side of the image.
    side: f32,
    material: u32,
    // Whether this pass looks behind what `front` holds.
    peeling: u32,
    first_job: u32,
    // The addresses of the material's triangles, or of its jobs.
    start: u32,
    end: u32,
}

@group(3) @binding(0) var<uniform> settings: Settings;
@group(3) @binding(1) var heap: texture_2d<u32>;
// For each sample of the nearest layer: its triangle's address, and its depth.
@group(3) @binding(2) var front: texture_2d<u32>;

const HEAP_WIDTH_BITS = 12u;

fn fetch(address: u32) -> vec4u {
    let column = address & ((1u << HEAP_WIDTH_BITS) - 1u);
    return textureLoad(heap, vec2u(column, address >> HEAP_WIDTH_BITS), 0);
}

fn fetch_floats(address: u32) -> vec4f {
    return bitcast<vec4f>(fetch(address));
}

struct LayerFragment {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
}

@vertex
fn layer_vertex(@builtin(vertex_index) corner: u32) -> LayerFragment {
    let triangle = corner / 3u;
    let position = fetch_floats(fetch(triangle)[corner % 3u]).xyz;
    return LayerFragment(settings.projection * vec4f(position, 1.0), triangle);
}

fn is_peeled(in: LayerFragment) -> bool {
    let nearest = textureLoad(front, vec2u(in.position.xy), 0);
    return (settings.peeling != 0u) & ((nearest.x == in.triangle) | (in.position.z < bitcast<f32>(nearest.y)));
}

@fragment
fn layer_fragment(in: LayerFragment) -> @location(0) vec2u {
    if is_peeled(in) {
        discard;
    }
    return vec2u(in.triangle, bitcast<u32>(in.position.z));
}
