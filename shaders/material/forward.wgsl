// Draws a surface shader, lit, in one pass. Colour comes out in linear light, premultiplied by alpha.

@fragment
fn fragment_main(in: Varyings, @builtin(front_facing) front_facing: bool) -> @location(0) vec4f {
    let shaded = shade_surface(in, front_facing);
    let opacity = select(1.0, shaded.base_color.a, alpha_blend);
    let color = radiance(shaded, in.world_position, view_direction(in)) * opacity;
    return vec4f(color, opacity);
}
