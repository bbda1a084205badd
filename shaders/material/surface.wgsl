// What a surface shader receives and returns.

struct SurfaceInput {
    // In the mesh's own coordinates. Everything else is in the world's.
    position: vec3f,
    world_position: vec3f,
    // Of unit length, on the side that is seen.
    normal: vec3f,
    tangent: vec4f,
    // Of unit length, towards the camera.
    view: vec3f,
    uv: vec2f,
    uv1: vec2f,
    color: vec4f,
}

struct Surface {
    base_color: vec4f,
    normal: vec3f,
    metallic: f32,
    roughness: f32,
    occlusion: f32,
    emissive: vec3f,
}

fn default_surface(in: SurfaceInput) -> Surface {
    return Surface(vec4f(1.0), in.normal, 0.0, 1.0, 1.0, vec3f(0.0));
}
