// Scores edge collapses: by how much would each change the image's squared difference from the
// reference? After Lindstrom and Turk, "Image-Driven Simplification" (2000).
//
// Only the changed patch is rasterised. Its old triangles are taken out of the two shaded layers,
// its new ones are depth-tested against what is left and shaded by the material, and each touched
// pixel is filtered again. A pixel is 2 by 2 samples; a vec4 holds one number for each.
//
// More of the heap:
//   patch:  the new apex | the old apex | then for each old triangle around the apex, 3 texels:
//           second corner, and the old triangle's address | third corner, and flags | new triangle
//   job:    a patch's address, its triangles, and which of how many slices of its pixels to do

@group(3) @binding(4) var near_layer: texture_2d<u32>;
@group(3) @binding(5) var far_layer: texture_2d<u32>;
@group(3) @binding(6) var reference: texture_2d<f32>;
@group(3) @binding(7) var<storage, read_write> scores: array<f32>;
@group(3) @binding(8) var filtered: texture_storage_2d<rgba32float, write>;

const SURVIVES = 1u;
const DOUBLE_SIDED = 2u;

// In samples. The layers come from a rasteriser that snaps corners to 1/256, so a sample this
// close to the patch's rim stays with whichever side has it now.
const EDGE_MARGIN = 1.0 / 128.0;
// Of two surfaces at one depth, the one that is there now stays in front.
const DEPTH_MARGIN = 1e-5;
const FAR = 2.0;

// One layer at the four samples of a pixel.
struct Quad {
    triangles: vec4u,
    depths: vec4f,
}

fn sample_at(pixel: vec2u, sample: u32) -> vec2u {
    return pixel * 2u + vec2u(sample & 1u, sample >> 1u);
}

fn load_quad(layer: texture_2d<u32>, pixel: vec2u) -> Quad {
    let a = textureLoad(layer, sample_at(pixel, 0u), 0);
    let b = textureLoad(layer, sample_at(pixel, 1u), 0);
    let c = textureLoad(layer, sample_at(pixel, 2u), 0);
    let d = textureLoad(layer, sample_at(pixel, 3u), 0);
    let triangles = vec4u(a.x, b.x, c.x, d.x);
    return Quad(triangles, select(bitcast<vec4f>(vec4u(a.y, b.y, c.y, d.y)), vec4f(FAR), triangles == vec4u()));
}

fn layer_color(layer: texture_2d<u32>, sample: vec2u) -> vec4f {
    return unpack_color(textureLoad(layer, sample, 0).zw);
}

fn sample_color(sample: vec2u) -> vec4f {
    return over(layer_color(near_layer, sample), layer_color(far_layer, sample));
}

// The pixel as the layers have it now, in linear light.
fn pixel_color(pixel: vec2u) -> vec4f {
    let top = sample_color(sample_at(pixel, 0u)) + sample_color(sample_at(pixel, 1u));
    return 0.25 * (top + sample_color(sample_at(pixel, 2u)) + sample_color(sample_at(pixel, 3u)));
}

// Makes a reference from the source's layers. It shares its samples with the images that are
// scored, or the search would spend triangles on fitting their aliasing.
@compute @workgroup_size(8, 8)
fn filter_layers(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(filtered)) {
        textureStore(filtered, id.xy, encode(pixel_color(id.xy)));
    }
}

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

// How far inside the edge from a to b each sample lies, times the edge's length.
fn inside(a: vec2f, b: vec2f, x: vec4f, y: vec4f) -> vec4f {
    return (x - a.x) * (b.y - a.y) - (y - a.y) * (b.x - a.x);
}

fn margin(a: vec2f, b: vec2f) -> f32 {
    return EDGE_MARGIN * (abs(b.x - a.x) + abs(b.y - a.y));
}

fn rasterize(entries: u32, count: u32, a: vec4f, pixel: vec2u) -> Change {
    let x = f32(pixel.x * 2u) + vec4f(0.5, 1.5, 0.5, 1.5);
    let y = f32(pixel.y * 2u) + vec4f(0.5, 0.5, 1.5, 1.5);
    let near = load_quad(near_layer, pixel);
    let far = load_quad(far_layer, pixel);
    var near_goes = vec4(false);
    var far_goes = vec4(false);
    var well_inside = vec4(false);
    var triangles = vec4u();
    var depths = vec4f(FAR);
    for (var entry = entries; entry < entries + 3u * count; entry += 3u) {
        let second = fetch(entry);
        let third = fetch(entry + 1u);
        near_goes |= near.triangles == vec4u(second.w);
        far_goes |= far.triangles == vec4u(second.w);

        let b = project(bitcast<vec3f>(second.xyz));
        let c = project(bitcast<vec3f>(third.xyz));
        let whole = area(a.xy, b.xy, c.xy);
        let shows = ((third.w & SURVIVES) != 0u) & ((whole > 0.0) | ((third.w & DOUBLE_SIDED) != 0u));
        let facing = sign(whole);
        let u = inside(b.xy, c.xy, x, y) * facing;
        let v = inside(c.xy, a.xy, x, y) * facing;
        let w = inside(a.xy, b.xy, x, y) * facing;
        let margins = vec3f(margin(b.xy, c.xy), margin(c.xy, a.xy), margin(a.xy, b.xy));
        let covered = vec4(shows & (whole != 0.0)) & (u > vec4(-margins.x)) & (v > vec4(-margins.y)) & (w > vec4(-margins.z));
        well_inside |= covered & (u > vec4(margins.x)) & (v > vec4(margins.y)) & (w > vec4(margins.z));
        let interpolated = a.z + (v * (b.z - a.z) + w * (c.z - a.z)) / abs(whole);
        let depth = clamp(interpolated, vec4(min(a.z, min(b.z, c.z))), vec4(max(a.z, max(b.z, c.z))));
        let nearer = covered & (depth < depths);
        triangles = select(triangles, vec4u(entry + 2u), nearer);
        depths = select(depths, depth, nearer);
    }
    depths = select(vec4f(FAR), depths, well_inside | near_goes | far_goes) + DEPTH_MARGIN;
    // Behind a see-through near layer, a change of the far one shows too.
    let behind = vec4(SEE_THROUGH) & (far_goes | (depths < far.depths));
    let changed = near_goes | (depths < near.depths) | behind;
    return Change(
        select(vec4u(), triangles, depths < vec4f(FAR)),
        depths,
        select(near.depths, vec4f(FAR), near_goes),
        select(far.depths, vec4f(FAR), far_goes),
        dot(vec4u(changed), vec4u(1u, 2u, 4u, 8u)),
    );
}

// The change in one sample's colour. A patch of several materials is dispatched with each, and
// each answers for the samples that it shades; `unshaded` is the one that answers for the rest.
fn sample_change(change: Change, pixel: vec2u, index: u32, unshaded: u32) -> vec4f {
    let sample = sample_at(pixel, index);
    let picked = vec4u(index) == vec4u(0u, 1u, 2u, 3u);
    let address = dot(change.triangles, vec4u(picked));
    let depth = dot(change.depths, vec4f(picked));
    let near_depth = dot(change.near, vec4f(picked));
    let far_depth = dot(change.far, vec4f(picked));
    let triangle = fetch(address);
    let fresh = select(vec4f(), unpack_color(shade_triangle(triangle, vec2f(sample) + 0.5)), address != 0u);

    let old_near = layer_color(near_layer, sample);
    let old_far = layer_color(far_layer, sample);
    let near = select(vec4f(), old_near, near_depth < FAR);
    let far = select(vec4f(), old_far, far_depth < FAR);
    let in_between = select(over(far, fresh), over(fresh, far), depth < far_depth);
    let color = select(over(near, in_between), over(fresh, over(near, far)), (depth < near_depth) & (near_depth < FAR));
    let ours = select(unshaded, triangle.w, address != 0u) == settings.material;
    return select(vec4f(), color - over(old_near, old_far), ours);
}

fn pixel_error(color: vec4f, wanted: vec4f) -> f32 {
    let difference = encode(color) - wanted;
    return dot(difference, difference);
}

@compute @workgroup_size(64)
fn score(@builtin(global_invocation_id) id: vec3u) {
    // Spare invocations get an empty job. Returning early on a uniform crashes Mesa 22.3.
    let job_index = settings.job_start + id.x;
    let job = fetch(select(0u, settings.first_job + job_index, job_index < settings.job_end));
    let entries = job.x + 2u;
    let apex = project(fetch_floats(job.x).xyz);
    let old_apex = project(fetch_floats(job.x + 1u).xyz);

    var low = min(apex.xy, old_apex.xy);
    var high = max(apex.xy, old_apex.xy);
    var shows = false;
    for (var entry = entries; entry < entries + 3u * job.y; entry += 3u) {
        let third = fetch(entry + 1u);
        let b = project(fetch_floats(entry).xyz).xy;
        let c = project(bitcast<vec3f>(third.xyz)).xy;
        low = min(low, min(b, c));
        high = max(high, max(b, c));
        shows |= ((third.w & DOUBLE_SIDED) != 0u) | (area(apex.xy, b, c) > 0.0) | (area(old_apex.xy, b, c) > 0.0);
    }
    // The pixels that have a sample in the patch's box.
    let last_sample = vec2f(settings.side - 1.0);
    let first = vec2u(clamp(ceil(low - 0.5 - EDGE_MARGIN), vec2f(), last_sample)) / 2u;
    let last = vec2u(clamp(floor(high - 0.5 + EDGE_MARGIN), vec2f(), last_sample)) / 2u;
    let size = max(last, first) - first + 1u;
    let pixels = select(0u, size.x * size.y, shows);
    let unshaded = fetch(entries + 2u).w;

    // As in `shade_layer`, lanes first skip to a pixel that changes, and then shade together.
    var total = 0.0;
    var next = job.z;
    while next < pixels {
        var pixel = vec2u();
        var change = Change();
        while (change.samples == 0u) & (next < pixels) {
            let row = u32((f32(next) + 0.5) / f32(size.x));
            pixel = first + vec2u(next - row * size.x, row);
            change = rasterize(entries, job.y, apex, pixel);
            next += job.w;
        }
        var sum = vec4f();
        for (var left = change.samples; left != 0u; left &= left - 1u) {
            let lowest = left & (0u - left);
            sum += sample_change(change, pixel, min(lowest >> 1u, 3u), unshaded);
        }
        let before = pixel_color(pixel);
        let wanted = textureLoad(reference, pixel, 0);
        total += pixel_error(before + 0.25 * sum, wanted) - pixel_error(before, wanted);
    }
    if total != 0.0 {
        scores[job_index] += total;
    }
}
