// Draws a surface shader into a G-buffer, for a later pass to light.

struct GBuffer {
    @location(0) color_and_occlusion: vec4f,
    @location(1) normal_and_roughness: vec4f,
    @location(2) emissive_and_metallic: vec4f,
}

@fragment
fn fragment_main(in: Varyings, @builtin(front_facing) front_facing: bool) -> GBuffer {
    let shaded = shade_surface(surface_input(in, front_facing));
    return GBuffer(
        vec4f(shaded.base_color.rgb, shaded.occlusion),
        vec4f(shaded.normal, shaded.roughness),
        vec4f(shaded.emissive, shaded.metallic),
    );
}
