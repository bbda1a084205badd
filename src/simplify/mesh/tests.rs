use std::collections::BTreeMap;

use nalgebra::Vector3;
use serde_json::json;

use super::collapse::Collapse;
use super::surface::PointId;
use super::*;
use crate::asset::testing::{Gltf, Shape, load, rich_material, square};
use crate::render::{Drawable, Sampling};
use crate::scene::Camera;

const LENS: Lens = Lens { field_of_view: 60.0, screen_height: 1080.0 };

fn scene(gltf: &Gltf) -> Scene {
    Scene::new(load(gltf)).unwrap()
}

fn whole_chain(scene: &Scene) -> MeshChain<'_> {
    let renderer = Renderer::new().unwrap();
    let programs = renderer.source_programs(scene).unwrap();
    mesh_chain(
        scene,
        &renderer,
        &programs,
        &Goal { lens: LENS, sizes: &[32.0], seed: 0 },
        |_, _| Ok(0.0),
    )
    .unwrap()
}

/// The surface as it stands.
fn model(scene: &Scene, surface: &Surface) -> Model {
    let mut chain = MeshChain::new(scene, 1, surface);
    chain.close(surface);
    chain.model(chain.len() - 1)
}

fn allowed(surface: &Surface) -> Vec<Collapse> {
    let points = (0..surface.points.len() as u32).map(PointId);
    let edges = points
        .flat_map(|from| surface.neighbours(from).into_iter().map(move |to| Collapse { from, to }));
    edges.filter(|&collapse| surface.allows(collapse)).collect()
}

/// Scores a sample of collapses of an already damaged mesh both ways. Returns the worst
/// disagreement, relative to the score or to a typical one if that is larger.
fn disagreement_with_a_full_render(scene: &Scene) -> f64 {
    let renderer = Renderer::new().unwrap();
    let programs = renderer.source_programs(scene).unwrap();
    let (views, framing) =
        (View::fresh(6, &mut Purpose::MeshChain(0).random(0)), LENS.framing(64.0));
    let scorer = Scorer::new(&renderer, scene, &programs);
    let stage = scorer
        .stage(
            &mut Soup::new(&Surface::new(&scene.asset.model), scene.shadings.len()),
            &views,
            framing,
        )
        .unwrap();
    let damaged = || {
        let mut surface = Surface::new(&scene.asset.model);
        for step in 0..20 {
            let allowed = allowed(&surface);
            surface.apply(allowed[step * 97 % allowed.len()]);
        }
        surface
    };
    let all = allowed(&damaged());
    let collapses: Vec<Collapse> = all.iter().copied().step_by(all.len() / 40).collect();
    let scores = scorer.score(&stage, &damaged(), &collapses).unwrap();

    let cameras: Vec<Camera> = views.iter().map(|view| Camera::new(view, framing)).collect();
    let draw = |model: &Model| {
        renderer.draw(
            Drawable { mesh: &renderer.upload(model), programs: &programs },
            &cameras,
            Sampling::Grid(SAMPLES_PER_SIDE),
        )
    };
    let reference = draw(&scene.asset.model);
    let error = |surface: &Surface| -> f64 {
        renderer
            .differences(&reference, &draw(&model(scene, surface)))
            .unwrap()
            .iter()
            .map(|it| it.sum_of_squares)
            .sum()
    };
    let before = error(&damaged());
    let change = |&collapse: &Collapse| {
        let mut surface = damaged();
        surface.apply(collapse);
        error(&surface) - before
    };
    let changes: Vec<f64> = collapses.iter().map(change).collect();
    let typical = changes.iter().map(|change| change.abs()).sum::<f64>() / changes.len() as f64;
    assert!(typical > 0.1, "the collapses must show");
    scores
        .iter()
        .zip(changes)
        .map(|(score, change)| (score - change).abs() / change.abs().max(typical))
        .fold(0.0, f64::max)
}

const AGREEMENT: f64 = 0.02;

#[test]
fn the_score_of_a_collapse_agrees_with_a_full_render() {
    // A small ball and its mirror image, which hide the large one and are hidden by it.
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("large", &Shape::ball(14, 10, 0.15), material);
    gltf.object(
        "small",
        &Shape::ball(8, 6, 0.0),
        json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }),
    );
    gltf.json["nodes"][1] =
        json!({ "mesh": 1, "translation": [1.7, 0, 0], "scale": [0.5, 0.5, 0.5] });
    gltf.root(json!({ "mesh": 1, "translation": [-1.7, 0, 0], "scale": [-0.5, 0.5, 0.5] }));
    let disagreement = disagreement_with_a_full_render(&scene(&gltf));
    assert!(disagreement < AGREEMENT, "{disagreement}");
}

/// The scorer knows the two nearest surfaces, which is all that a sheet before a backdrop has.
#[test]
fn the_score_agrees_where_back_faces_show_or_the_front_is_see_through() {
    let found = ["OPAQUE", "MASK", "BLEND"].map(|mode| {
        let mut gltf = Gltf::default();
        let mut material = rich_material(&mut gltf);
        (material["alphaMode"], material["doubleSided"]) = (json!(mode), json!(true));
        let mut sheet = square(7);
        sheet.uvs.iter_mut().for_each(|uv| *uv = uv.map(|it| it * it));
        gltf.object("sheet", &sheet, material);
        gltf.object("backdrop", &square(3), json!({ "doubleSided": true }));
        gltf.json["nodes"][1]["translation"] = json!([0.3, 0.2, -0.4]);
        disagreement_with_a_full_render(&scene(&gltf))
    });
    assert!(found.iter().all(|&disagreement| disagreement < AGREEMENT), "{found:?}");
}

/// A closed ball with a UV seam, whose halves are two meshes of different materials and places.
fn split_ball() -> Scene {
    let ball = Shape::ball(20, 14, 0.1);
    let (top, bottom) = ball.indices.split_at(ball.indices.len() / 2);
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("top", &Shape { indices: top.to_vec(), ..ball.clone() }, material);
    let positions = ball.positions.iter().map(|position| position.map(|x| x * 2.0)).collect();
    gltf.object(
        "bottom",
        &Shape { indices: bottom.to_vec(), positions, normals: vec![], ..ball },
        json!({}),
    );
    gltf.json["nodes"][1]["scale"] = json!([0.5, 0.5, 0.5]);
    scene(&gltf)
}

#[test]
fn the_score_of_a_collapse_across_materials_agrees_with_a_full_render() {
    // In a pixel where two materials change, each change is squared alone.
    let disagreement = disagreement_with_a_full_render(&split_ball());
    assert!(disagreement < 0.08, "{disagreement}");
}

/// Each triangle's corners, placed, and the sum of their normals.
fn placed_triangles(model: &Model) -> Vec<([Vector3<f32>; 3], Vector3<f32>)> {
    let triangles = model.parts.iter().flat_map(|part| {
        part.geometry.faces().iter().map(|face| {
            let corners = face
                .map(|index| part.transforms[0].vertex(&part.geometry.vertices[index as usize]));
            (
                corners.map(|it| it.position.into()),
                corners.iter().map(|it| Vector3::from(it.normal)).sum(),
            )
        })
    });
    triangles.collect()
}

#[test]
fn no_candidate_has_a_crack_or_a_flipped_face() {
    let scene = split_ball();
    let chain = whole_chain(&scene);
    assert!(
        chain.len() > 50
            && chain.len() <= chain::MAX_CANDIDATES
            && chain.triangles(chain.len() - 1) < 20
    );
    for candidate in 1..chain.len() {
        let model = chain.model(candidate);
        assert!(
            model.triangles() == chain.triangles(candidate)
                && model.triangles() < chain.triangles(candidate - 1)
        );
        let mut balance = BTreeMap::new();
        for ([a, b, c], normal) in placed_triangles(&model) {
            assert!(
                (b - a).cross(&(c - a)).dot(&normal) >= 0.0,
                "candidate {candidate} has a flipped face"
            );
            for edge in [[a, b], [b, c], [c, a]] {
                let [from, to] =
                    edge.map(|point| <[f32; 3]>::from(point).map(|x| (x * 1e4).round() as i32));
                *balance.entry((from.min(to), from.max(to))).or_insert(0) +=
                    if from < to { 1 } else { -1 };
            }
        }
        assert!(balance.values().all(|&sum| sum == 0), "candidate {candidate} has an open edge");
    }
}

#[test]
fn the_image_keeps_a_painted_spot_that_geometry_cannot_see() {
    let mut shape = square(12);
    let spot = shape.positions[4 * 13 + 5];
    shape.colors = shape
        .positions
        .iter()
        .map(|&at| if at == spot { [1.0, 0.0, 0.0] } else { [1.0; 3] })
        .collect();
    let mut gltf = Gltf::default();
    gltf.object("square", &shape, json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }));
    let scene = scene(&gltf);
    let chain = whole_chain(&scene);
    let model =
        chain.model((0..chain.len()).find(|&candidate| chain.triangles(candidate) <= 24).unwrap());
    let has = |position: [f32; 3]| {
        model.parts[0].geometry.vertices.iter().any(|it| it.position == position)
    };
    assert!(
        has(spot)
            && [[-1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, -1.0, 0.0], [1.0, 1.0, 0.0]]
                .into_iter()
                .all(has)
    );
    let painted =
        model.parts[0].geometry.vertices.iter().find(|it| it.position == spot).unwrap().color;
    assert_eq!(painted, [1.0, 0.0, 0.0, 1.0]);
}

/// A square of four cells whose left and right halves are different UV charts, and the collapse
/// of its centre onto the point at `target`.
fn collapse_on_a_seam(target: [f32; 2]) -> Vec<crate::asset::Vertex> {
    let mut shape = Shape::default();
    for chart in [0.0, 1.0] {
        let half = Shape::grid(1, 2, |u, v| Vector3::new(u - 1.0 + chart, 1.0 - 2.0 * v, 0.0));
        shape.indices.extend(half.indices.iter().map(|index| index + shape.positions.len() as u32));
        shape.uvs.extend(half.uvs.iter().map(|&[u, v]| [u + 10.0 * chart, v]));
        shape.positions.extend(half.positions);
    }
    let mut gltf = Gltf::default();
    gltf.object("seam", &shape, json!({}));
    let scene = scene(&gltf);
    let mut surface = Surface::new(&scene.asset.model);
    let at = |[x, y]: [f32; 2]| {
        surface.wedges.iter().find(|it| it.vertex.position == [x, y, 0.0]).unwrap().point
    };
    surface.apply(Collapse { from: at([0.0, 0.0]), to: at(target) });
    model(&scene, &surface).parts.remove(0).geometry.vertices
}

#[test]
fn a_collapse_along_a_seam_leaves_each_side_its_own_uvs() {
    let vertices = collapse_on_a_seam([0.0, 1.0]);
    assert_eq!(vertices.len(), 10);
    let mut uvs: Vec<_> =
        vertices.iter().filter(|it| it.position == [0.0, 1.0, 0.0]).map(|it| it.uv[0]).collect();
    uvs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert_eq!(uvs, [[1.0, 0.0], [10.0, 0.0]]);
}

#[test]
fn a_collapse_across_a_seam_takes_the_other_chart_along() {
    let vertices = collapse_on_a_seam([1.0, 0.0]);
    assert!(vertices.iter().all(|it| it.position != [0.0; 3]));
    assert!(vertices.iter().any(|it| it.position == [1.0, 0.0, 0.0] && it.uv[0] == [1.0, 0.5]));
}
