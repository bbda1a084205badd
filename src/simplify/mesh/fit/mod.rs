//! Fits the surviving vertices to the source's images: positions, normals, UVs and colours.
//!
//! Collapses leave vertices where the source had them, so a coarse mesh lies inside a convex
//! source, and its texture and shading slide. The fit moves them until silhouette, texture and
//! shading are back in place. It runs on the CPU: each step is a few small images whose
//! derivatives scatter to vertices, in an order that must repeat to the bit.

mod gradient;
mod image;
mod look;
mod stencil;
mod step;

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::raster::Raster;
use super::sheet::Sheet;
use super::surface::{Surface, WedgeId};
use crate::asset::Material;
use crate::scene::{Camera, Framing, View};
use gradient::{AttributePull, Pull, Shot};
use look::{COVERAGE, Features, Look};
use stencil::Stencil;
use step::{Unknowns, WedgePull};

/// One task sums this many views. It is fixed, so that sums do not depend on the number of cores.
const VIEWS_PER_TASK: usize = 3;
/// The share of the Gauss-Newton step that is taken at first, and how much of that is given up
/// over a fit, which averages out the noise of its views.
const RATE: f32 = 0.9;
const DECAY: f32 = 0.7;

/// Least squares would rather leave a leaf out than put one beside its place, so foliage thins.
/// While the images cover less than the source's, outlines are pushed outwards: by this much for
/// each step and share that is missing, up to a limit.
const PRESSURE_GAIN: f32 = 0.3;
const MAX_PRESSURE: f32 = 0.06;

/// The source's images in a set of views.
pub struct Targets<'a> {
    looks: Vec<Look<'a>>,
    views: Vec<Target>,
    framing: Framing,
    /// Samples along each side of a pixel.
    rate: usize,
    mip_bias: f32,
    /// The view that the next step starts with.
    next: usize,
    /// What [`PRESSURE_GAIN`] has built up.
    pressure: f32,
}

struct Target {
    camera: Camera,
    blend_cutoff: f32,
    image: Vec<Features>,
    /// The pixels that it covers.
    covered: f32,
}

/// How long to fit.
#[derive(Clone, Copy)]
pub struct Effort {
    pub steps: usize,
    pub views_per_step: usize,
}

impl<'a> Targets<'a> {
    /// `source` has a sheet for each pose. The images have the size of `framing`, and stand for
    /// ones of `pixels`.
    pub fn new(
        materials: &'a [Material],
        source: &[Sheet],
        views: &[View],
        framing: Framing,
        rate: usize,
        pixels: f64,
    ) -> Self {
        let mip_bias = (framing.pixels * rate as f64 / (4.0 * pixels)).log2() as f32;
        let sample = 1.0 / (framing.scale() as f32 * rate as f32);
        let look = |(number, material)| {
            let faces = source[0]
                .materials
                .get(number)
                .map_or(&[][..], |range: &std::ops::Range<usize>| &source[0].faces[range.clone()]);
            Look::new(material, &source[0], faces, sample)
        };
        let looks: Vec<Look> = materials.par_iter().enumerate().map(look).collect();
        let target = |raster: &mut Raster, (number, view): (usize, &View)| {
            let camera = Camera::new(view, framing);
            let stencil = Stencil {
                looks: &looks,
                blend_cutoff: (0.5 + number as f32 * 0.618_034).fract(),
                mip_bias,
            };
            let sheet = &source[camera.pose % source.len()];
            raster.draw(sheet, &camera.projection, camera.side as usize * rate, &stencil);
            let image = Shot { sheet, raster, stencil: &stencil, rate }.image();
            let covered = image.iter().map(|pixel| pixel.as_array()[COVERAGE]).sum();
            Target { camera, blend_cutoff: stencil.blend_cutoff, image, covered }
        };
        let views = views.par_iter().enumerate().map_init(Raster::default, target).collect();
        Self { looks, views, framing, rate, mip_bias, next: 0, pressure: 0.0 }
    }

    pub fn views(&self) -> usize {
        self.views.len()
    }

    /// Returns the wedges that it may have changed.
    pub fn fit(&mut self, surface: &mut Surface, effort: Effort) -> Vec<WedgeId> {
        let unknowns = Unknowns::new(surface);
        let mut sheets = Sheet::of_each_pose(surface);
        let links: Vec<Vec<Link>> =
            sheets.iter().map(|sheet| links(surface, sheet, &unknowns)).collect();
        let mut earlier = vec![WedgePull::default(); unknowns.wedges.len()];
        for step in 0..effort.steps {
            let views: Vec<&Target> =
                self.views.iter().cycle().skip(self.next).take(effort.views_per_step).collect();
            let task =
                |views: &[&Target]| self.pulls(views, &sheets, &links, unknowns.wedges.len());
            let mut tasks = views
                .par_chunks(VIEWS_PER_TASK.max(views.len() / 8))
                .map(task)
                .collect::<Vec<_>>()
                .into_iter();
            let (mut pulls, mut covered) = tasks.next().unwrap_or_default();
            for (others, more) in tasks {
                pulls.iter_mut().zip(&others).for_each(|(pull, other)| pull.add(other));
                covered += more;
            }
            let missing =
                1.0 - covered / views.iter().map(|view| view.covered).sum::<f32>().max(1.0);
            self.pressure = (self.pressure + PRESSURE_GAIN * missing).clamp(0.0, MAX_PRESSURE);
            pulls.iter_mut().zip(&earlier).for_each(|(pull, earlier)| pull.steady(earlier, step));

            let rate = RATE * (1.0 - DECAY * step as f32 / effort.steps as f32);
            unknowns.step(
                surface,
                &self.looks,
                &pulls,
                rate,
                (1.0 / self.framing.scale() as f32, self.rate),
            );
            sheets.par_iter_mut().for_each(|sheet| sheet.refresh(surface));
            (earlier, self.next) = (pulls, (self.next + effort.views_per_step) % self.views.len());
        }
        unknowns.wedges
    }

    /// What some views pull on each wedge, and the pixels that they cover.
    fn pulls(
        &self,
        views: &[&Target],
        sheets: &[Sheet],
        links: &[Vec<Link>],
        wedges: usize,
    ) -> (Vec<WedgePull>, f32) {
        let mut covered = 0.0;
        let (mut raster, mut total) = (Raster::default(), vec![WedgePull::default(); wedges]);
        for &&Target { ref camera, blend_cutoff, ref image, .. } in views {
            let (sheet, links) =
                (&sheets[camera.pose % sheets.len()], &links[camera.pose % sheets.len()]);
            let stencil = Stencil { looks: &self.looks, blend_cutoff, mip_bias: self.mip_bias };
            raster.draw(sheet, &camera.projection, camera.side as usize * self.rate, &stencil);
            let mut pulls = vec![Pull::default(); sheet.vertices.len()];
            covered += Shot { sheet, raster: &raster, stencil: &stencil, rate: self.rate }.pull(
                image,
                self.pressure,
                &mut pulls,
            );

            let half = raster.side as f32 / 2.0;
            let [x, y, w] = [0, 1, 3].map(|row| camera.projection.row(row).transpose().xyz());
            for ((pull, link), point) in pulls.iter().zip(links).zip(&raster.points) {
                if let Some(attributes) = pull.attributes() {
                    let axes: [Vector3<f32>; 2] = [
                        (x * half + w * (half - point.x)) * point.z,
                        (w * (half - point.y) - y * half) * point.z,
                    ];
                    total[link.place].add_view(
                        pull,
                        [link.shift.tr_mul(&axes[0]), link.shift.tr_mul(&axes[1])],
                        &AttributePull {
                            normal: link.turn.tr_mul(&attributes.normal),
                            ..attributes
                        },
                    );
                }
            }
        }
        (total, covered)
    }
}

/// How a sheet's vertex follows its wedge.
struct Link {
    /// Among the unknowns.
    place: usize,
    /// For a step of its point, and of its normal.
    shift: Matrix3<f32>,
    turn: Matrix3<f32>,
}

fn links(surface: &Surface, sheet: &Sheet, unknowns: &Unknowns) -> Vec<Link> {
    let link = |&origin: &(_, u32)| {
        let (wedge, placement) = (surface.wedge(origin.0), sheet.placement(surface, origin));
        let skin = placement.skin(wedge.lineage);
        Link {
            place: unknowns.places[&origin.0],
            shift: placement.transform.matrix.fixed_view::<3, 3>(0, 0)
                * skin
                * unknowns.into_mesh[wedge.part],
            turn: placement.transform.normal_matrix * skin,
        }
    };
    sheet.origins.iter().map(link).collect()
}
