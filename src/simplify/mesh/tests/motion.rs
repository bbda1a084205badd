//! Meshes that are skinned, morphed, moved or shared.

use std::f32::consts::FRAC_1_SQRT_2;

use super::*;
use crate::asset::testing::try_load;

fn animate<const N: usize>(gltf: &mut Gltf, node: usize, path: &str, keys: [[f32; N]; 2]) {
    let sampler = json!({ "input": gltf.floats(&[[0.0], [1.0]]), "output": gltf.floats(&keys) });
    gltf.push("animations", json!({ "samplers": [sampler], "channels": [{ "sampler": 0, "target": { "node": node, "path": path } }] }));
}

/// A straight tube whose upper half follows a joint that turns by a right angle.
pub fn arm(shape: &Shape) -> Gltf {
    let mut gltf = one_object(shape, matte());
    let weight = |y: f32| (0.5 + 2.0 * y).clamp(0.0, 1.0);
    // They sum to 2, which exporters have been known to do.
    let weights: Vec<_> = shape
        .positions
        .iter()
        .map(|it| [2.0 - 2.0 * weight(it[1]), 2.0 * weight(it[1]), 0.0, 0.0])
        .collect();
    let view = gltf.view(&[0, 1, 0, 0].repeat(weights.len()));
    let joints = gltf.push("accessors", json!({ "bufferView": view, "componentType": 5121, "count": weights.len(), "type": "VEC4" }));
    gltf.json["meshes"][0]["primitives"][0]["attributes"]["JOINTS_0"] = json!(joints);
    gltf.json["meshes"][0]["primitives"][0]["attributes"]["WEIGHTS_0"] =
        json!(gltf.floats(&weights));
    let joints = [gltf.root(json!({})), gltf.root(json!({}))];
    gltf.json["nodes"][0]["skin"] = json!(gltf.push("skins", json!({ "joints": joints })));
    animate(
        &mut gltf,
        joints[1],
        "rotation",
        [[0.0, 0.0, 0.0, 1.0], [0.0, 0.0, FRAC_1_SQRT_2, FRAC_1_SQRT_2]],
    );
    gltf
}

/// The difference in motion of a mesh simplified with its motion in view, and of one simplified at
/// rest. The first has been through a file, so it moves by what was written.
fn with_and_without_motion(gltf: &Gltf, at_rest: &Gltf, triangles: usize) -> [f64; 2] {
    let (moving, still) = (scene(gltf), scene(at_rest));
    let written =
        try_load(&moving.asset.with_models(&[(&simplify(&moving, triangles), 0.1)]).unwrap())
            .unwrap();
    let blind = simplify(&still, triangles).parts.into_iter().zip(&moving.asset.model.parts);
    let blind = Model {
        parts: blind.map(|(simplified, part)| part.with_geometry(simplified.geometry)).collect(),
    };
    [written.level(1).unwrap(), blind].map(|model| compare(&moving, &model).0)
}

#[test]
fn a_skinned_mesh_keeps_triangles_where_it_bends() {
    let gltf = arm(&Shape::lathe(8, 24, |_, v| [0.2, 1.0 - 2.0 * v]));
    let mut at_rest = Gltf { json: gltf.json.clone(), binary: gltf.binary.clone() };
    at_rest.json["animations"] = json!([]);
    let [seen, blind] = with_and_without_motion(&gltf, &at_rest, 40);
    assert!(seen < 0.5 * blind, "{seen} against {blind}");
}

#[test]
fn a_morphed_mesh_keeps_triangles_where_it_bulges_with_or_without_an_animation() {
    let shape = square(10);
    let at_rest = one_object(&shape, matte());
    let mut gltf = one_object(&shape, matte());
    let bulge: Vec<_> = shape
        .positions
        .iter()
        .map(|&[x, y, _]| [0.0, 0.0, (1.0 - 1.6 * x.hypot(y)).max(0.0)])
        .collect();
    gltf.json["meshes"][0]["primitives"][0]["targets"] =
        json!([{ "POSITION": gltf.floats(&bulge) }]);
    for _ in 0..2 {
        let [seen, blind] = with_and_without_motion(&gltf, &at_rest, 24);
        assert!(seen < 0.5 * blind, "{seen} against {blind}");
        animate(&mut gltf, 0, "weights", [[0.0], [1.0]]);
    }
}

#[test]
fn a_part_that_only_motion_reveals_stays() {
    let mut gltf = one_object(&Shape::ball(16, 12, 0.0), matte());
    gltf.object("pearl", &Shape::ball(12, 8, 0.0), json!({}));
    gltf.json["nodes"][1]["scale"] = json!([0.5, 0.5, 0.5]);
    assert_eq!(simplify(&scene(&gltf), 120).parts[1].geometry.triangles(), 0);
    animate(&mut gltf, 1, "translation", [[0.0; 3], [0.0, 2.0, 0.0]]);
    assert!(simplify(&scene(&gltf), 120).parts[1].geometry.triangles() >= 16);
}

#[test]
fn parts_that_meet_at_rest_and_move_apart_are_not_welded() {
    let mut gltf = one_object(&square(1), matte());
    gltf.object("door", &square(1), matte());
    gltf.json["nodes"][1]["translation"] = json!([2, 0, 0]);
    let points = |gltf: &Gltf| {
        let scene = scene(gltf);
        Surface::new(&scene.asset.model, &scene.asset.materials).points.len()
    };
    assert_eq!(points(&gltf), 6);
    animate(&mut gltf, 1, "translation", [[2.0, 0.0, 0.0], [3.0, 0.0, 0.0]]);
    assert_eq!(points(&gltf), 8);
}

#[test]
fn a_shared_mesh_is_simplified_once_and_counts_as_often_as_it_is_drawn() {
    let mut gltf = one_object(&Shape::ball(16, 12, 0.2), matte());
    gltf.root(json!({ "mesh": 0, "translation": [3, 0, 0], "scale": [-1, 1, 1] }));
    gltf.root(json!({ "mesh": 0, "translation": [0, 3, 0], "rotation": [0, 0, 1, 0] }));
    let scene = scene(&gltf);
    let model = simplify(&scene, 100);
    assert_eq!((model.parts[0].geometry.triangles(), model.triangles()), (32, 96));
    assert!((compare(&scene, &model).1 - 1.0).abs() < 0.03);
    let written = Gltf::from_glb(&scene.asset.with_meshes(&model).unwrap()).json;
    assert_eq!(
        (written["meshes"].as_array().unwrap().len(), &written["nodes"]),
        (1, &gltf.json["nodes"])
    );
}
