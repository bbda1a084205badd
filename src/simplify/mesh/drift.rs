//! How far a collapse moves the attributes at the place that it leaves, for where no image judges it.
//!
//! Quadrics see positions alone. To them a narrow bevel is free to go, though the large face beside it then
//! takes the bevel's normal, and a chart may slide wherever the surface is flat.

use nalgebra::{Matrix3, Vector2, Vector3};
use smallvec::SmallVec;

use super::collapse::Collapse;
use super::surface::{Surface, WedgeId};
use crate::asset::Vertex;

/// The mean of a squared weight that falls from one at a triangle's corner to nothing at the far edge.
const FALLOFF: f32 = 1.0 / 6.0;

/// Squares, each times the area that it shows on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Drift {
    /// Of normals and colours.
    pub shade: f32,
    /// Of textures, in lengths along the surface.
    pub slide: f32,
}

impl Surface<'_> {
    pub fn drift(&self, collapse: Collapse) -> Drift {
        let (mut drift, edges) = (Drift::default(), self.edges(collapse));
        let fan = self.fan(collapse.from).map(|(_, corners)| corners);
        let mut surviving: SmallVec<[[WedgeId; 3]; 12]> =
            fan.filter(|&it| !self.vanishes(collapse, it)).collect();
        surviving.sort_unstable_by_key(|corners| corners[0]);
        let placed: SmallVec<[_; 12]> =
            surviving.iter().filter_map(|&it| Some((self.weights(collapse, it)?, it))).collect();
        for side in surviving.chunk_by(|a, b| a[0] == b[0]) {
            let old = self.wedge(side[0][0]);
            let change = |of: fn(&Vertex) -> Vector3<f32>| {
                // An attribute goes on across the seams of others, and the place may end up beyond one.
                let continuous = placed.iter().filter(|(_, corners)| {
                    let other = self.wedge(corners[0]);
                    other.part == old.part && of(&other.vertex) == of(&old.vertex)
                });
                let nearest = continuous.max_by(|a, b| a.0.min().total_cmp(&b.0.min()));
                let Some(&(weights, [a, b, c])) = nearest else { return 0.0 };
                // At a border, the place may be left outside all triangles.
                let weights = weights.map(|it| it.max(0.0));
                let corners =
                    [&self.carried(a, &edges), &self.wedge(b).vertex, &self.wedge(c).vertex];
                // Differences first, so that equal values leave no rounding to decide between equal collapses.
                let differences =
                    Matrix3::from_columns(&corners.map(|it| of(it) - of(&old.vertex)));
                (differences * (weights / weights.sum())).norm_squared()
            };
            let area: f32 = side.iter().map(|&it| self.normal(it).norm() / 2.0).sum();
            let material = &self.materials[self.part(side[0][0]).material];
            drift.shade += FALLOFF * area * change(|it| it.normal.into());
            if material.key.vertex_colors {
                drift.shade +=
                    FALLOFF * area * change(|it| Vector3::from_row_slice(&it.color[..3]));
            }
            let chart: f32 = side.iter().map(|&it| self.chart_area(it)).sum();
            if chart > 0.0 && !material.maps.is_empty() {
                let slide = change(|it| Vector2::from(it.uv[0]).push(0.0)) * area / chart;
                drift.slide += FALLOFF * area * slide.min(area);
            }
        }
        drift
    }

    /// Those of the place that a collapse leaves, in what it makes of a triangle.
    fn weights(&self, collapse: Collapse, [_, b, c]: [WedgeId; 3]) -> Option<Vector3<f32>> {
        let [from, to] = [collapse.from, collapse.to].map(|it| self.points[it.index()].position);
        let [b, c, place] = [self.position(b), self.position(c), from].map(|it| it - to);
        let normal = b.cross(&c);
        let [y, z] =
            [place.cross(&c), b.cross(&place)].map(|it| it.dot(&normal) / normal.norm_squared());
        (y + z).is_finite().then(|| Vector3::new(1.0 - y - z, y, z))
    }

    fn chart_area(&self, corners: [WedgeId; 3]) -> f32 {
        let [a, b, c] = corners.map(|it| Vector2::from(self.wedge(it).vertex.uv[0]));
        (b - a).perp(&(c - a)).abs() / 2.0
    }
}
