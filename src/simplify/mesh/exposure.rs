//! Finds what can be seen at all, from far more views than a stage can afford to shade.

use nalgebra::Vector3;
use rayon::prelude::*;

use super::raster::{Coverage, NOTHING, Raster};
use super::sheet::{Face, Sheet};
use super::surface::Surface;
use crate::asset::{AlphaMode, Material};
use crate::scene::{Camera, Framing, View};

pub const PIXELS: f64 = 256.0;

/// Only opaque materials hide anything.
struct Occluders<'a>(&'a [Material]);

impl Coverage for Occluders<'_> {
    fn double_sided(&self, material: usize) -> bool {
        self.0[material].double_sided
    }

    fn holes(
        &self,
        _: &Sheet,
        face: &Face,
        _: [Vector3<f32>; 3],
    ) -> Option<impl Fn(Vector3<f32>) -> bool> {
        (self.0[face.material].alpha_mode != AlphaMode::Opaque).then_some(|_| false)
    }
}

/// For each triangle of the surface, whether any view sees it in any pose.
pub fn seen_triangles(
    surface: &Surface,
    materials: &[Material],
    views: &[View],
    framing: Framing,
) -> Vec<bool> {
    let mut seen = vec![false; surface.triangles.len()];
    let poses = surface.poses();
    for pose in 0..poses {
        let sheet = Sheet::new(surface, pose);
        // Every prefix of the views is spread out, and every pose gets a fair one.
        let views = &views[..(2 * views.len() / poses).clamp(views.len() / 4, views.len())];
        let look = |(mut raster, mut seen): (Raster, Vec<bool>), view: &View| {
            let camera = Camera::new(view, framing);
            raster.draw(&sheet, &camera.projection, camera.side as usize, &Occluders(materials));
            raster
                .faces
                .iter()
                .filter(|&&face| face != NOTHING)
                .for_each(|&face| seen[face as usize] = true);
            for (face, seen) in sheet.faces.iter().zip(&mut seen).filter(|(_, seen)| !**seen) {
                *seen = (raster.area(face) > 0.0 || materials[face.material].double_sided)
                    && peeps_out(&raster, face, framing);
            }
            (raster, seen)
        };
        let sightings =
            views.par_iter().fold(|| (Raster::default(), vec![false; sheet.faces.len()]), look);
        for faces in sightings.map(|(_, faces)| faces).collect::<Vec<_>>() {
            sheet.faces.iter().zip(faces).for_each(|(face, was)| seen[face.id.index()] |= was);
        }
    }
    seen
}

/// Whether a face that owns no sample, being small or see-through, is in the open all the same.
fn peeps_out(raster: &Raster, face: &Face, framing: Framing) -> bool {
    let corners = raster.corners(face);
    let tolerance = 0.5 / framing.scale() as f32;
    let centre = (corners[0] + corners[1] + corners[2]) / 3.0;
    // A little inside each corner too, for a large pane whose middle is hidden.
    [centre, corners[0], corners[1], corners[2]].into_iter().any(|corner| {
        let point = corner.lerp(&centre, 0.25);
        // Against the four samples around it, or what lies just inside a silhouette would count.
        let first = |at: f32| ((at - 0.5) as u32 as usize).min(raster.side - 2);
        let (at, limit) =
            (first(point.y) * raster.side + first(point.x), 1.0 / (1.0 / point.z - tolerance));
        let hides = |at: usize| u8::from(raster.nearness[at] > limit);
        hides(at) + hides(at + 1) + hides(at + raster.side) + hides(at + raster.side + 1) <= 1
    })
}
