//! The meshes that simplifiers are known to break.

use std::f32::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};

use super::*;

fn moved(scale: f32, [x, y, z]: [f32; 3]) -> impl Fn(Vector3<f32>) -> Vector3<f32> {
    move |point| point * scale + Vector3::new(x, y, z)
}

fn volume(model: &Model) -> f32 {
    placed_triangles(model).iter().map(|([a, b, c], _)| a.dot(&b.cross(c)) / 6.0).sum()
}

#[test]
fn the_fit_recovers_the_volume_and_outline_that_collapses_lose() {
    let scene = scene(&one_object(&Shape::ball(32, 24, 0.0), matte()));
    let model = simplify(&scene, 40);
    // With its corners on the sphere, no mesh of 40 triangles holds more than 79% of it.
    let kept = volume(&model) / volume(&scene.asset.model);
    let (_, coverage) = compare(&scene, &model);
    assert!((0.92..1.03).contains(&kept) && (coverage - 1.0).abs() < 0.02, "{kept} {coverage}");
    // No light has been fitted into the normals: they still point away from the centre.
    for vertex in &model.parts[0].geometry.vertices {
        assert!(
            Vector3::from(vertex.normal).dot(&Vector3::from(vertex.position).normalize()) > 0.97
        );
    }
}

#[test]
fn the_fit_moves_uvs_and_colours_to_where_the_image_wants_them() {
    // Each bends along the square, so the values at its corners are not the best for two triangles.
    let mut shape = square(8);
    shape.colors = shape.uvs.iter().map(|&[_, v]| [0.3 + 0.6 * (PI * v).sin(); 3]).collect();
    let tinted = simplify(&scene(&one_object(&shape, matte())), 2);
    let tints: Vec<f32> = tinted.parts[0].geometry.vertices.iter().map(|it| it.color[0]).collect();
    // The corners start at 0.3, and the mean over the square is 0.68.
    assert!((tints.iter().sum::<f32>() / 4.0 - 0.68).abs() < 0.07, "{tints:?}");

    let mut shape = square(8);
    shape.uvs.iter_mut().for_each(|[u, _]| *u = 0.2 + 0.5 * *u + 0.1 * (PI * *u).sin());
    let mut gltf = Gltf::default();
    let ramp = gltf.texture(64, |u, _| [u, 1.0 - u, 0.8, 1.0]);
    gltf.object(
        "square",
        &shape,
        json!({ "pbrMetallicRoughness": { "baseColorTexture": ramp, "metallicFactor": 0 } }),
    );
    let mapped = simplify(&scene(&gltf), 2);
    let slides = mapped.parts[0]
        .geometry
        .vertices
        .iter()
        .map(|it| it.uv[0][0] - 0.45 - 0.25 * it.position[0]);
    // The corners start on the straight line, and the mean over the square is 0.064 above it.
    let slide = slides.sum::<f32>() / 4.0;
    // So faint a pull is damped, and gets part of the way.
    assert!((0.02..0.08).contains(&slide), "{slide}");
}

#[test]
fn flat_faces_lose_their_triangles_and_keep_their_corners_in_place() {
    let quarter = std::f32::consts::FRAC_PI_2;
    let turns = [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [3.0, 0.0], [0.0, 1.0], [0.0, 3.0]];
    let sides = turns.map(|[x, y]| {
        let turn = nalgebra::Rotation3::from_euler_angles(x * quarter, y * quarter, 0.0);
        (Shape { normals: vec![], uvs: vec![], ..square(8) }, move |point: Vector3<f32>| {
            (turn * (point + Vector3::z())).map(|it| (it * 8.0).round() / 8.0)
        })
    });
    let scene = scene(&one_object(&joined(sides), matte()));
    let constraints = Constraints::default();
    let model =
        simplify_for(&scene, 24, &Goal { care: Care::FINAL, ..goal(&[32.0], &constraints) });
    assert!(model.triangles() <= 24);
    let (difference, _) = compare(&scene, &model);
    assert!(difference < 1e-3, "{difference}");
}

#[test]
fn triangles_go_to_the_part_that_needs_them() {
    let mut gltf = one_object(&Shape::ball(24, 16, 0.3), matte());
    gltf.object("floor", &joined([(square(20), moved(1.0, [0.0, 0.0, -1.4]))]), json!({}));
    let model = simplify(&scene(&gltf), 120);
    let floor = model.parts[1].geometry.triangles();
    assert!(floor <= 10 && model.triangles() >= 118, "{floor}");
}

#[test]
fn what_no_view_sees_goes_and_the_bottom_of_a_deep_well_stays() {
    // A ball with a well five times as deep as it is wide, a coin at its bottom, and a buried one.
    let well = Shape::lathe(16, 24, |_, v| match v * 3.0 {
        t if t < 0.25 => [0.6 * t, -0.5],
        t if t < 1.0 => [0.15, -0.5 + 1.49 * (t - 0.25) / 0.75],
        t => [
            (0.15 + (PI - 0.15) * (t - 1.0) / 2.0).sin(),
            (0.15 + (PI - 0.15) * (t - 1.0) / 2.0).cos(),
        ],
    });
    let mut gltf = one_object(&well, matte());
    for (name, place) in [("in the well", [0.0, -0.42, 0.0]), ("buried", [0.5, -0.2, 0.0])] {
        gltf.object(
            name,
            &joined([(Shape::ball(8, 6, 0.0), moved(0.1, place))]),
            json!({ "emissiveFactor": [1, 0.8, 0] }),
        );
    }
    let model = simplify_for(&scene(&gltf), 300, &goal(&[96.0], &Constraints::default()));
    assert!(model.parts[1].geometry.triangles() >= 4 && model.parts[2].geometry.triangles() == 0);
    let deep = |it: &&crate::asset::Vertex| {
        it.position[1] < -0.3
            && it.position[1] > -0.7
            && it.position[0].hypot(it.position[2]) < 0.25
    };
    assert!(model.parts[0].geometry.vertices.iter().filter(deep).count() >= 3);
}

#[test]
fn tiny_parts_go_and_the_last_never_does() {
    let specks = (0..30).map(|at| {
        (
            Shape::ball(4, 3, 0.0),
            moved(0.005, [1.1 * (at as f32).cos(), 1.1 * (at as f32).sin(), 0.0]),
        )
    });
    let mut gltf = one_object(&Shape::ball(16, 12, 0.0), matte());
    gltf.object("specks", &joined(specks), matte());
    let scene = scene(&gltf);
    assert_eq!(simplify(&scene, 100).parts[1].geometry.triangles(), 0);
    assert!(simplify(&scene, 2).parts[0].geometry.triangles() > 0);
}

#[test]
fn flat_shaded_and_unwelded_meshes_simplify_as_welded_ones_do() {
    let ball = Shape::ball(24, 16, 0.1);
    let corners =
        |values: &[[f32; 3]]| ball.indices.iter().map(|&index| values[index as usize]).collect();
    let unwelded = Shape {
        positions: corners(&ball.positions),
        normals: corners(&ball.normals),
        indices: (0..ball.indices.len() as u32).collect(),
        ..Shape::default()
    };
    let [welded, unwelded, flat] =
        [ball.clone(), unwelded.clone(), Shape { normals: vec![], ..unwelded }].map(|shape| {
            let scene = scene(&one_object(&shape, matte()));
            let model = simplify(&scene, 80);
            assert!(model.triangles() >= 78 && open_edges(&model) == 0);
            compare(&scene, &model).0
        });
    assert!(unwelded < 1.15 * welded && flat < 1.3 * welded, "{welded} {unwelded} {flat}");
}

#[test]
fn mirrored_uvs_keep_their_fold_and_their_handedness() {
    let mut shape = square(8);
    shape.uvs.iter_mut().for_each(|[u, _]| *u = 0.1 + 1.6 * (*u - 0.5).abs());
    let mut gltf = Gltf::default();
    let (ramp, bump) = (
        gltf.texture(32, |u, _| [u, 0.5, 1.0 - u, 1.0]),
        gltf.texture(2, |_, _| [0.75, 0.6, 0.9, 1.0]),
    );
    gltf.object("square", &shape, json!({ "normalTexture": bump, "pbrMetallicRoughness": { "baseColorTexture": ramp, "metallicFactor": 0 } }));
    let scene = scene(&gltf);
    let model = simplify(&scene, 4);
    let geometry = &model.parts[0].geometry;
    for corners in
        geometry.faces().iter().map(|face| face.map(|index| geometry.vertices[index as usize]))
    {
        let side = corners.iter().map(|it| it.position[0]).sum::<f32>().signum();
        assert!(
            corners.iter().all(|it| it.tangent[3] == side && it.tangent[0] * side > 0.9),
            "{corners:?}"
        );
    }
    assert!(compare(&scene, &model).0 < 0.01);
}

#[test]
fn three_sheets_on_one_edge_stay_three() {
    let fin = |turn: f32| {
        Shape::grid(4, 4, |u, v| {
            Vector3::new(u * (turn * TAU).cos(), 1.0 - 2.0 * v, u * (turn * TAU).sin())
        })
    };
    let fins = joined([0.0, 1.0 / 3.0, 2.0 / 3.0].map(|turn| (fin(turn), moved(1.0, [0.0; 3]))));
    let scene = scene(&one_object(&fins, json!({ "doubleSided": true })));
    assert!(compare(&scene, &simplify(&scene, 6)).0 < 0.01);
}

#[test]
fn degenerate_and_duplicate_triangles_cost_nothing() {
    let mut shape = Shape::ball(12, 8, 0.1);
    let real = shape.indices.len() / 3 - 24;
    shape.indices.extend_from_within(..);
    shape.indices.extend([5, 5, 20, 30, 30, 30]);
    let scene = scene(&one_object(&shape, matte()));
    let model = simplify(&scene, real);
    assert!(model.triangles() == real && compare(&scene, &model).0 < 0.002);
}

#[test]
fn two_materials_keep_the_edge_between_them() {
    let mut gltf = Gltf::default();
    let halves = [(-1.0, [1, 0, 0, 1]), (0.0, [0, 0, 1, 1])].map(|(left, color)| {
        let half = Shape::grid(5, 10, |u, v| Vector3::new(left + u, 1.0 - 2.0 * v, 0.0));
        gltf.primitive(
            &half,
            json!({ "pbrMetallicRoughness": { "baseColorFactor": color, "metallicFactor": 0 } }),
        )
    });
    let mesh = gltf.push("meshes", json!({ "primitives": halves }));
    gltf.root(json!({ "mesh": mesh }));
    let scene = scene(&gltf);
    let model = simplify(&scene, 4);
    assert!(open_edges(&model) == 6 && compare(&scene, &model).0 < 0.01);
}

#[test]
fn parts_that_touch_stay_closed_and_in_touch() {
    let scene = scene(&one_object(
        &joined([-1.0, 1.0].map(|y| (Shape::ball(12, 10, 0.0), moved(1.0, [0.0, y, 0.0])))),
        matte(),
    ));
    let model = simplify(&scene, 80);
    assert!(open_edges(&model) == 0 && (compare(&scene, &model).1 - 1.0).abs() < 0.03);
    let below = |corners: &[Vector3<f32>; 3]| corners.iter().map(|it| it.y).sum::<f32>() < 0.0;
    let (lower, upper): (Vec<_>, Vec<_>) =
        placed_triangles(&model).into_iter().map(|(corners, _)| corners).partition(below);
    assert!(
        lower
            .as_flattened()
            .iter()
            .any(|a| upper.as_flattened().iter().any(|b| (a - b).norm() < 0.1))
    );
}

#[test]
fn leaf_cards_keep_their_coverage() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let cards = (0..240).map(|_| {
        let [centre, axis] =
            [0; 2].map(|_| Vector3::from_fn(|_, _| random.random_range(-1.0..1.0)));
        let turn = nalgebra::Rotation3::new(axis * 3.0);
        (Shape { normals: vec![], ..square(1) }, move |point: Vector3<f32>| {
            centre + turn * point * 0.1
        })
    });
    let mut gltf = Gltf::default();
    let leaf = gltf.texture(16, |u, v| [0.3, 0.7, 0.2, f32::from((u - 0.5).hypot(v - 0.5) < 0.45)]);
    let material = json!({ "alphaMode": "MASK", "doubleSided": true, "pbrMetallicRoughness": { "baseColorTexture": leaf, "metallicFactor": 0 } });
    gltf.object("leaves", &joined(cards), material);
    let scene = scene(&gltf);
    // As they are, a quarter of the triangles would cover about 30%.
    let (_, coverage) = compare(&scene, &simplify(&scene, 120));
    assert!((0.85..1.1).contains(&coverage), "{coverage}");
}

#[test]
fn the_rim_of_a_card_counts_only_where_no_texture_cuts_it_away() {
    let cut_rims = |mode: &str| {
        let mut gltf = Gltf::default();
        let leaf = gltf.texture(4, |u, _| [1.0, 1.0, 1.0, u]);
        gltf.object(
            "card",
            &square(2),
            json!({ "alphaMode": mode, "pbrMetallicRoughness": { "baseColorTexture": leaf } }),
        );
        let scene = scene(&gltf);
        let surface = Surface::new(&scene.asset.model, &scene.asset.materials);
        (0..9)
            .filter(|&point| surface.is_on_cut_rim(crate::simplify::mesh::surface::PointId(point)))
            .count()
    };
    assert_eq!(["OPAQUE", "MASK", "BLEND"].map(cut_rims), [0, 8, 8]);
}

#[test]
fn legs_thinner_than_a_pixel_keep_their_coverage() {
    let leg = || Shape::lathe(10, 8, |_, v| [0.025, -2.0 * v]);
    let legs = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]]
        .map(|[x, z]| (leg(), moved(1.0, [x, 0.0, z])));
    let scene = scene(&one_object(&joined(legs), matte()));
    let model = simplify(&scene, 32);
    let (_, coverage) = compare(&scene, &model);
    assert!((0.88..1.1).contains(&coverage), "{coverage}");
    let corners: std::collections::BTreeSet<_> = model.parts[0]
        .geometry
        .vertices
        .iter()
        .map(|it| it.position.map(|x| x.round() as i32))
        .collect();
    assert!(
        [[-1, -1], [-1, 1], [1, -1], [1, 1]]
            .iter()
            .all(|&[x, z]| corners.contains(&[x, 0, z]) && corners.contains(&[x, -2, z]))
    );
}
