mod cases;
mod chain;
mod controls;
mod drift;
mod motion;
mod properties;
mod score;
mod seams;

use std::collections::BTreeMap;

use nalgebra::Vector3;
use serde_json::json;

use super::surface::Surface;
use super::*;
use crate::asset::testing::{Gltf, Shape, load, rich_material, square};
use crate::render::{Drawable, Sampling};
use crate::scene::{Camera, Purpose, View};

const LENS: Lens = Lens { field_of_view: 60.0, screen_height: 1080.0 };

fn scene(gltf: &Gltf) -> Scene {
    Scene::new(load(gltf))
}

fn whole_chain(scene: &Scene) -> MeshChain {
    let renderer = Renderer::new().unwrap();
    mesh_chain(scene, &renderer, &goal(&[32.0], &Constraints::default()), |_, _| Ok(0.0)).unwrap()
}

/// The surface as it stands.
fn model(scene: &Scene, surface: &Surface) -> Model {
    let mut chain = MeshChain::new(scene, 1, surface, 0.0);
    chain.close(surface);
    chain.model(scene, chain.len() - 1)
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

/// Edges that more triangles run along one way than the other.
fn open_edges(model: &Model) -> usize {
    let mut balance = BTreeMap::new();
    for ([a, b, c], _) in placed_triangles(model) {
        for edge in [[a, b], [b, c], [c, a]] {
            let [from, to] =
                edge.map(|point| <[f32; 3]>::from(point).map(|x| (x * 1e4).round() as i32));
            *balance.entry((from.min(to), from.max(to))).or_insert(0) += from.cmp(&to) as i32;
        }
    }
    balance.values().filter(|&&sum| sum != 0).count()
}

fn goal<'a>(sizes: &'a [f64], constraints: &'a Constraints) -> Goal<'a> {
    Goal {
        lens: LENS,
        elevation: Elevation::new([-90.0, 90.0]).unwrap(),
        sizes,
        constraints,
        seed: 0,
        // These shapes are simple, so few samples do.
        care: Care::FINAL.times(0.2),
        branch: None,
    }
}

fn simplify_for(scene: &Scene, triangles: usize, goal: &Goal) -> Model {
    let renderer = Renderer::new().unwrap();
    simplify_to(scene, &renderer, goal, triangles, drop).unwrap()
}

fn simplify(scene: &Scene, triangles: usize) -> Model {
    let model = simplify_for(scene, triangles, &goal(&[32.0], &Constraints::default()));
    assert!((1..=triangles).contains(&model.triangles()), "{} triangles", model.triangles());
    model
}

/// At 32 pixels: a model's difference from the source, and its coverage as a share of the source's.
fn compare(scene: &Scene, model: &Model) -> (f64, f64) {
    let renderer = Renderer::new().unwrap();
    let programs = renderer.source_programs(scene).unwrap();
    let views = View::fresh(24, &mut Purpose::Verify(0).random(0));
    let cameras: Vec<Camera> =
        views.iter().map(|view| Camera::new(view, LENS.framing(32.0))).collect();
    let [source, level] = [&scene.asset.model, model].map(|it| {
        renderer.draw(
            Drawable { mesh: &renderer.upload(it), programs: &programs },
            &cameras,
            Sampling::Grid(4),
        )
    });
    let coverage = |pictures: &[crate::render::Picture]| -> f64 {
        pictures
            .iter()
            .flat_map(|it| it.pixels(&renderer.gpu).unwrap())
            .map(|pixel| f64::from(pixel[3]))
            .sum()
    };
    let squares: f64 =
        renderer.differences(&source, &level).unwrap().iter().map(|it| it.mean_square()).sum();
    ((squares / 24.0).sqrt(), coverage(&level) / coverage(&source))
}

fn matte() -> serde_json::Value {
    json!({ "pbrMetallicRoughness": { "metallicFactor": 0, "baseColorFactor": [0.7, 0.7, 0.7, 1] } })
}

fn one_object(shape: &Shape, material: serde_json::Value) -> Gltf {
    let mut gltf = Gltf::default();
    gltf.object("object", shape, material);
    gltf
}

/// One shape of several, each moved by its function.
fn joined<F: Fn(Vector3<f32>) -> Vector3<f32>>(
    pieces: impl IntoIterator<Item = (Shape, F)>,
) -> Shape {
    let mut whole = Shape::default();
    for (piece, place) in pieces {
        whole
            .indices
            .extend(piece.indices.iter().map(|index| index + whole.positions.len() as u32));
        whole
            .positions
            .extend(piece.positions.iter().map(|&it| <[f32; 3]>::from(place(it.into()))));
        whole.normals.extend(piece.normals);
        whole.uvs.extend(piece.uvs);
    }
    whole
}
