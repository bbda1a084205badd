//! The built-in material, against the glTF specification.

use std::f32::consts::PI;

use nalgebra::{UnitQuaternion, Vector3};
use serde_json::{Value, json};

use super::{LENS, draw};
use crate::asset::testing::{Gltf, Shape, load, rich_material, square};
use crate::asset::{MapKind, srgb_to_linear};
use crate::render::{Drawable, Renderer, Sampling};
use crate::scene::{Camera, Code, Purpose, Sample, Scene, View, gltf_overrides, gltf_unit};
use crate::shader::{Edits, Evaluation};

/// Straight at the square, in the dark.
pub fn head_on() -> View {
    let dark = Vector3::zeros();
    View {
        orientation: UnitQuaternion::identity(),
        irradiance: dark,
        sky: dark,
        ground: dark,
        ..View::portrait()
    }
}

pub fn lit_from(direction: [f32; 3]) -> View {
    View {
        light_position: Vector3::from(direction).normalize() * 4.0,
        irradiance: Vector3::repeat(1.0),
        ..head_on()
    }
}

pub fn under_an_even_sky() -> View {
    View { sky: Vector3::repeat(0.5), ground: Vector3::repeat(0.5), ..head_on() }
}

pub fn with_material(material: Value) -> Gltf {
    let mut gltf = Gltf::default();
    gltf.object("square", &square(1), material);
    gltf
}

/// Linear colour at the centre of the image, then at those of its quarters in reading order.
pub fn colors(gltf: &Gltf, view: &View) -> [[f32; 4]; 5] {
    let renderer = Renderer::new().unwrap();
    let pixels =
        draw(&renderer, &Scene::new(load(gltf)), view, 63.0).pixels(&renderer.gpu).unwrap();
    [(32, 32), (21, 21), (43, 21), (21, 43), (43, 43)].map(|(x, y)| {
        let [r, g, b, a] = pixels[y * 65 + x];
        [srgb_to_linear(r), srgb_to_linear(g), srgb_to_linear(b), a]
    })
}

#[track_caller]
pub fn assert_close(got: [f32; 4], wanted: [f32; 4]) {
    assert!(
        got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 2e-3),
        "{got:?} is not {wanted:?}"
    );
}

#[test]
fn a_point_light_gives_the_specifications_brdf() {
    let (base, light) = ([0.8, 0.4, 0.1], Vector3::new(0.6, 0.0, 0.8));
    for (metallic, roughness) in [(0.0, 0.5), (1.0, 0.6), (0.3, 0.9)] {
        let (n_dot_l, n_dot_h) = (light.z, (light + Vector3::z()).normalize().z);
        let alpha2 = f32::powi(roughness, 4);
        let d = alpha2 / (PI * (n_dot_h * n_dot_h * (alpha2 - 1.0) + 1.0).powi(2));
        let v = 1.0 / (n_dot_l + (alpha2 + (1.0 - alpha2) * n_dot_l * n_dot_l).sqrt()) / 2.0;
        let [r, g, b] = base.map(|color: f32| {
            let f0 = 0.04 + (color - 0.04) * metallic;
            let f = f0 + (1.0 - f0) * (1.0 - n_dot_h).powi(5);
            ((1.0 - f) * color * (1.0 - metallic) / PI + f * d * v) * n_dot_l
        });
        let factors = json!({ "baseColorFactor": [base[0], base[1], base[2], 1], "metallicFactor": metallic, "roughnessFactor": roughness });
        assert_close(
            colors(
                &with_material(json!({ "pbrMetallicRoughness": factors })),
                &lit_from(light.into()),
            )[0],
            [r, g, b, 1.0],
        );
    }
}

#[test]
fn maps_and_vertex_colours_multiply_their_factors() {
    let mut mapped = Gltf::default();
    // 188 in sRGB is a half.
    let half = 188.0 / 255.0;
    let material = json!({
        "pbrMetallicRoughness": {
            "baseColorFactor": [0.8, 0.8, 0.8, 1],
            "baseColorTexture": mapped.texture(2, |_, _| [half, 1.0, 1.0, 1.0]),
            "metallicRoughnessTexture": mapped.texture(2, |_, _| [0.0, 0.6, 0.2, 1.0]),
        },
        "emissiveTexture": mapped.texture(2, |_, _| [half, 0.0, 1.0, 1.0]),
        "emissiveFactor": [0.2, 0.2, 0.2],
    });
    mapped.object("square", &Shape { colors: vec![[1.0, 0.25, 1.0]; 4], ..square(1) }, material);
    let plain = with_material(json!({
        "pbrMetallicRoughness": { "baseColorFactor": [0.402, 0.2, 0.8, 1], "roughnessFactor": 0.6, "metallicFactor": 0.2 },
        "emissiveFactor": [0.1, 0, 0.2],
    }));
    let view = lit_from([0.3, 0.2, 1.0]);
    assert_close(colors(&mapped, &view)[0], colors(&plain, &view)[0]);
}

#[test]
fn occlusion_dims_the_environment_and_not_the_light() {
    let open = with_material(json!({}));
    for packed in [false, true] {
        let mut occluded = Gltf::default();
        let mut map = occluded.texture(2, |_, _| [0.2, 1.0, 1.0, 1.0]);
        let finish = if packed { json!({ "metallicRoughnessTexture": map }) } else { json!({}) };
        map["strength"] = json!(0.5);
        occluded.object(
            "square",
            &square(1),
            json!({ "occlusionTexture": map, "pbrMetallicRoughness": finish }),
        );
        let [r, g, b, _] = colors(&open, &under_an_even_sky())[0];
        assert!(r > 0.1);
        assert_close(colors(&occluded, &under_an_even_sky())[0], [0.6 * r, 0.6 * g, 0.6 * b, 1.0]);
        assert_close(
            colors(&occluded, &lit_from([0.0, 0.0, 1.0]))[0],
            colors(&open, &lit_from([0.0, 0.0, 1.0]))[0],
        );
    }
}

#[test]
fn a_normal_map_points_red_right_and_green_up_even_in_a_mirror() {
    for mirror in [1.0, -1.0] {
        let mut mapped = Gltf::default();
        let mut map = mapped.texture(2, |_, _| [0.6, 0.8, 1.0, 1.0]);
        map["scale"] = json!(0.5);
        mapped.object("square", &square(1), json!({ "normalTexture": map }));
        mapped.json["nodes"][0]["scale"] = json!([mirror, 1, 1]);
        let mut tilted = Gltf::default();
        tilted.object(
            "square",
            &Shape { normals: vec![[0.1 * mirror, 0.3, 1.0]; 4], ..square(1) },
            json!({}),
        );
        let view = lit_from([1.0, 1.0, 0.5]);
        assert_close(colors(&mapped, &view)[0], colors(&tilted, &view)[0]);
    }
}

#[test]
fn uv_sets_and_texture_transforms_place_the_image() {
    // Which quarters of the square glow, when only the image's top left one does.
    let glowing = |properties: Value| {
        let mut gltf = Gltf::default();
        let mut map = gltf.texture(16, |u, v| [f32::from(u < 0.5 && v < 0.5), 0.0, 0.0, 1.0]);
        map.as_object_mut().unwrap().extend(properties.as_object().unwrap().clone());
        gltf.object(
            "square",
            &square(1),
            json!({ "emissiveTexture": map, "emissiveFactor": [1, 1, 1] }),
        );
        let upside_down = gltf.floats(&[[0.0, 1.0], [1.0, 1.0], [0.0, 0.0], [1.0, 0.0]]);
        gltf.json["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_1"] = json!(upside_down);
        colors(&gltf, &head_on())[1..]
            .iter()
            .map(|color| if color[0] > 0.5 { '#' } else { '.' })
            .collect::<String>()
    };
    let transform =
        |transform: Value| glowing(json!({ "extensions": { "KHR_texture_transform": transform } }));
    assert_eq!(glowing(json!({})), "#...");
    assert_eq!(glowing(json!({ "texCoord": 1 })), "..#.");
    assert_eq!(transform(json!({ "texCoord": 1 })), "..#.");
    assert_eq!(transform(json!({ "offset": [0.5, 0] })), ".#..");
    assert_eq!(transform(json!({ "scale": [1, 0.5] })), "#.#.");
    // The coordinates turn anticlockwise, so the image turns clockwise.
    assert_eq!(transform(json!({ "rotation": PI / 2.0 })), ".#..");
}

#[test]
fn alpha_modes_decide_coverage() {
    let centre = |mode: &str, cutoff: f32| {
        let factors = json!({ "baseColorFactor": [0, 0, 0, 0.4] });
        let material = json!({ "pbrMetallicRoughness": factors, "emissiveFactor": [0.5, 0, 0], "alphaMode": mode, "alphaCutoff": cutoff });
        colors(&with_material(material), &head_on())[0]
    };
    assert_close(centre("OPAQUE", 0.5), [0.5, 0.0, 0.0, 1.0]);
    assert_close(centre("MASK", 0.5), [0.0; 4]);
    assert_close(centre("MASK", 0.3), [0.5, 0.0, 0.0, 1.0]);
    assert_close(centre("BLEND", 0.5), [0.2, 0.0, 0.0, 0.4]);
}

#[test]
fn only_a_double_sided_back_shows_and_it_is_lit_as_a_front() {
    let turned = |double_sided: bool| {
        let mut gltf = with_material(json!({ "doubleSided": double_sided }));
        gltf.json["nodes"][0]["rotation"] = json!([0, 1, 0, 0]);
        colors(&gltf, &lit_from([0.3, 0.2, 1.0]))[0]
    };
    assert_close(turned(false), [0.0; 4]);
    assert_close(turned(true), colors(&with_material(json!({})), &lit_from([0.3, 0.2, 1.0]))[0]);
}

#[test]
fn the_imported_and_emitted_material_draws_what_its_text_does() {
    let renderer = Renderer::new().unwrap();
    for (mode, double_sided) in [("OPAQUE", false), ("MASK", true), ("BLEND", true)] {
        let mut gltf = Gltf::default();
        let mut material = rich_material(&mut gltf);
        (material["alphaMode"], material["doubleSided"]) = (json!(mode), json!(double_sided));
        material["normalTexture"]["extensions"] =
            json!({ "KHR_texture_transform": { "rotation": 0.4, "scale": [2, 3] } });
        if mode != "OPAQUE" {
            let [color, data, bumps] = ["emissiveTexture", "occlusionTexture", "normalTexture"]
                .map(|it| material[it].clone());
            material["extensions"] = json!({
                "KHR_materials_clearcoat": { "clearcoatFactor": 0.8, "clearcoatRoughnessFactor": 0.4, "clearcoatTexture": data, "clearcoatNormalTexture": bumps },
                "KHR_materials_sheen": { "sheenColorFactor": [1, 1, 1], "sheenRoughnessFactor": 0.5, "sheenColorTexture": color },
                "KHR_materials_specular": { "specularFactor": 0.7, "specularColorTexture": color },
            });
        }
        let ball = Shape::ball(24, 16, 0.2);
        gltf.object(
            "ball",
            &Shape { colors: ball.normals.iter().map(|it| it.map(f32::abs)).collect(), ..ball },
            material,
        );
        let scene = Scene::new(load(&gltf));

        let (mut shading, shader) =
            (scene.shadings[0].clone(), scene.sources[0].shader.as_ref().unwrap());
        shading.wiring.overrides = gltf_overrides(&scene.asset.materials[0]);
        let (text, any) =
            (Code::plain(gltf_unit(false).text()), shading.textures["normal_map"].clone());
        // The whole text mentions every map.
        for kind in MapKind::all() {
            shading.textures.entry(format!("{}_map", kind.name())).or_insert(any.clone());
        }
        let fragments =
            shading.fragments(shader.interface(), &Sample::blank(), &[shading.values.clone()]);
        let edits = Edits::new(shader, &Evaluation::new(shader, &fragments));
        let hoisted = shading.code(&edits.finish(&edits.start()), &Sample::blank());

        let views = View::fresh(4, &mut Purpose::ShaderChain(0).random(0));
        let cameras: Vec<Camera> =
            views.iter().map(|view| Camera::new(view, LENS.framing(64.0))).collect();
        let mesh = renderer.upload(&scene.asset.model);
        let pictures = |code: &Code| {
            let programs = [renderer.program(&shading, code).unwrap()];
            renderer.draw(
                Drawable { mesh: &mesh, programs: &programs },
                &cameras,
                Sampling::Multisampled,
            )
        };
        for emitted in [Code::plain(&scene.sources[0].wgsl), hoisted] {
            for difference in renderer.differences(&pictures(&text), &pictures(&emitted)).unwrap() {
                assert!(
                    difference.covered > 500.0 && difference.mean_square().sqrt() < 1e-4,
                    "{mode}: {difference:?}"
                );
            }
        }
    }
}
