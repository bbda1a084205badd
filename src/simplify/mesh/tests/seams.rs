//! What single collapses do at a seam.

use super::*;
use crate::simplify::mesh::collapse::Collapse;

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
    let mut surface = Surface::new(&scene.asset.model, &scene.asset.materials);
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
