//! The views in which an object's large flat sides mirror the light, or are all but edge on.
//!
//! A curved surface shows its highlight in every view, and a flat one in about one of a hundred, all
//! over at once. Scattered views would let a level lose that highlight unseen. A sheet that is
//! nearly edge on is rarer still, and has every pixel shaded far outside its triangles.

use nalgebra::{Unit, UnitQuaternion, Vector3};
use rand::RngExt;
use rand_pcg::Pcg64;
use rustc_hash::FxHashMap;

use super::views::{View, random_vector};
use crate::asset::Model;

const MAX_SIDES: usize = 6;
/// A side has at least this share of the surface, which is a tenth of the object's mean image.
const MIN_SHARE: f32 = 0.025;
/// Normals are gathered in cells of about this many radians, and a side's are within two of those.
const CELL: f32 = 0.07;
/// Between the normal and the camera, in radians. Lights stay on the camera's side.
const INCIDENCE: [f32; 2] = [0.35, 0.7];
/// A side with this share of the surface is most of the object.
const SHEET_SHARE: f32 = 0.4;
/// From edge on, in radians.
const TILTS: [f32; 4] = [0.001, 0.002, 0.004, 0.008];

impl View {
    /// Two for each of the model's largest flat sides, at rest, and eight more for a sheet.
    pub fn glinting(model: &Model, random: &mut Pcg64) -> Vec<Self> {
        let (sides, mut views) = (flat_sides(model), Vec::new());
        let across = |normal: Vector3<f32>, random: &mut Pcg64| {
            Unit::new_normalize(normal.cross(&random_vector(random)))
        };
        for (normal, angle) in
            sides.iter().flat_map(|&(normal, _)| INCIDENCE.map(|angle| (normal, angle)))
        {
            let axis = across(normal, random);
            let turned = |angle: f32| UnitQuaternion::from_axis_angle(&axis, angle) * normal;
            let view = Self::random(0, turned(angle), Vector3::z(), random);
            let distance = view.light_position.norm() * random.random_range(1.0..4.0);
            views.push(Self { light_position: turned(-angle) * distance, ..view });
        }
        let sheet = sides.first().filter(|(_, share)| *share >= SHEET_SHARE);
        for face in sheet.into_iter().flat_map(|&(normal, _)| [normal, -normal]) {
            for tilt in TILTS {
                let direction = (*across(face, random) + tilt * face).normalize();
                let view = Self::random(0, direction, Vector3::z(), random);
                let light_position = (direction + face).normalize() * view.light_position.norm();
                views.push(Self { light_position, ..view });
            }
        }
        views
    }
}

/// Their normals and their shares of the surface, the largest first.
fn flat_sides(model: &Model) -> Vec<(Vector3<f32>, f32)> {
    // Each is the sum of its triangles' normals, at the length of their areas.
    let mut cells = FxHashMap::<[i32; 3], Vector3<f32>>::default();
    for [a, b, c] in model.faces_at_rest() {
        let area = (b - a).cross(&(c - a));
        if let Some(normal) = area.try_normalize(0.0) {
            *cells.entry(normal.map(|it| (it / CELL).round() as i32).into()).or_default() += area;
        }
    }
    let mut cells = Vec::from_iter(cells.into_values());
    cells.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    let (whole, mut sides) = (cells.iter().map(Vector3::norm).sum::<f32>(), Vec::new());
    while let Some(&largest) = cells.last().filter(|_| sides.len() < MAX_SIDES) {
        let near = cells.extract_if(.., |it| *it == largest || it.angle(&largest) < 2.0 * CELL);
        let side: Vector3<f32> = near.sum();
        sides.extend(
            (side.norm() >= MIN_SHARE * whole).then(|| (side.normalize(), side.norm() / whole)),
        );
    }
    sides
}
