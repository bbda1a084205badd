// Scores edge collapses: by how much would each change the image's squared difference from the
// reference? After Lindstrom and Turk, "Image-Driven Simplification" (2000).
//
// Only the changed patch is rasterised. Its old triangles are taken out of the two shaded layers,
// its new ones are depth-tested against what is left and shaded by the material, and each touched
// pixel is filtered again. A pixel is 2 by 2 samples; a vec4 holds one number for each.
//
// More of the heap:
//   patch:  the new apex | the old apex | the rim | a new triangle for each rim entry
//   rim:    a corner's position, and a word for the triangle between it, the corner before and
//           the apex: the old triangle's address, shifted past two flags
//   job:    a patch's address, the length of its rim, and which of how many slices of its pixels

@group(3) @binding(4) var near_layer: texture_2d<u32>;
@group(3) @binding(5) var far_layer: texture_2d<u32>;
// What `pixels.wgsl` makes of the layers, and the summary of the source's.
@group(3) @binding(6) var near_triangles: texture_2d<u32>;
@group(3) @binding(7) var far_triangles: texture_2d<u32>;
@group(3) @binding(8) var layer_depths: texture_2d<u32>;
@group(3) @binding(9) var summaries: texture_2d<u32>;
@group(3) @binding(10) var reference: texture_2d<u32>;
@group(3) @binding(11) var<storage, read_write> scores: array<f32>;

const SURVIVES = 1u;
const DOUBLE_SIDED = 2u;
const FLAG_BITS = 2u;

// Rasterisers snap corners to this many steps a sample, and so does this one.
const SUBSAMPLE_STEPS = 256.0;
// In samples. The two may still round apart, and a false hole would outweigh any true score, so a
// sample this close to the patch's rim stays with whichever side has it now.
const EDGE_MARGIN = 1.0 / 2048.0;
// Of two surfaces at one depth, the one that is there now stays in front.
const DEPTH_MARGIN = 1.0 / 65535.0;

// What a collapse does to the samples of one pixel.
struct Change {
    // The nearest new triangle, or 0, and its depth.
    triangles: vec4u,
    depths: vec4f,
    // The depths of the two layers; FAR for one that the collapse removes.
    near: vec4f,
    far: vec4f,
    // A bit for each sample that may look different.
    samples: u32,
}

fn snap(position: vec3f) -> vec4f {
    let projected = project(position);
    return vec4f(round(projected.xy * SUBSAMPLE_STEPS) / SUBSAMPLE_STEPS, projected.zw);
}

// How far inside the edge from a to b each sample lies, times the edge's length.
fn inside(a: vec2f, b: vec2f, x: vec4f, y: vec4f) -> vec4f {
    return (x - a.x) * (b.y - a.y) - (y - a.y) * (b.x - a.x);
}

fn margin(a: vec2f, b: vec2f) -> vec4f {
    return vec4f(EDGE_MARGIN * (abs(b.x - a.x) + abs(b.y - a.y)));
}

fn rasterize(rim: u32, count: u32, a: vec4f, first: vec4f, pixel: vec2u, see_through: u32) -> Change {
    let x = f32(pixel.x * 2u) + vec4f(0.5, 1.5, 0.5, 1.5);
    let y = f32(pixel.y * 2u) + vec4f(0.5, 0.5, 1.5, 1.5);
    let near = textureLoad(near_triangles, pixel, 0);
    let far = textureLoad(far_triangles, pixel, 0);
    var near_goes = vec4(false);
    var far_goes = vec4(false);
    var well_inside = vec4(false);
    var triangles = vec4u();
    var depths = vec4f(FAR);
    var b = first;
    for (var entry = rim + 1u; entry < rim + count; entry++) {
        let corner = fetch(entry);
        near_goes |= near == vec4u(corner.w >> FLAG_BITS);
        far_goes |= far == vec4u(corner.w >> FLAG_BITS);

        let c = snap(bitcast<vec3f>(corner.xyz));
        let whole = area(a.xy, b.xy, c.xy);
        let faces_us = (whole > 0.0) | ((whole < 0.0) & ((corner.w & DOUBLE_SIDED) != 0u));
        let u = inside(b.xy, c.xy, x, y) * sign(whole);
        let v = inside(c.xy, a.xy, x, y) * sign(whole);
        let w = inside(a.xy, b.xy, x, y) * sign(whole);
        let on_spokes = (v > -margin(c.xy, a.xy)) & (w > -margin(a.xy, b.xy));
        let drawn = vec4(faces_us & ((corner.w & SURVIVES) != 0u));
        let covered = drawn & on_spokes & (u > -margin(b.xy, c.xy));
        well_inside |= covered & (u > margin(b.xy, c.xy)) & (min(v, w) > vec4f());

        let planar = a.z + (v * (b.z - a.z) + w * (c.z - a.z)) / abs(whole);
        let depth = clamp(planar, vec4(min(a.z, min(b.z, c.z))), vec4(max(a.z, max(b.z, c.z))));
        let nearer = covered & (depth < depths);
        triangles = select(triangles, vec4u(entry + count), nearer);
        depths = select(depths, depth, nearer);
        b = c;
    }
    let counts = (triangles != vec4u()) & (well_inside | near_goes | far_goes);
    depths = select(vec4f(FAR), depths + DEPTH_MARGIN, counts);
    let packed = textureLoad(layer_depths, pixel, 0);
    let near_depths = vec4f(packed & vec4u(0xffffu)) / 65535.0;
    let far_depths = vec4f(packed >> vec4u(16u)) / 65535.0;
    let in_front = dot(vec4u(near_goes | (depths < near_depths)), SAMPLE_BITS);
    let behind = dot(vec4u(far_goes | (depths < far_depths)), SAMPLE_BITS);
    return Change(
        select(vec4u(), triangles, counts),
        depths,
        select(near_depths, vec4f(FAR), near_goes),
        select(far_depths, vec4f(FAR), far_goes),
        in_front | (behind & see_through),
    );
}

// The change in one sample's colour. A patch of several materials is dispatched with each, and
// each answers for the samples that it shades; `unshaded` is the one that answers for the rest.
fn sample_change(change: Change, pixel: vec2u, bit: u32, unshaded: u32) -> vec4f {
    let picked = vec4u(bit) == SAMPLE_BITS;
    let sample = pixel * 2u + vec2u(u32(picked.y | picked.w), u32(picked.z | picked.w));
    let address = dot(change.triangles, vec4u(picked));
    let depth = dot(change.depths, vec4f(picked));
    let near_depth = dot(change.near, vec4f(picked));
    let far_depth = dot(change.far, vec4f(picked));
    let triangle = fetch(address);
    let shaded = unpack_color(shade_triangle(triangle, vec2f(sample) + 0.5));
    let fresh = select(vec4f(), shaded, address != 0u);

    let old_near = unpack_color(textureLoad(near_layer, sample, 0).zw);
    let old_far = unpack_color(textureLoad(far_layer, sample, 0).zw);
    let near = select(vec4f(), old_near, near_depth < FAR);
    let far = select(vec4f(), old_far, far_depth < FAR);
    let behind = over(near, select(over(far, fresh), over(fresh, far), depth < far_depth));
    let is_in_front = (depth < near_depth) & (near_depth < FAR);
    let color = select(behind, over(fresh, over(near, far)), is_in_front);
    let ours = select(unshaded, triangle.w, address != 0u) == settings.material;
    return select(vec4f(), color - over(old_near, old_far), ours);
}

fn pixel_error(color: vec4f, wanted: vec4f) -> f32 {
    let difference = encode(color) - wanted;
    return dot(difference, difference);
}

// Where a patch, old or new, can show.
struct Extent {
    first: vec2u,
    columns: u32,
    // 0 if it faces away.
    pixels: u32,
    nearest: f32,
}

fn extent(rim: u32, count: u32, apex: vec3f, old_apex: vec3f, first_corner: vec3f) -> Extent {
    var low = min(first_corner, min(apex, old_apex));
    var high = max(first_corner, max(apex, old_apex));
    var shows = false;
    var b = first_corner;
    for (var entry = rim + 1u; entry < rim + count; entry++) {
        let corner = fetch(entry);
        let c = snap(bitcast<vec3f>(corner.xyz)).xyz;
        low = min(low, c);
        high = max(high, c);
        let frontal = max(area(apex.xy, b.xy, c.xy), area(old_apex.xy, b.xy, c.xy)) > 0.0;
        shows |= frontal | ((corner.w & DOUBLE_SIDED) != 0u);
        b = c;
    }
    let last_sample = vec2f(settings.side - 1.0);
    let first = vec2u(clamp(ceil(low.xy - 0.5 - EDGE_MARGIN), vec2f(), last_sample)) / 2u;
    let last = vec2u(clamp(floor(high.xy - 0.5 + EDGE_MARGIN), vec2f(), last_sample)) / 2u;
    let size = max(last, first) - first + 1u;
    return Extent(first, size.x, select(0u, size.x * size.y, shows), low.z - DEPTH_MARGIN);
}

@compute @workgroup_size(64)
fn score(@builtin(global_invocation_id) id: vec3u) {
    // Spare invocations get an empty job. Returning early on a uniform crashes Mesa 22.3.
    let address = settings.start + id.x;
    let job = fetch(select(0u, address, address < settings.end));
    let rim = job.x + 2u;
    let apex = snap(fetch_floats(job.x).xyz);
    let old_apex = snap(fetch_floats(job.x + 1u).xyz);
    let first_corner = snap(fetch_floats(rim).xyz);
    let box = extent(rim, job.y, apex.xyz, old_apex.xyz, first_corner.xyz);
    let unshaded = fetch(rim + job.y + 1u).w;

    // Each loop skips ahead until its lane has work for the next, dearer one. SIMD lanes would
    // otherwise wait through every shading that any of their neighbours does.
    var total = 0.0;
    var next = job.z;
    while next < box.pixels {
        var pixel = vec2u();
        var summary = vec4u();
        var change = Change();
        while (change.samples == 0u) & (next < box.pixels) {
            var hidden = true;
            while hidden & (next < box.pixels) {
                let row = u32((f32(next) + 0.5) / f32(box.columns));
                pixel = box.first + vec2u(next - row * box.columns, row);
                summary = textureLoad(summaries, pixel, 0);
                hidden = bitcast<f32>(summary.z) < box.nearest;
                next += job.w;
            }
            change = rasterize(rim, select(job.y, 0u, hidden), apex, first_corner, pixel, summary.w);
        }
        var sum = vec4f();
        for (var left = change.samples; left != 0u; left &= left - 1u) {
            sum += sample_change(change, pixel, left & (0u - left), unshaded);
        }
        let before = unpack_color(summary.xy);
        let wanted = encode(unpack_color(textureLoad(reference, pixel, 0).xy));
        total += pixel_error(before + 0.25 * sum, wanted) - pixel_error(before, wanted);
    }
    if total != 0.0 {
        scores[address - settings.first_job] += total;
    }
}
