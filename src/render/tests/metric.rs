use serde_json::json;

use super::{LENS, draw};
use crate::asset::Model;
use crate::asset::testing::{Gltf, Shape, load};
use crate::render::{Drawable, Reference, Renderer};
use crate::scene::Code;
use crate::scene::{Purpose, Scene, View};

fn ball(columns: u32, color: f32) -> Scene {
    let mut gltf = Gltf::default();
    let material =
        json!({ "pbrMetallicRoughness": { "baseColorFactor": [color, color, color, 1] } });
    gltf.object("ball", &Shape::ball(columns, columns / 2, 0.0), material);
    Scene::new(load(&gltf))
}

#[test]
fn a_sphere_is_as_many_pixels_wide_as_its_level_says() {
    let renderer = Renderer::new().unwrap();
    for pixels in [16.0, 100.5, 512.0] {
        let picture = draw(&renderer, &ball(128, 1.0), &View::portrait(), pixels)
            .pixels(&renderer.gpu)
            .unwrap();
        let area: f64 = picture.iter().map(|pixel| f64::from(pixel[3])).sum();
        assert!(
            (2.0 * (area / std::f64::consts::PI).sqrt() - pixels).abs() < 0.2,
            "{area} at {pixels}"
        );
    }
}

#[test]
fn where_the_object_stands_in_the_world_does_not_change_its_image() {
    let (renderer, scene) = (Renderer::new().unwrap(), ball(32, 0.7));
    for view in View::search(5, &mut Purpose::Search(0).random(0)) {
        let unplaced = View { placement: nalgebra::Similarity3::identity(), ..view.clone() };
        let [a, b] = [view, unplaced].map(|view| [draw(&renderer, &scene, &view, 32.0)]);
        assert!(renderer.differences(&a, &b).unwrap()[0].mean_square().sqrt() < 1e-4);
    }
}

#[test]
fn the_compute_shader_sums_what_the_cpu_does() {
    let renderer = Renderer::new().unwrap();
    let pictures = [ball(32, 1.0), ball(6, 0.3)]
        .map(|scene| [draw(&renderer, &scene, &View::portrait(), 75.0)]);
    let [a, b] = pictures.each_ref().map(|[picture]| picture.pixels(&renderer.gpu).unwrap());
    let covered = a.iter().zip(&b).filter(|(a, b)| a[3] > 0.0 || b[3] > 0.0).count() as f64;
    let squares: f64 =
        a.as_flattened().iter().zip(b.as_flattened()).map(|(a, b)| f64::from(a - b).powi(2)).sum();
    let difference = renderer.differences(&pictures[0], &pictures[1]).unwrap()[0];
    assert_eq!(difference.covered, covered);
    assert!((difference.mean_square() / (squares / covered / 4.0) - 1.0).abs() < 1e-5);
}

#[test]
fn the_source_has_no_error_a_lost_dark_object_has_and_a_nan_disqualifies() {
    let (renderer, scene) = (Renderer::new().unwrap(), ball(32, 0.0));
    let (mesh, programs) =
        (renderer.upload(&scene.asset.model), renderer.source_programs(&scene).unwrap());
    let source = Drawable { mesh: &mesh, programs: &programs };
    let reference = Reference::new(
        &renderer,
        source,
        &View::fresh(6, &mut Purpose::Check(0).random(0)),
        LENS.framing(48.0),
    )
    .unwrap();
    let error = |drawable| reference.measure(&renderer, drawable).unwrap().error();
    assert_eq!(error(source), 0.0);

    // Coverage is one channel of four.
    let nothing = renderer.upload(&Model { parts: Vec::new() });
    assert!((error(Drawable { mesh: &nothing, ..source }) - 0.5).abs() < 0.03);

    let poisoned = "return bitcast<f32>(0x7fc00000u * u32(in.clip_position.x < 9.0)) + vec4f(";
    let wgsl = scene.sources[0].wgsl.replace("return vec4f(", poisoned);
    let programs = [renderer.program(&scene.shadings[0], &Code::plain(wgsl)).unwrap()];
    assert_eq!(error(Drawable { programs: &programs, ..source }), f64::INFINITY);
}
