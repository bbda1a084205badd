// Regroups two shaded layers by pixel, so that scoring reads all four samples in one fetch.

@group(0) @binding(0) var near_layer: texture_2d<u32>;
@group(0) @binding(1) var far_layer: texture_2d<u32>;
@group(0) @binding(2) var near_triangles: texture_storage_2d<rgba32uint, write>;
@group(0) @binding(3) var far_triangles: texture_storage_2d<rgba32uint, write>;
// The near layer's in the low half of each word, the far layer's in the high half.
@group(0) @binding(4) var layer_depths: texture_storage_2d<rgba32uint, write>;
// The filtered colour (two words), the depth behind which nothing shows, and a bit for each sample
// at which the far layer shows through the near one.
@group(0) @binding(5) var summaries: texture_storage_2d<rgba32uint, write>;

struct Quad {
    triangles: vec4u,
    depths: vec4f,
    colors: mat4x4f,
}

fn load_quad(layer: texture_2d<u32>, pixel: vec2u) -> Quad {
    let a = textureLoad(layer, pixel * 2u, 0);
    let b = textureLoad(layer, pixel * 2u + vec2u(1u, 0u), 0);
    let c = textureLoad(layer, pixel * 2u + vec2u(0u, 1u), 0);
    let d = textureLoad(layer, pixel * 2u + vec2u(1u, 1u), 0);
    let triangles = vec4u(a.x, b.x, c.x, d.x);
    return Quad(
        triangles,
        select(bitcast<vec4f>(vec4u(a.y, b.y, c.y, d.y)), vec4f(FAR), triangles == vec4u()),
        mat4x4f(unpack_color(a.zw), unpack_color(b.zw), unpack_color(c.zw), unpack_color(d.zw)),
    );
}

@compute @workgroup_size(8, 8)
fn regroup(@builtin(global_invocation_id) id: vec3u) {
    let near = load_quad(near_layer, id.xy);
    let far = load_quad(far_layer, id.xy);
    let clear = 1.0 - transpose(near.colors)[3];
    let color = near.colors * vec4f(0.25) + far.colors * (0.25 * clear);
    let reach = select(near.depths, far.depths, clear > vec4f());
    let farthest = max(max(reach.x, reach.y), max(reach.z, reach.w));
    let depths = vec4u(round(near.depths * 65535.0)) | (vec4u(round(far.depths * 65535.0)) << vec4u(16u));
    if all(id.xy < textureDimensions(summaries)) {
        textureStore(near_triangles, id.xy, near.triangles);
        textureStore(far_triangles, id.xy, far.triangles);
        textureStore(layer_depths, id.xy, depths);
        let see_through = dot(vec4u(clear > vec4f()), SAMPLE_BITS);
        textureStore(summaries, id.xy, vec4u(pack_color(color), bitcast<u32>(farthest), see_through));
    }
}
