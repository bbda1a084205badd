use std::rc::Rc;

use nalgebra::Point3;
use serde_json::json;

use super::layout::Layout;
use super::rivals::Level;
use super::walk::batches;
use crate::asset::testing::{Gltf, Shape, load};
use crate::render::{Crowd, Drawable, Renderer, Sampling};
use crate::report::Rival;
use crate::scene::{Extra, Scene, Settings, Spot};

/// A ball of this radius, which hangs above the origin.
fn ball(radius: f64) -> Scene {
    let mut gltf = Gltf::default();
    gltf.object("ball", &Shape::ball(8, 4, 0.0), json!({}));
    gltf.json["nodes"][0] =
        json!({ "mesh": 0, "translation": [0, 50, 0], "scale": [radius, radius, radius] });
    Scene::new(load(&gltf))
}

#[test]
fn a_grid_stands_on_the_ground_without_overlaps_and_mixes_assets_by_their_shares() {
    let mut scenes = [ball(0.5), ball(4.0)];
    scenes[0].walk.extras.push(Extra { input: "".into(), share: 0.25, scale: 0.5 });
    let Layout { instances, .. } = Layout::new(&scenes, &Settings::default()).unwrap();
    assert_eq!((instances.len(), instances.iter().filter(|it| it.asset == 1).count()), (400, 80));
    for (number, it) in instances.iter().enumerate() {
        let lowest = it.placement.transform_point(&Point3::new(0.0, -1.0, 0.0));
        assert!(
            lowest.y.abs() < 0.02 && (it.bounds.radius / [0.5, 2.0][it.asset] - 1.0).abs() < 0.01
        );
        let is_clear = |other: &super::layout::Instance| {
            (other.bounds.center - it.bounds.center).norm()
                >= other.bounds.radius + it.bounds.radius
        };
        assert!(instances[..number].iter().all(is_clear));
    }
}

#[test]
fn the_camera_follows_a_scenes_path_and_sizes_are_those_of_a_bundle() {
    let mut scenes = [ball(1.0)];
    let walk = &mut scenes[0].walk;
    walk.spots = vec![Spot { asset: 0, position: [0.0, -1.0, 0.0], turn: 0.0, scale: 1.0 }];
    (walk.frames, walk.size, walk.targets) = (5, [1920, 1080], vec![[0.0; 3]]);
    walk.path = vec![[0.0, 0.0, 10.0], [0.0, 0.0, 30.0], [0.0, 30.0, 0.0]];
    let Layout { instances, shots, .. } = Layout::new(&scenes, &Settings::default()).unwrap();
    let bounds = instances[0].bounds;
    assert_eq!(
        [1, 3].map(|at| shots[at].eye),
        [Point3::new(0.0, 0.0, 20.0), Point3::new(0.0, 15.0, 15.0)]
    );
    for shot in &shots {
        let framing = Settings::default().lens().framing(shot.pixels(bounds));
        assert!(
            shot.sees(bounds)
                && (framing.distance * bounds.radius - (shot.eye - bounds.center).norm()).abs()
                    < 1e-6
        );
    }
}

#[test]
fn culling_loses_no_pixel_and_each_instance_gets_the_level_for_its_size() {
    let (mut scenes, renderer) = ([ball(1.0)], Renderer::new().unwrap());
    scenes[0].walk.size = [160, 90];
    let layout = Layout::new(&scenes, &Settings::default()).unwrap();
    let (mesh, programs) = (
        Rc::new(renderer.upload(&scenes[0].asset.model)),
        renderer.source_programs(&scenes[0]).unwrap(),
    );
    let level = |pixels| Level { pixels, triangles: 0, mesh: mesh.clone(), programs: Vec::new() };
    let (cast, shot) = ([vec![[20.0, 10.0, 5.0].map(level).into()]], &layout.shots[3]);
    let batches = batches(&layout, shot, &cast, Rival::None);

    let sizes = Vec::from_iter(
        layout.instances.iter().filter(|it| shot.sees(it.bounds)).map(|it| shot.pixels(it.bounds)),
    );
    let within = |low: f64, high: f64| sizes.iter().filter(|&&it| low < it && it <= high).count();
    let counts = Vec::from_iter(batches.iter().map(|it| it.cameras.len()));
    assert_eq!(counts, [within(10.0, 1e9), within(5.0, 10.0), within(0.0, 5.0)]);
    assert!((100..250).contains(&sizes.len()) && sizes.iter().any(|&it| it > 20.0));

    let seen = Vec::from_iter(batches.into_iter().flat_map(|it| it.cameras));
    let all = Vec::from_iter(layout.instances.iter().map(|it| shot.camera(it.placement)));
    let [seen, all] = [seen, all].map(|cameras| {
        let crowd =
            Crowd { drawable: Drawable { mesh: &mesh, programs: &programs }, cameras: &cameras };
        [renderer.picture(&renderer.frame(shot.size, &[crowd]), Sampling::Multisampled)]
    });
    let difference = renderer.differences(&seen, &all).unwrap()[0];
    assert!(difference.covered > 3000.0 && difference.sum_of_squares == 0.0, "{difference:?}");
}
