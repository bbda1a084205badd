//! Garland and Heckbert's quadrics ("Surface Simplification Using Quadric Error Metrics", 1997).
//! They shortlist collapses for the image to judge, and order those that it cannot tell apart.

use nalgebra::{Matrix4, Vector3};
use rayon::prelude::*;

use super::collapse::Collapse;
use super::surface::{PointId, Surface, WedgeId};

/// For each point, the sum of squared distances to the planes that it stands for, times their area.
pub struct Quadrics(Vec<Matrix4<f64>>);

impl Quadrics {
    pub fn new(surface: &Surface) -> Self {
        Self(
            (0..surface.points.len() as u32)
                .into_par_iter()
                .map(|point| Self::at(surface, PointId(point)))
                .collect(),
        )
    }

    /// Starts these points again from the surface as it now is.
    pub fn refresh(&mut self, surface: &Surface, points: &[PointId]) {
        let fresh: Vec<Matrix4<f64>> =
            points.par_iter().map(|&point| Self::at(surface, point)).collect();
        points.iter().zip(fresh).for_each(|(point, quadric)| self.0[point.index()] = quadric);
    }

    fn at(surface: &Surface, point: PointId) -> Matrix4<f64> {
        let position = surface.points[point.index()].position;
        let mut sum = Matrix4::zeros();
        for (_, corners @ [a, b, c]) in surface.fan(point) {
            let normal = surface.normal(corners);
            sum += plane(normal, position, normal.norm() / 2.0);
            // An edge that no other triangle shares wedge for wedge is a border or a seam. A
            // plane that stands on it keeps it from drifting within the surface.
            let shared = |end: WedgeId, at: usize| {
                surface.fan(point).any(|(_, it)| it[0] == a && it[at] == end)
            };
            for end in [(b, 2), (c, 1)].into_iter().filter(|&(end, at)| !shared(end, at)) {
                let edge = surface.position(end.0) - position;
                sum += plane(edge.cross(&normal), position, edge.norm_squared() / 2.0);
            }
        }
        sum
    }

    pub fn error(&self, surface: &Surface, collapse: Collapse) -> f64 {
        let target = surface.points[collapse.to.index()].position.cast::<f64>().push(1.0);
        target.dot(&(self.0[collapse.from.index()] * target)).max(0.0)
    }

    pub fn apply(&mut self, collapse: Collapse) {
        let moved = self.0[collapse.from.index()];
        self.0[collapse.to.index()] += moved;
    }
}

fn plane(normal: Vector3<f32>, through: Vector3<f32>, weight: f32) -> Matrix4<f64> {
    let normal = normal.cast::<f64>().try_normalize(0.0).unwrap_or_default();
    let plane = normal.push(-normal.dot(&through.cast()));
    plane * plane.transpose() * f64::from(weight)
}
