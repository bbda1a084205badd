//! What saves drawing, against drawing it all.

use serde_json::json;

use super::LENS;
use crate::asset::testing::{Gltf, Shape, load};
use crate::render::cull::{self, Outline, Sieve};
use crate::render::{Crowd, Drawable, Lookout, Reference, Renderer, SUPERSAMPLED, Sampling};
use crate::scene::{Camera, Purpose, Scene, View, World};

/// A dense ball, a mirrored one, and a blended one with two sides.
fn balls(offset: f64) -> Scene {
    let mut gltf = Gltf::default();
    let glass = json!({ "doubleSided": true, "alphaMode": "BLEND", "pbrMetallicRoughness": { "baseColorFactor": [1, 0, 0, 0.5] } });
    for (number, material) in [json!({}), json!({}), glass].into_iter().enumerate() {
        gltf.object("ball", &Shape::ball(96, 48, 0.2), material);
        gltf.json["nodes"][number]["translation"] = json!([offset + number as f64, 0, 0]);
    }
    gltf.json["nodes"][1]["scale"] = json!([1, -0.5, 1]);
    Scene::new(load(&gltf))
}

#[test]
fn culling_changes_no_pixel_however_far_from_the_origin() {
    let renderer = Renderer::new().unwrap();
    for (offset, pixels) in [(0.0, 16.0), (0.0, 90.0), (2e4, 40.0)] {
        let scene = balls(offset);
        let (mesh, programs) =
            (renderer.upload(&scene.asset.model), renderer.source_programs(&scene).unwrap());
        let drawable = Drawable { mesh: &mesh, programs: &programs };
        for view in World::Source(scene.asset.bounds())
            .place(View::fresh(4, &mut Purpose::Check(0).random(0)))
        {
            let cameras = &[Camera::new(&view, LENS.framing(pixels))];
            for sampling in [Sampling::Multisampled, SUPERSAMPLED] {
                let whole = renderer.picture(
                    &renderer.frame([cameras[0].side; 2], &[Crowd { drawable, cameras }]),
                    sampling,
                );
                let difference = renderer
                    .differences(&[whole], &renderer.draw(drawable, cameras, sampling))
                    .unwrap()[0];
                assert!(
                    difference.covered > 20.0 && difference.sum_of_squares == 0.0,
                    "{pixels} {sampling:?}: {difference:?}"
                );
            }
        }
    }
}

#[test]
fn culling_leaves_little_of_a_dense_mesh_that_is_far_away() {
    let (scene, camera) = (balls(0.0), Camera::new(&View::portrait(), LENS.framing(16.0)));
    let (part, cells) = (&scene.asset.model.parts[0], camera.side as f32);
    let sieve = Sieve {
        to_clip: camera.projection * part.transforms[0].matrix,
        cells,
        pattern: cull::MULTISAMPLED,
        facing: 1.0,
        rounding: 0.0,
    };
    let kept = Outline::new(&part.geometry.vertices, part.geometry.faces()).sift(&sieve).len();
    assert!(kept > 100 && kept < part.geometry.triangles() / 10, "{kept}");
}

#[test]
fn the_lookout_finds_the_worst_view_that_a_reference_for_each_does() {
    let (renderer, scene) = (Renderer::new().unwrap(), balls(0.0));
    let programs = renderer.source_programs(&scene).unwrap();
    let mut holed = scene.asset.model.clone();
    holed.parts[0].geometry.indices.drain(12_000..13_500);
    let meshes = [&scene.asset.model, &holed].map(|it| renderer.upload(it));
    let [source, level] = meshes.each_ref().map(|mesh| Drawable { mesh, programs: &programs });
    let (views, framing) = (View::fresh(40, &mut Purpose::Check(0).random(0)), LENS.framing(32.0));
    // By way of the CPU, as one from another device comes.
    let reference =
        Reference::new(&renderer, source, &views, framing).unwrap().download(&renderer).unwrap();
    let worst = reference.upload(&renderer).measure(&renderer, level).unwrap().worst_view();
    let mut lookout = Lookout::new(&renderer, source, &views, framing);
    assert!(worst > 0.01 && lookout.relapse(&renderer, level).unwrap().is_none());
    for limit in [0.999, 1.001].map(|it| it * worst) {
        assert_eq!(lookout.worst(&renderer, [source, level], limit).unwrap(), worst);
    }
    assert_eq!(lookout.worst(&renderer, [source, source], worst).unwrap(), 0.0);
    assert_eq!(lookout.relapse(&renderer, level).unwrap(), Some([worst, 0.999 * worst]));
    assert_eq!(lookout.relapse(&renderer, source).unwrap(), None);
}
