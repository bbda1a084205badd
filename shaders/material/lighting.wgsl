// Lights a surface with point lights and the sky of `frame`. The BRDF is that of the glTF 2.0
// specification, appendix B.

const PI = 3.14159265;
// What a dielectric of index 1.5 reflects head on.
const DIELECTRIC_F0 = 0.04;
// A perfect mirror would reflect a point light into a point of infinite brightness.
const MIN_ROUGHNESS = 0.05;

// Trowbridge and Reitz (GGX).
fn distribution(n_dot_h: f32, alpha_squared: f32) -> f32 {
    let spread = n_dot_h * n_dot_h * (alpha_squared - 1.0) + 1.0;
    return alpha_squared / (PI * spread * spread);
}

// Smith's masking and shadowing, with the microfacet model's denominator.
fn visibility(n_dot_l: f32, n_dot_v: f32, alpha_squared: f32) -> f32 {
    let shadowing = n_dot_l + sqrt(mix(n_dot_l * n_dot_l, 1.0, alpha_squared));
    let masking = n_dot_v + sqrt(mix(n_dot_v * n_dot_v, 1.0, alpha_squared));
    return 1.0 / (shadowing * masking);
}

// Schlick.
fn fresnel(lobes: Lobes, v_dot_h: f32) -> vec3f {
    let grazing = 1.0 - v_dot_h;
    let grazing_squared = grazing * grazing;
    return mix(lobes.f0, vec3f(lobes.f90), grazing_squared * grazing_squared * grazing);
}

// The share of an even environment that the specular lobe reflects. It is f0 for a smooth surface
// seen head on; it rises towards grazing angles, and roughness damps both.
fn environment_reflectance(lobes: Lobes, n_dot_v: f32) -> vec3f {
    let roughness = lobes.roughness;
    let smoothness = 1.0 - roughness;
    let edge = min(smoothness * smoothness, exp2(-7.0 * n_dot_v)) * smoothness;
    return mix(lobes.f0 * (1.0 - 0.55 * roughness * roughness), vec3f(lobes.f90), edge);
}

// The environment around a direction, with its horizon blurred over `blur` on either side.
fn environment(direction: vec3f, blur: f32) -> vec3f {
    let elevation = dot(direction, frame.zenith);
    return mix(frame.ground, frame.sky, saturate(0.5 + 0.5 * elevation / blur));
}

// What both kinds of light need of a surface.
struct Lobes {
    normal: vec3f,
    roughness: f32,
    diffuse_color: vec3f,
    // What is reflected head on, and at a grazing angle.
    f0: vec3f,
    f90: f32,
}

fn lobes_of(shaded: Surface) -> Lobes {
    let roughness = clamp(shaded.roughness, MIN_ROUGHNESS, 1.0);
    let diffuse_color = shaded.base_color.rgb * (1.0 - shaded.metallic);
    let f0 = mix(vec3f(DIELECTRIC_F0), shaded.base_color.rgb, shaded.metallic);
    return Lobes(shaded.normal, roughness, diffuse_color, f0, 1.0);
}

fn point_light(lobes: Lobes, view: vec3f, to_light: vec3f, intensity: vec3f) -> vec3f {
    let alpha = lobes.roughness * lobes.roughness;
    let alpha_squared = alpha * alpha;
    let falloff = 1.0 / dot(to_light, to_light);
    let light = to_light * sqrt(falloff);
    let halfway = normalize(light + view);
    let n_dot_l = saturate(dot(lobes.normal, light));
    let n_dot_v = abs(dot(lobes.normal, view));
    let n_dot_h = saturate(dot(lobes.normal, halfway));
    let v_dot_h = saturate(dot(view, halfway));

    let highlight = distribution(n_dot_h, alpha_squared) * visibility(n_dot_l, n_dot_v, alpha_squared);
    let brdf = mix(lobes.diffuse_color * (1.0 / PI), vec3f(highlight), fresnel(lobes, v_dot_h));
    return brdf * intensity * (falloff * n_dot_l);
}

// What a surface reflects of the frame's light and sky.
fn reflected(lobes: Lobes, occlusion: f32, world_position: vec3f, view: vec3f) -> vec3f {
    let direct = point_light(lobes, view, frame.light_position - world_position, frame.light_intensity);
    let mirrored = environment(reflect(-view, lobes.normal), mix(0.1, 1.0, lobes.roughness));
    let n_dot_v = abs(dot(lobes.normal, view));
    let reflection = mirrored * environment_reflectance(lobes, n_dot_v);
    let ambient = environment(lobes.normal, 1.0) * lobes.diffuse_color;
    return direct + (ambient + reflection) * occlusion;
}

// All that leaves it.
fn radiance(shaded: Surface, world_position: vec3f, view: vec3f) -> vec3f {
    return reflected(lobes_of(shaded), shaded.occlusion, world_position, view) + shaded.emissive;
}
