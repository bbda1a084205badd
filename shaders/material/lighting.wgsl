// Lights a surface with one point light and a sky. The BRDF is that of the glTF 2.0
// specification, appendix B.

struct Frame {
    view_projection: mat4x4f,
    camera_position: vec3f,
    light_position: vec3f,
    // Colour times candela, as in KHR_lights_punctual.
    light_intensity: vec3f,
    // The environment: one radiance above the horizon and one below.
    zenith: vec3f,
    sky: vec3f,
    ground: vec3f,
}

@group(0) @binding(0) var<uniform> frame: Frame;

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
fn fresnel(f0: vec3f, v_dot_h: f32) -> vec3f {
    let grazing = 1.0 - v_dot_h;
    let grazing_squared = grazing * grazing;
    return mix(f0, vec3f(1.0), grazing_squared * grazing_squared * grazing);
}

// The share of an even environment that the specular lobe reflects. It is f0 for a smooth surface
// seen head on; it rises towards grazing angles, and roughness damps both.
fn environment_reflectance(f0: vec3f, n_dot_v: f32, roughness: f32) -> vec3f {
    let smoothness = 1.0 - roughness;
    let edge = min(smoothness * smoothness, exp2(-7.0 * n_dot_v)) * smoothness;
    return mix(f0 * (1.0 - 0.55 * roughness * roughness), vec3f(1.0), edge);
}

// The environment around a direction, with its horizon blurred over `blur` on either side.
fn environment(direction: vec3f, blur: f32) -> vec3f {
    let elevation = dot(direction, frame.zenith);
    return mix(frame.ground, frame.sky, saturate(0.5 + 0.5 * elevation / blur));
}

fn radiance(surface: Surface, world_position: vec3f, view: vec3f) -> vec3f {
    let normal = surface.normal;
    let roughness = clamp(surface.roughness, MIN_ROUGHNESS, 1.0);
    let alpha = roughness * roughness;
    let alpha_squared = alpha * alpha;
    let diffuse_color = surface.base_color.rgb * (1.0 - surface.metallic);
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.base_color.rgb, surface.metallic);

    let to_light = frame.light_position - world_position;
    let falloff = 1.0 / dot(to_light, to_light);
    let light = to_light * sqrt(falloff);
    let halfway = normalize(light + view);
    let n_dot_l = saturate(dot(normal, light));
    let n_dot_v = abs(dot(normal, view));
    let n_dot_h = saturate(dot(normal, halfway));
    let v_dot_h = saturate(dot(view, halfway));

    let highlight = distribution(n_dot_h, alpha_squared) * visibility(n_dot_l, n_dot_v, alpha_squared);
    let brdf = mix(diffuse_color * (1.0 / PI), vec3f(highlight), fresnel(f0, v_dot_h));
    let direct = brdf * frame.light_intensity * (falloff * n_dot_l);

    let mirrored = environment(reflect(-view, normal), mix(0.1, 1.0, roughness));
    let reflection = mirrored * environment_reflectance(f0, n_dot_v, roughness);
    let ambient = environment(normal, 1.0) * diffuse_color;
    return direct + (ambient + reflection) * surface.occlusion + surface.emissive;
}
