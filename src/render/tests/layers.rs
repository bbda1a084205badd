//! The material extensions, against their specifications.

use std::f32::consts::PI;

use serde_json::{Value, json};

use super::material::{assert_close, colors, head_on, lit_from, under_an_even_sky, with_material};
use crate::asset::testing::{Gltf, square};
use crate::scene::View;

/// The light is at this cosine from the normal and the camera.
const N_DOT_L: f32 = 0.8;

fn slanting() -> View {
    lit_from([0.6, 0.0, N_DOT_L])
}

fn n_dot_h() -> f32 {
    ((1.0 + N_DOT_L) / 2.0).sqrt()
}

/// GGX with its visibility, under that light.
fn highlight(roughness: f32) -> f32 {
    let alpha2 = roughness.powi(4);
    let d = alpha2 / (PI * (n_dot_h().powi(2) * (alpha2 - 1.0) + 1.0).powi(2));
    d / (N_DOT_L + (alpha2 + (1.0 - alpha2) * N_DOT_L * N_DOT_L).sqrt()) / 2.0 * N_DOT_L
}

/// Of a black dielectric with an extension.
fn centre(extension: &str, json: Value, view: &View) -> [f32; 4] {
    let black =
        json!({ "baseColorFactor": [0, 0, 0, 1], "metallicFactor": 0, "roughnessFactor": 0.5 });
    let extensions = json!({ format!("KHR_materials_{extension}"): json });
    colors(&with_material(json!({ "pbrMetallicRoughness": black, "extensions": extensions })), view)
        [0]
}

fn opaque([r, g, b]: [f32; 3]) -> [f32; 4] {
    [r, g, b, 1.0]
}

#[test]
fn specular_and_ior_set_what_a_dielectric_reflects() {
    let tinted = json!({ "specularFactor": 0.5, "specularColorFactor": [1, 10, 50] });
    assert_close(
        centre("specular", tinted, &slanting()),
        opaque([0.02, 0.2, 0.5].map(|f0| f0 * highlight(0.5))),
    );
    assert_close(
        centre("ior", json!({ "ior": 3 }), &slanting()),
        opaque([0.25 * highlight(0.5); 3]),
    );
}

#[test]
fn a_clear_coat_adds_its_own_highlight_and_dims_what_is_below() {
    let mut gltf = Gltf::default();
    let coat = json!({ "clearcoatFactor": 1, "clearcoatRoughnessFactor": 0.7, "clearcoatTexture": gltf.texture(2, |_, _| [0.8, 0.0, 0.0, 1.0]) });
    let black = json!({ "baseColorFactor": [0, 0, 0, 1] });
    gltf.object("square", &square(1), json!({ "pbrMetallicRoughness": black, "emissiveFactor": [0.5, 0, 0], "extensions": { "KHR_materials_clearcoat": coat } }));
    let own = 0.8 * 0.04 * highlight(0.7);
    assert_close(colors(&gltf, &slanting())[0], [0.5 * (1.0 - 0.8 * 0.04) + own, own, own, 1.0]);
}

#[test]
fn sheen_follows_its_distribution_and_takes_its_share_from_below() {
    let sheen = json!({ "sheenColorFactor": [1, 0, 0], "sheenRoughnessFactor": 1 });
    let [red, below, ..] = centre("sheen", sheen.clone(), &slanting());
    let fibres = 3.0 * (1.0 - n_dot_h().powi(2)).sqrt() / (2.0 * PI);
    // By numerical integration, such a lobe reflects 0.14 head on.
    assert_close(
        [red - below, below, 0.0, 0.0],
        [fibres / 4.0 * N_DOT_L, 0.86 * 0.04 * highlight(0.5), 0.0, 0.0],
    );
    let [red, below, ..] = centre("sheen", sheen, &under_an_even_sky());
    assert!((red - below - 0.5 * 0.14).abs() < 5e-3, "{red} {below}");
}

#[test]
fn specular_glossiness_takes_the_place_of_metal_and_roughness() {
    let own = json!({ "diffuseFactor": [1, 0, 0, 1], "specularFactor": [0, 0.5, 0.2], "glossinessFactor": 0.4 });
    let wanted = [0.5 / PI * N_DOT_L, 0.5 * highlight(0.6), 0.2 * highlight(0.6)];
    assert_close(centre("pbrSpecularGlossiness", own, &slanting()), opaque(wanted));
}

#[test]
fn an_unlit_material_shows_its_base_colour_and_a_strength_multiplies_emission() {
    let mut material = json!({ "pbrMetallicRoughness": { "baseColorFactor": [0.2, 0.4, 0.6, 1] }, "emissiveFactor": [0.1, 0.2, 0] });
    material["extensions"] =
        json!({ "KHR_materials_emissive_strength": { "emissiveStrength": 4 } });
    assert_close(colors(&with_material(material.clone()), &head_on())[0], [0.4, 0.8, 0.0, 1.0]);
    material["extensions"]["KHR_materials_unlit"] = json!({});
    assert_close(colors(&with_material(material), &slanting())[0], [0.2, 0.4, 0.6, 1.0]);
}

#[test]
fn glass_shows_both_what_is_behind_it_and_a_sky_that_its_volume_tints() {
    let volume =
        json!({ "thicknessFactor": 2, "attenuationDistance": 1, "attenuationColor": [1, 0.5, 0] });
    let extensions = json!({ "KHR_materials_transmission": { "transmissionFactor": 1 }, "KHR_materials_volume": volume, "KHR_materials_specular": { "specularFactor": 0 } });
    let glass = with_material(
        json!({ "pbrMetallicRoughness": { "metallicFactor": 0 }, "extensions": extensions }),
    );
    assert_close(colors(&glass, &under_an_even_sky())[0], [0.25, 0.0625, 0.0, 1.0 - 1.25 / 6.0]);
}
