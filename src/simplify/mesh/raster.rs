//! A plain rasteriser on the CPU, for the work that needs to know each sample's triangle there.

use nalgebra::{Matrix4, Vector2, Vector3, Vector4};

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
        self.points.extend(sheet.vertices.iter().map(|vertex| {
            let [x, y, z] = vertex.position;
            let clip = projection * Vector4::new(x, y, z, 1.0);
            let (nearness, half) = (1.0 / clip.w, side as f32 / 2.0);
            Vector3::new(
                (1.0 + clip.x * nearness) * half,
                (1.0 - clip.y * nearness) * half,
                nearness,
            )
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

    pub fn corners(&self, face: &Face) -> [Vector3<f32>; 3] {
        face.corners.map(|corner| self.points[corner as usize])
    }

    /// Twice the area on screen; negative from behind.
    pub fn area(&self, face: &Face) -> f32 {
        let [a, b, c] = self.corners(face);
        (c.x - a.x) * (b.y - a.y) - (c.y - a.y) * (b.x - a.x)
    }

    /// Whether a place lies within a face's outline.
    pub fn contains(&self, face: &Face, place: Vector2<f32>) -> bool {
        let [a, b, c] = self.corners(face).map(|it| it.xy() - place);
        [c.perp(&b), a.perp(&c), b.perp(&a)].iter().all(|part| part * self.area(face) > 0.0)
    }

    /// The perspective weights of a face's corners at a sample.
    pub fn weights(&self, face: &Face, x: usize, y: usize) -> Vector3<f32> {
        self.weights_at(face, Vector2::new(x as f32 + 0.5, y as f32 + 0.5))
    }

    /// The same at any place. Outside the face, they are those of a place on its rim.
    pub fn weights_at(&self, face: &Face, place: Vector2<f32>) -> Vector3<f32> {
        let [a, b, c] = self.corners(face).map(|it| it - place.push(0.0));
        let parts = Vector3::new(
            c.xy().perp(&b.xy()) * a.z,
            a.xy().perp(&c.xy()) * b.z,
            b.xy().perp(&a.xy()) * c.z,
        );
        let weights = (parts * self.area(face).signum()).map(|part| part.max(1e-20));
        weights / weights.sum()
    }

    fn fill<F: Fn(Vector3<f32>) -> bool>(
        &mut self,
        face: &Face,
        number: u32,
        area: f32,
        holes: impl FnOnce([Vector3<f32>; 3]) -> Option<F>,
    ) {
        let [a, b, c] = self.corners(face);
        let (low, high) = (a.inf(&b).inf(&c), a.sup(&b).sup(&c));
        // The samples whose centres lie between two coordinates.
        let side = self.side;
        let between = |from: f32, to: f32| {
            (from + 0.5 - OVERLAP) as usize..((to + 0.5 + OVERLAP) as usize).min(side)
        };
        let rows = between(low.y, high.y);
        if rows.is_empty() || between(low.x, high.x).is_empty() {
            return;
        }
        let holes = holes([a, b, c]);
        let slope_x = ((c.z - a.z) * (b.y - a.y) - (b.z - a.z) * (c.y - a.y)) / area;
        let slope_y = ((b.z - a.z) * (c.x - a.x) - (c.z - a.z) * (b.x - a.x)) / area;
        let edges = [(a, b), (b, c), (c, a)]
            .map(|(p, q)| (p, (q.x - p.x) / (q.y - p.y), (q.y - p.y) * area));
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
                    && holes.as_ref().is_none_or(|covers| covers(self.weights(face, x, y)))
                {
                    (self.nearness[y * side + x], self.faces[y * side + x]) = (nearness, number);
                }
            }
        }
    }
}
