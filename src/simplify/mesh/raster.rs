//! A plain rasteriser on the CPU, for the work that needs to know each sample's triangle there.

use nalgebra::{Matrix4, Vector2, Vector3};
use wide::f32x4;

use super::sheet::{Face, Sheet};

pub const NOTHING: u32 = u32::MAX;
/// Spans are this much wider than they should be, so that rounding leaves no gap between two.
const OVERLAP: f32 = 1e-3;

/// Which face of a sheet each sample of a square image sees.
#[derive(Default)]
pub struct Raster {
    pub side: usize,
    pub faces: Vec<u32>,
    /// The reciprocal of the distance along the camera's axis, so larger is nearer; 0 for nothing.
    pub nearness: Vec<f32>,
    /// Each vertex's place in samples, and its nearness.
    pub points: Vec<Vector3<f32>>,
}

/// What the rasteriser asks about a material.
pub trait Coverage {
    fn double_sided(&self, material: usize) -> bool;

    /// Whether a face is there at the point with given weights of its corners; `None` if it is
    /// everywhere. `on_screen` are the corners in samples.
    fn holes(
        &self,
        sheet: &Sheet,
        face: &Face,
        on_screen: [Vector3<f32>; 3],
    ) -> Option<impl Fn(Vector3<f32>) -> bool>;
}

/// A face on screen.
pub struct Plane {
    /// The ends of the edge across from each corner.
    from: [f32x4; 2],
    to: [f32x4; 2],
    nearness: f32x4,
    /// 1 from the front, and -1 from behind.
    pub side: f32,
}

impl Plane {
    /// The perspective weights of its corners at a place. Outside it, they are those of a place on its rim.
    #[inline(always)]
    pub fn weights(&self, x: f32, y: f32) -> Vector3<f32> {
        let (from, to) = (&self.from, &self.to);
        let parts = ((from[0] - x) * (to[1] - y) - (from[1] - y) * (to[0] - x)) * self.nearness;
        let [a, b, c, _] = parts.fast_max(f32x4::splat(1e-20)).to_array();
        Vector3::new(a, b, c) * (a + b + c).recip()
    }
}

impl Raster {
    pub fn draw(
        &mut self,
        sheet: &Sheet,
        projection: &Matrix4<f32>,
        side: usize,
        coverage: &impl Coverage,
    ) {
        self.side = side;
        self.faces.clear();
        self.faces.resize(side * side, NOTHING);
        self.nearness.clear();
        self.nearness.resize(side * side, 0.0);
        self.points.clear();
        let (columns, half) = (projection.data.0.map(f32x4::from), side as f32 / 2.0);
        self.points.extend(sheet.vertices.iter().map(|vertex| {
            let [x, y, z] = vertex.position;
            let [x, y, _, w] =
                (columns[0] * x + columns[1] * y + columns[2] * z + columns[3]).to_array();
            let nearness = 1.0 / w;
            Vector3::new((1.0 + x * nearness) * half, (1.0 - y * nearness) * half, nearness)
        }));
        for (material, faces) in sheet.materials.iter().enumerate() {
            let double_sided = coverage.double_sided(material);
            for number in faces.clone() {
                let face = &sheet.faces[number];
                let area = self.area(face);
                if area > 0.0 || (double_sided && area < 0.0) {
                    self.fill(face, number as u32, area, |corners| {
                        coverage.holes(sheet, face, corners)
                    });
                }
            }
        }
    }

    #[inline(always)]
    pub fn corners(&self, &Face { corners: [a, b, c], .. }: &Face) -> [Vector3<f32>; 3] {
        [self.points[a as usize], self.points[b as usize], self.points[c as usize]]
    }

    /// Twice the area on screen; negative from behind.
    #[inline(always)]
    pub fn area(&self, face: &Face) -> f32 {
        let [a, b, c] = self.corners(face);
        (c.x - a.x) * (b.y - a.y) - (c.y - a.y) * (b.x - a.x)
    }

    /// Whether a place lies within a face's outline.
    pub fn contains(&self, face: &Face, place: Vector2<f32>) -> bool {
        let [a, b, c] = self.corners(face).map(|it| it.xy() - place);
        [c.perp(&b), a.perp(&c), b.perp(&a)].iter().all(|part| part * self.area(face) > 0.0)
    }

    #[inline(always)]
    pub fn plane(&self, face: &Face) -> Plane {
        let ([a, b, c], side) = (self.corners(face), 1f32.copysign(self.area(face)));
        // For each corner, the two others.
        let lanes = |a: f32, b: f32, c: f32| f32x4::from([a, b, c, 0.0]);
        Plane {
            from: [lanes(c.x, a.x, b.x), lanes(c.y, a.y, b.y)],
            to: [lanes(b.x, c.x, a.x), lanes(b.y, c.y, a.y)],
            nearness: lanes(a.z, b.z, c.z) * side,
            side,
        }
    }

    #[inline(always)]
    fn fill<F: Fn(Vector3<f32>) -> bool>(
        &mut self,
        face: &Face,
        number: u32,
        area: f32,
        holes: impl FnOnce([Vector3<f32>; 3]) -> Option<F>,
    ) {
        let [a, b, c] = self.corners(face);
        let lanes = |it: Vector3<f32>| f32x4::from([it.x, it.y, it.z, 0.0]);
        let vector = |it: f32x4| Vector3::new(it.as_array()[0], it.as_array()[1], it.as_array()[2]);
        let (low, high) = (
            vector(lanes(a).fast_min(lanes(b)).fast_min(lanes(c))),
            vector(lanes(a).fast_max(lanes(b)).fast_max(lanes(c))),
        );
        // The samples whose centres lie between two coordinates.
        let side = self.side;
        let between = |from: f32, to: f32| {
            (from + 0.5 - OVERLAP) as u32 as usize..((to + 0.5 + OVERLAP) as u32 as usize).min(side)
        };
        let rows = between(low.y, high.y);
        if rows.is_empty() || between(low.x, high.x).is_empty() {
            return;
        }
        let holes = holes([a, b, c]);
        let slope_x = ((c.z - a.z) * (b.y - a.y) - (b.z - a.z) * (c.y - a.y)) / area;
        let slope_y = ((b.z - a.z) * (c.x - a.x) - (c.z - a.z) * (b.x - a.x)) / area;
        let edge =
            |p: Vector3<f32>, q: Vector3<f32>| (p, (q.x - p.x) / (q.y - p.y), (q.y - p.y) * area);
        let edges = [edge(a, b), edge(b, c), edge(c, a)];
        for y in rows {
            let (level, mut left, mut right) = (y as f32 + 0.5, low.x, high.x);
            for (start, run, descent) in edges {
                let crossing = start.x + (level - start.y) * run;
                if descent > 0.0 {
                    left = left.max(crossing);
                } else if descent < 0.0 {
                    right = right.min(crossing);
                }
            }
            for x in between(left, right) {
                let nearness = (a.z + (x as f32 + 0.5 - a.x) * slope_x + (level - a.y) * slope_y)
                    .max(low.z)
                    .min(high.z);
                if nearness >= self.nearness[y * side + x]
                    && holes.as_ref().is_none_or(|covers| {
                        covers(self.plane(face).weights(x as f32 + 0.5, level))
                    })
                {
                    (self.nearness[y * side + x], self.faces[y * side + x]) = (nearness, number);
                }
            }
        }
    }
}
