// Draws glTF's material in one pass, with what the KHR_materials extensions add to it. Colour comes
// out in linear light, premultiplied by alpha.

override has_clearcoat = false;
override has_sheen = false;
override has_specular = false;
override has_transmission = false;
override is_specular_glossiness = false;
override is_unlit = false;

// As for the maps of `surface`.
override clearcoat_set: i32 = -1;
override clearcoat_roughness_set: i32 = -1;
override clearcoat_normal_set: i32 = -1;
override sheen_color_set: i32 = -1;
override sheen_roughness_set: i32 = -1;
override specular_set: i32 = -1;
override specular_color_set: i32 = -1;
override specular_glossiness_set: i32 = -1;
override transmission_set: i32 = -1;

override clearcoat_transformed = false;
override clearcoat_roughness_transformed = false;
override clearcoat_normal_transformed = false;
override sheen_color_transformed = false;
override sheen_roughness_transformed = false;
override specular_transformed = false;
override specular_color_transformed = false;
override specular_glossiness_transformed = false;
override transmission_transformed = false;

struct Layers {
    sheen_color: vec3f,
    sheen_roughness: f32,
    specular_color: vec3f,
    specular: f32,
    // What a specular-glossiness material reflects head on.
    reflectance: vec3f,
    glossiness: f32,
    clearcoat: f32,
    clearcoat_roughness: f32,
    clearcoat_normal_scale: f32,
    ior: f32,
    transmission: f32,
    thickness: f32,
    attenuation_distance: f32,
    attenuation_color: vec3f,
    clearcoat_transform: UvTransform,
    clearcoat_roughness_transform: UvTransform,
    clearcoat_normal_transform: UvTransform,
    sheen_color_transform: UvTransform,
    sheen_roughness_transform: UvTransform,
    specular_transform: UvTransform,
    specular_color_transform: UvTransform,
    specular_glossiness_transform: UvTransform,
    transmission_transform: UvTransform,
}

@group(2) @binding(11) var<uniform> layers: Layers;
@group(2) @binding(12) var clearcoat_map: texture_2d<f32>;
@group(2) @binding(13) var clearcoat_sampler: sampler;
@group(2) @binding(14) var clearcoat_roughness_map: texture_2d<f32>;
@group(2) @binding(15) var clearcoat_roughness_sampler: sampler;
@group(2) @binding(16) var clearcoat_normal_map: texture_2d<f32>;
@group(2) @binding(17) var clearcoat_normal_sampler: sampler;
@group(2) @binding(18) var sheen_color_map: texture_2d<f32>;
@group(2) @binding(19) var sheen_color_sampler: sampler;
@group(2) @binding(20) var sheen_roughness_map: texture_2d<f32>;
@group(2) @binding(21) var sheen_roughness_sampler: sampler;
@group(2) @binding(22) var specular_map: texture_2d<f32>;
@group(2) @binding(23) var specular_sampler: sampler;
@group(2) @binding(24) var specular_color_map: texture_2d<f32>;
@group(2) @binding(25) var specular_color_sampler: sampler;
@group(2) @binding(26) var specular_glossiness_map: texture_2d<f32>;
@group(2) @binding(27) var specular_glossiness_sampler: sampler;
@group(2) @binding(28) var transmission_map: texture_2d<f32>;
@group(2) @binding(29) var transmission_sampler: sampler;

// KHR_materials_specular and KHR_materials_ior change what a dielectric reflects.
fn with_specular(in: SurfaceInput, shaded: Surface, plain: Lobes) -> Lobes {
    var specular = layers.specular;
    var specular_color = layers.specular_color;
    if specular_set >= 0 {
        let uv = map_uv(in, specular_set, specular_transformed, layers.specular_transform);
        specular *= textureSample(specular_map, specular_sampler, uv).a;
    }
    if specular_color_set >= 0 {
        let uv = map_uv(in, specular_color_set, specular_color_transformed, layers.specular_color_transform);
        specular_color *= textureSample(specular_color_map, specular_color_sampler, uv).rgb;
    }
    let amplitude = (layers.ior - 1.0) / (layers.ior + 1.0);
    let dielectric = min(specular_color * (amplitude * amplitude), vec3f(1.0)) * specular;
    let f0 = mix(dielectric, shaded.base_color.rgb, shaded.metallic);
    return Lobes(plain.normal, plain.roughness, plain.diffuse_color, f0, mix(specular, 1.0, shaded.metallic));
}

// The base colour of such a material is its diffuse colour.
fn specular_glossiness_lobes(in: SurfaceInput, shaded: Surface) -> Lobes {
    var finish = vec4f(layers.reflectance, layers.glossiness);
    if specular_glossiness_set >= 0 {
        let uv = map_uv(in, specular_glossiness_set, specular_glossiness_transformed, layers.specular_glossiness_transform);
        finish *= textureSample(specular_glossiness_map, specular_glossiness_sampler, uv).rgba;
    }
    let diffuse_color = shaded.base_color.rgb * (1.0 - largest(finish.rgb));
    return Lobes(shaded.normal, clamp(1.0 - finish.a, MIN_ROUGHNESS, 1.0), diffuse_color, finish.rgb, 1.0);
}

fn largest(color: vec3f) -> f32 {
    return max(color.r, max(color.g, color.b));
}

// Estevez and Kulla's distribution, with the visibility of Neubelt and Pettineo.
fn sheen_lobe(n_dot_l: f32, n_dot_v: f32, n_dot_h: f32, roughness: f32) -> f32 {
    let sharpness = 1.0 / (roughness * roughness);
    let fibres = (2.0 + sharpness) * pow(max(1.0 - n_dot_h * n_dot_h, 1e-4), 0.5 * sharpness);
    return fibres / (8.0 * PI * max(n_dot_l + n_dot_v - n_dot_l * n_dot_v, 0.25));
}

// The share of an even environment that the lobe reflects: a fit to its integral.
fn sheen_reflectance(n_dot_v: f32, roughness: f32) -> f32 {
    return saturate((0.25 + 0.31 / roughness) * exp2(-2.0 * n_dot_v / roughness));
}

fn under_sheen(in: SurfaceInput, shaded: Surface, below: vec3f) -> vec3f {
    var sheen_color = layers.sheen_color;
    var sheen_roughness = layers.sheen_roughness;
    if sheen_color_set >= 0 {
        let uv = map_uv(in, sheen_color_set, sheen_color_transformed, layers.sheen_color_transform);
        sheen_color *= textureSample(sheen_color_map, sheen_color_sampler, uv).rgb;
    }
    if sheen_roughness_set >= 0 {
        let uv = map_uv(in, sheen_roughness_set, sheen_roughness_transformed, layers.sheen_roughness_transform);
        sheen_roughness *= textureSample(sheen_roughness_map, sheen_roughness_sampler, uv).a;
    }
    sheen_roughness = clamp(sheen_roughness, MIN_ROUGHNESS, 1.0);
    let to_light = frame.light_position - in.world_position;
    let falloff = 1.0 / dot(to_light, to_light);
    let light = to_light * sqrt(falloff);
    let n_dot_l = saturate(dot(shaded.normal, light));
    let n_dot_v = abs(dot(shaded.normal, in.view));
    let n_dot_h = saturate(dot(shaded.normal, normalize(light + in.view)));
    let sheen_highlight = sheen_lobe(n_dot_l, n_dot_v, n_dot_h, sheen_roughness);
    let sheen_share = sheen_reflectance(n_dot_v, sheen_roughness);
    let sheen_sky = environment(shaded.normal, 1.0) * (sheen_share * shaded.occlusion);
    let sheen = sheen_color * (frame.light_intensity * (sheen_highlight * (falloff * n_dot_l)) + sheen_sky);
    return below * (1.0 - largest(sheen_color) * sheen_share) + sheen;
}

fn under_clearcoat(in: SurfaceInput, occlusion: f32, below: vec3f) -> vec3f {
    var clearcoat = layers.clearcoat;
    var coat_roughness = layers.clearcoat_roughness;
    var coat_normal = in.normal;
    if clearcoat_set >= 0 {
        let uv = map_uv(in, clearcoat_set, clearcoat_transformed, layers.clearcoat_transform);
        clearcoat *= textureSample(clearcoat_map, clearcoat_sampler, uv).r;
    }
    if clearcoat_roughness_set >= 0 {
        let uv = map_uv(in, clearcoat_roughness_set, clearcoat_roughness_transformed, layers.clearcoat_roughness_transform);
        coat_roughness *= textureSample(clearcoat_roughness_map, clearcoat_roughness_sampler, uv).g;
    }
    if clearcoat_normal_set >= 0 {
        let transform = layers.clearcoat_normal_transform;
        let uv = map_uv(in, clearcoat_normal_set, clearcoat_normal_transformed, transform);
        let texel = textureSample(clearcoat_normal_map, clearcoat_normal_sampler, uv).rgb;
        coat_normal = mapped_normal(in, texel, layers.clearcoat_normal_scale);
    }
    let lobes = Lobes(coat_normal, clamp(coat_roughness, MIN_ROUGHNESS, 1.0), vec3f(), vec3f(DIELECTRIC_F0), 1.0);
    let coat = reflected(lobes, occlusion, in.world_position, in.view);
    let coat_share = fresnel(lobes, saturate(dot(coat_normal, in.view)));
    return below * (1.0 - clearcoat * coat_share) + coat * clearcoat;
}

fn transmission_at(in: SurfaceInput) -> f32 {
    var transmission = layers.transmission;
    if transmission_set >= 0 {
        let uv = map_uv(in, transmission_set, transmission_transformed, layers.transmission_transform);
        transmission *= textureSample(transmission_map, transmission_sampler, uv).r;
    }
    return transmission;
}

// What KHR_materials_volume lets through, where the object is at its thickest.
fn attenuation() -> vec3f {
    let depth = layers.thickness / max(layers.attenuation_distance, 1e-6);
    return pow(clamp(layers.attenuation_color, vec3f(1e-4), vec3f(1.0)), vec3f(max(depth, 0.0)));
}

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> @location(0) vec4f {
    let in = surface_input(varyings, front_facing);
    let shaded = shade_surface(in);
    let opacity = select(1.0, shaded.base_color.a, alpha_blend);
    if is_unlit {
        return vec4f(shaded.base_color.rgb * opacity, opacity);
    }
    var lobes = lobes_of(shaded);
    if is_specular_glossiness {
        lobes = specular_glossiness_lobes(in, shaded);
    } else if has_specular {
        lobes = with_specular(in, shaded, lobes);
    }
    var passed = vec3f();
    if has_transmission {
        let transmission = transmission_at(in);
        passed = lobes.diffuse_color * transmission * attenuation();
        lobes.diffuse_color *= 1.0 - transmission;
    }
    var lit = reflected(lobes, shaded.occlusion, in.world_position, in.view);
    var covers = opacity;
    // Half of what passes is blended in, so that what is behind counts. Half is the sky beyond, so
    // that clear glass counts too. Nothing is bent or blurred.
    if has_transmission {
        covers *= 1.0 - dot(passed, vec3f(0.5 / 3.0));
        lit += 0.5 * passed * environment(-in.view, 1.0);
    }
    if has_sheen {
        lit = under_sheen(in, shaded, lit);
    }
    lit += shaded.emissive;
    if has_clearcoat {
        lit = under_clearcoat(in, shaded.occlusion, lit);
    }
    let color = lit * opacity;
    return vec4f(color, covers);
}
