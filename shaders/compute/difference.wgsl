// Reduces two pictures to their squared difference. Each workgroup sums a band of rows, always in
// the same order, so the result repeats to the bit.

@group(0) @binding(0) var first: texture_2d<f32>;
@group(0) @binding(1) var second: texture_2d<f32>;
// For each band: the squared difference, the pixels that either covers, and the NaN pixels.
@group(0) @binding(2) var<storage, read_write> bands: array<vec4f>;

const THREADS = 32u;

var<workgroup> totals: array<vec4f, THREADS>;

@compute @workgroup_size(THREADS)
fn difference(
    @builtin(local_invocation_index) thread: u32,
    @builtin(workgroup_id) band: vec3u,
    @builtin(num_workgroups) band_count: vec3u,
) {
    let size = textureDimensions(first);
    var total = vec4f();
    for (var y = band.x; y < size.y; y += band_count.x) {
        for (var x = thread; x < size.x; x += THREADS) {
            let a = textureLoad(first, vec2u(x, y), 0);
            let b = textureLoad(second, vec2u(x, y), 0);
            total += vec4f(dot(a - b, a - b), f32(max(a.a, b.a) > 0.0), f32(min(a.a, b.a) < 0.0), 0.0);
        }
    }
    totals[thread] = total;
    workgroupBarrier();
    if thread == 0u {
        for (var other = 1u; other < THREADS; other++) {
            total += totals[other];
        }
        bands[band.x] = total;
    }
}
