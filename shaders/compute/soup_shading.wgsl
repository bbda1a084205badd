// Shades triangles of the heap with one material, whose `shade` function is appended to this file.
// So is FOOTPRINT, the width in samples over which its textures are filtered.

struct Corner {
    location_0: vec4f,
    location_1: vec4f,
    location_2: vec4f,
    location_3: vec4f,
    location_4: vec4f,
    location_5: vec4f,
}

fn fetch_corner(address: u32) -> Corner {
    let position = fetch_floats(address);
    let normal = fetch_floats(address + 1u);
    return Corner(
        vec4f(position.xyz, 1.0),
        vec4f(normal.xyz, 1.0),
        fetch_floats(address + 2u),
        vec4f(position.w, normal.w, 0.0, 1.0),
        fetch_floats(address + 3u),
        fetch_floats(address + 4u),
    );
}

// A point's place in samples, its depth, and 1 / w.
fn project(position: vec3f) -> vec4f {
    let clip = settings.projection * vec4f(position, 1.0);
    let scale = 1.0 / clip.w;
    return vec4f((clip.xy * scale * vec2f(0.5, -0.5) + 0.5) * settings.side, clip.z * scale, scale);
}

// Twice the signed area; positive if the corners run counter-clockwise on screen, where Y is down.
fn area(a: vec2f, b: vec2f, c: vec2f) -> f32 {
    return (c.x - a.x) * (b.y - a.y) - (c.y - a.y) * (b.x - a.x);
}

fn perspective_weights(on_screen: vec3f, inverse_w: vec3f) -> vec2f {
    let weights = on_screen * inverse_w;
    return weights.yz / (weights.x + weights.y + weights.z);
}

// The triangle's premultiplied colour at a point, clamped and rounded as a layer stores it.
fn shade_triangle(triangle: vec4u, point: vec2f) -> vec2u {
    let corners = array(fetch_corner(triangle.x), fetch_corner(triangle.y), fetch_corner(triangle.z));
    let a = project(corners[0].location_0.xyz);
    let b = project(corners[1].location_0.xyz);
    let c = project(corners[2].location_0.xyz);
    let whole = area(a.xy, b.xy, c.xy);
    let scale = select(-1.0, 1.0, whole > 0.0) / max(abs(whole), 1e-6);
    // The rasteriser snaps corners to a grid, so a sample of a sliver may lie well outside it.
    let parts = vec3f(area(point, b.xy, c.xy), area(a.xy, point, c.xy), area(a.xy, b.xy, point));
    let inside = max(parts * scale, vec3f(1e-6));
    let here = inside / (inside.x + inside.y + inside.z);
    let right = here + vec3f(c.y - b.y, a.y - c.y, b.y - a.y) * scale * FOOTPRINT;
    let below = here + vec3f(b.x - c.x, c.x - a.x, a.x - b.x) * scale * FOOTPRINT;
    let inverse_w = vec3f(a.w, b.w, c.w);
    let weights = mat3x2f(
        perspective_weights(here, inverse_w),
        perspective_weights(right, inverse_w),
        perspective_weights(below, inverse_w),
    );
    return pack_color(shade(corners, weights, whole > 0.0));
}

// In place of `layer_fragment`, for a material that discards.
@fragment
fn cut_out_fragment(in: LayerFragment) -> @location(0) vec2u {
    let color = unpack_color(shade_triangle(fetch(in.triangle), in.position.xy));
    if is_peeled(in) | (color.a == 0.0) {
        discard;
    }
    return vec2u(in.triangle, bitcast<u32>(in.position.z));
}

@group(3) @binding(3) var shaded: texture_storage_2d<rgba32uint, write>;

const TILE = 8u;

// Fills in the samples of a layer (bound as `front`) that show this material. Each invocation has
// a tile and first skips to such a sample, so that all lanes that shade have something to shade.
@compute @workgroup_size(8, 8)
fn shade_layer(@builtin(global_invocation_id) id: vec3u) {
    let side = u32(settings.side);
    // A workgroup's invocations interleave, so that neighbours have the same amount of work.
    let origin = id.xy / TILE * TILE * TILE + id.xy % TILE;
    var next = 0u;
    while next < TILE * TILE {
        var sample = vec2u();
        var seen = vec4u();
        var found = false;
        while !found & (next < TILE * TILE) {
            sample = origin + vec2u(next % TILE, next / TILE) * TILE;
            seen = textureLoad(front, min(sample, vec2u(side - 1u)), 0);
            found = all(sample < vec2u(side)) & (seen.x >= settings.start) & (seen.x < settings.end);
            next++;
        }
        if found {
            let color = shade_triangle(fetch(seen.x), vec2f(sample) + 0.5);
            textureStore(shaded, sample, vec4u(seen.xy, color));
        }
    }
}
