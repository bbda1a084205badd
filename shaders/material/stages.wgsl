// What forward and deferred drawing of a surface shader share. The material declares `double_sided`,
// `alpha_mask`, `alpha_blend` and `alpha_cutoff()`.

struct Object {
    model: mat4x4f,
    // The inverse transpose of `model`, at any positive scale.
    normal_matrix: mat3x3f,
    // -1 if `model` mirrors, otherwise 1.
    handedness: f32,
}

@group(1) @binding(0) var<uniform> object: Object;

struct Attributes {
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) tangent: vec4f,
    @location(3) uv: vec2f,
    @location(4) uv1: vec2f,
    @location(5) color: vec4f,
}

struct Varyings {
    @builtin(position) clip_position: vec4f,
    @location(0) position: vec3f,
    @location(1) world_position: vec3f,
    @location(2) normal: vec3f,
    @location(3) tangent: vec4f,
    @location(4) uv: vec2f,
    @location(5) uv1: vec2f,
    @location(6) color: vec4f,
}

@vertex
fn vertex_main(in: Attributes) -> Varyings {
    let world_position = object.model * vec4f(in.position, 1.0);
    let world_normal = normalize(object.normal_matrix * in.normal);
    let world_tangent = normalize((object.model * vec4f(in.tangent.xyz, 0.0)).xyz);
    return Varyings(
        frame.view_projection * world_position,
        in.position,
        world_position.xyz,
        world_normal,
        vec4f(world_tangent, in.tangent.w * object.handedness),
        in.uv,
        in.uv1,
        in.color,
    );
}

fn surface_input(in: Varyings, front_facing: bool) -> SurfaceInput {
    let side = select(1.0, -1.0, double_sided & !front_facing);
    let normal = normalize(in.normal) * side;
    let view = normalize(frame.camera_position - in.world_position);
    let tangent = in.tangent * side;
    return SurfaceInput(in.position, in.world_position, normal, tangent, view, in.uv, in.uv1, in.color);
}

fn shade_surface(in: SurfaceInput) -> Surface {
    let shaded = surface(in);
    if alpha_mask && shaded.base_color.a < alpha_cutoff() {
        discard;
    }
    return shaded;
}
