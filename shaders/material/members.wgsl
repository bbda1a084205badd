// Writes each member of a `Surface` to a target of its own. A surface shader is simplified in this
// form when its levels are to be functions.

struct Members {
    @location(0) base_color: vec4f,
    @location(1) normal: vec3f,
    @location(2) metallic: f32,
    @location(3) roughness: f32,
    @location(4) occlusion: f32,
    @location(5) emissive: vec3f,
}

@fragment
fn fragment_main(in: Varyings) -> Members {
    let shaded = surface(surface_input(in, true));
    return Members(shaded.base_color, shaded.normal, shaded.metallic, shaded.roughness, shaded.occlusion, shaded.emissive);
}
