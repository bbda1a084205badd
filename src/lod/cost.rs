//! A deterministic model of frame time, in scalar arithmetic operations.
//!
//! Timings would make a bake depend on its machine, which is rarely the target anyway.

use std::f64::consts::PI;

use crate::asset::Model;
use crate::scene::{CostProfile, Framing, Shading};
use crate::shader::ShaderCost;

const SAMPLES_PER_PIXEL: f64 = 4.0;

/// What one material's triangles give a GPU to do, averaged over all directions and variants.
#[derive(Clone, Copy, Debug, Default)]
pub struct Workload {
    pub vertices: f64,
    pub triangles: f64,
    /// Shader invocations: a whole block of pixels for each that a triangle touches.
    pub fragments: f64,
}

impl Workload {
    /// For each size, a workload for each material.
    pub fn of(
        model: &Model,
        shadings: &[Shading],
        framings: &[Framing],
        block: [u32; 2],
    ) -> Vec<Vec<Self>> {
        let mut workloads = vec![vec![Self::default(); shadings.len()]; framings.len()];
        let scales: Vec<f64> = framings.iter().map(|framing| framing.scale()).collect();
        for part in &model.parts {
            let geometry = &part.geometry;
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
                    let shaded = shapes
                        .iter()
                        .map(|(area, edges)| shaded(area * scale * scale, edges * scale, block));
                    let (shaded, share) = (shaded.sum::<f64>(), 1.0 / model.variants() as f64);
                    for material in part.materials() {
                        let sides = if shadings[material].double_sided { 1.0 } else { 0.5 };
                        let workload = &mut workloads[material];
                        workload.fragments += share * sides * shaded;
                        workload.vertices += share * points.len() as f64;
                        workload.triangles += share * shapes.len() as f64;
                    }
                }
            }
        }
        workloads
    }

    /// That of running the shader.
    pub fn shading_cost(self, shader: ShaderCost) -> f64 {
        self.vertices * shader.vertex + self.fragments * shader.fragment
    }

    /// The part of the cost that the shader decides. Each further pass draws the mesh again.
    pub fn price(self, shader: ShaderCost, profile: &CostProfile) -> f64 {
        self.shading_cost(shader) + shader.extra_passes as f64 * self.drawing_cost(profile)
    }

    pub fn cost(self, shader: ShaderCost, profile: &CostProfile) -> f64 {
        self.drawing_cost(profile) + self.price(shader, profile)
    }

    fn drawing_cost(self, profile: &CostProfile) -> f64 {
        self.triangles * profile.triangle + self.fragments * profile.fragment
    }
}

/// The fragments that a triangle is expected to shade, from its area and perimeter in pixels.
fn shaded(area: f64, perimeter: f64, block: [u32; 2]) -> f64 {
    // Over all directions, projection leaves half an area and π/4 of a length.
    let (area, perimeter, [width, height]) =
        (area / 2.0, perimeter * PI / 4.0, block.map(f64::from));
    // The blocks that a convex shape meets. Each is shaded only if a sample in it is hit.
    let touched = (area + perimeter / PI * (width + height)) / (width * height) + 1.0;
    width * height * touched * (1.0 - (-area * SAMPLES_PER_PIXEL / touched).exp())
}
