//! What collapses do to attributes, where no image judges them.

use super::*;
use crate::simplify::mesh::collapse::Collapse;
use crate::simplify::mesh::queue::Queue;
use crate::simplify::mesh::surface::PointId;

/// A flat plate. Its last column of points is close to the one before, with a bevel's normals and a quarter
/// of the texture between them.
fn plate() -> Scene {
    let mut shape = Shape::grid(4, 8, |u, v| Vector3::new((u - 0.75).min(0.001), 0.5 - v, 0.0));
    for (normal, position) in shape.normals.iter_mut().zip(&shape.positions) {
        *normal = if position[0] > 0.0 { [0.6, 0.0, 0.8] } else { [0.0, 0.0, 1.0] };
    }
    textured(&shape)
}

fn textured(shape: &Shape) -> Scene {
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("plate", shape, material);
    scene(&gltf)
}

fn point(surface: &Surface, [x, y]: [f32; 2]) -> PointId {
    surface.wedges.iter().find(|it| it.vertex.position == [x, y, 0.0]).unwrap().point
}

#[test]
fn attributes_drift_only_where_they_are_not_linear() {
    let scene = plate();
    let surface = Surface::new(&scene.asset.model, &scene.asset.materials);
    let drift =
        |from, to| surface.drift(Collapse { from: point(&surface, from), to: point(&surface, to) });
    let (within, outwards) = (drift([-0.5, 0.0], [-0.25, 0.0]), drift([0.0, 0.0], [0.001, 0.0]));
    assert!(within.shade < 1e-10 && within.slide < 1e-10, "{within:?}");
    // Three triangles of the face turn by 0.6 across and 0.2 along their normal. The radius squared is 0.39.
    let area = 3.0 * 0.25 * 0.125 / 2.0 / 0.391;
    assert!((outwards.shade / (0.4 * area / 6.0) - 1.0).abs() < 0.03, "{outwards:?}");
    assert!(outwards.slide > 1e-4, "{outwards:?}");
}

#[test]
fn a_texture_does_not_slide_for_the_hard_edges_that_it_crosses() {
    let smooth = Shape::grid(4, 4, |u, v| Vector3::new(u, -v, 0.0));
    let corners = || smooth.indices.iter().map(|&it| it as usize);
    let faceted = Shape {
        positions: corners().map(|it| smooth.positions[it]).collect(),
        uvs: corners().map(|it| smooth.uvs[it]).collect(),
        normals: (0..corners().len()).map(|it| [0.01 * (it / 3) as f32, 0.0, 1.0]).collect(),
        indices: (0..corners().len() as u32).collect(),
        ..smooth.clone()
    };
    let scene = textured(&faceted);
    let surface = Surface::new(&scene.asset.model, &scene.asset.materials);
    let from = point(&surface, [0.5, -0.5]);
    for to in [[0.25, -0.5], [0.75, -0.5], [0.5, -0.25], [0.5, -0.75]] {
        let drift = surface.drift(Collapse { from, to: point(&surface, to) });
        assert!(drift.slide < 1e-10, "{to:?}: {drift:?}");
    }
}

#[test]
fn a_large_face_does_not_take_its_bevels_normal() {
    let scene = plate();
    let surface = Surface::new(&scene.asset.model, &scene.asset.materials);
    let (mut queue, corner) = (Queue::new(&surface), point(&surface, [0.0, 0.0]));
    queue.restart(f32::INFINITY, Some(1.0 / 64.0));
    let first = queue.shortlist(&surface, 1).into_iter().find(|it| it.from == corner).unwrap();
    assert!([0.125, -0.125].map(|y| point(&surface, [0.0, y])).contains(&first.to));
}
