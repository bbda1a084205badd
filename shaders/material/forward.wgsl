// Draws a surface shader, lit, in one pass. Colour comes out in linear light, premultiplied by alpha.

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> @location(0) vec4f {
    let in = surface_input(varyings, front_facing);
    let shaded = shade_surface(in);
    let opacity = select(1.0, shaded.base_color.a, alpha_blend);
    let color = radiance(shaded, in.world_position, in.view) * opacity;
    return vec4f(color, opacity);
}
