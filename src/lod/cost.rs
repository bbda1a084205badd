//! A deterministic model of frame time, in scalar arithmetic operations.
//!
//! Timings would make a bake depend on its machine, which is rarely the target anyway.

use std::f64::consts::PI;

use crate::asset::Model;
use crate::scene::{Framing, Shading};
use crate::shader::ShaderCost;

/// Assembling, clipping and setting up one triangle, whether it shows or not.
const TRIANGLE: f64 = 400.0;
/// Depth-testing and writing one fragment.
const FRAGMENT: f64 = 16.0;
const SAMPLES_PER_PIXEL: f64 = 4.0;

/// What one material's triangles give a GPU to do, averaged over all directions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Workload {
    vertices: f64,
    triangles: f64,
    /// Shader invocations: four for each 2×2 quad that a triangle touches.
    pub fragments: f64,
}

impl Workload {
    /// For each size, a workload for each material.
    pub fn of(model: &Model, shadings: &[Shading], framings: &[Framing]) -> Vec<Vec<Self>> {
        let mut workloads = vec![vec![Self::default(); shadings.len()]; framings.len()];
        let scales: Vec<f64> = framings.iter().map(|framing| framing.scale()).collect();
        for part in &model.parts {
            let geometry = &part.geometry;
            let sides = if shadings[part.material].double_sided { 1.0 } else { 0.5 };
            for transform in &part.transforms {
                let points: Vec<_> =
                    geometry.vertices.iter().map(|it| transform.point(it.position)).collect();
                let shapes = geometry.faces().iter().map(|face| {
                    let [a, b, c] = face.map(|index| points[index as usize].cast::<f64>());
                    (
                        (b - a).cross(&(c - a)).norm() / 2.0,
                        (b - a).norm() + (c - b).norm() + (a - c).norm(),
                    )
                });
                let shapes: Vec<(f64, f64)> = shapes.collect();
                for (workloads, &scale) in workloads.iter_mut().zip(&scales) {
                    let quads = shapes
                        .iter()
                        .map(|(area, edges)| quads(area * scale * scale, edges * scale));
                    let workload = &mut workloads[part.material];
                    workload.fragments += 4.0 * sides * quads.sum::<f64>();
                    workload.vertices += points.len() as f64;
                    workload.triangles += shapes.len() as f64;
                }
            }
        }
        workloads
    }

    /// The part of the cost that the shader decides.
    pub fn shading_cost(self, shader: ShaderCost) -> f64 {
        self.vertices * shader.vertex + self.fragments * shader.fragment
    }

    pub fn cost(self, shader: ShaderCost) -> f64 {
        self.triangles * TRIANGLE + self.fragments * FRAGMENT + self.shading_cost(shader)
    }
}

/// The quads that a triangle is expected to shade, from its area and perimeter in pixels.
fn quads(area: f64, perimeter: f64) -> f64 {
    // Over all directions, projection leaves half an area and π/4 of a length.
    let (area, perimeter) = (area / 2.0, perimeter * PI / 4.0);
    // The cells of side 2 that a convex shape meets. Each is shaded only if a sample in it is hit.
    let touched = area / 4.0 + perimeter / PI + 1.0;
    touched * (1.0 - (-area * SAMPLES_PER_PIXEL / touched).exp())
}
