//! Captures visible fragments for the CPU evaluator.

use nalgebra::{Matrix3, Vector2, Vector3};
use rand::RngExt;
use rand_pcg::Pcg64;

use super::Probe;
use crate::asset::{AlphaMode, Model};
use crate::error::Result;
use crate::render::Renderer;
use crate::render::visibility::{Batch, Heap, Instance, Layers, Settings, Visibility};
use crate::scene::{Camera, Sample, Scene, View};
use crate::shader::{Fragment, LANES};

/// Fragments for the whole object, shared out by coverage, and the least for one material.
const FRAGMENTS: usize = 4096;
const MIN_FRAGMENTS: usize = 512;
/// A material has a multiple of this many, so that they divide into runs of whole blocks.
pub const RUNS: usize = 16;
/// Fragments are found in an image of this size, whatever the level's: enough to meet small
/// parts, and no more to read back than that.
const SIDE: u32 = 64;
/// A flat face meets its highlight, or a grazing light, in few views.
const VIEWS: usize = 128;

/// One material's fragments.
#[derive(Default)]
pub struct Capture {
    pub samples: Vec<Sample>,
    /// Its share of the object's pixels.
    pub share: f64,
}

impl Capture {
    /// At most `count` of the samples, from all views alike. `count` is a multiple of [`RUNS`] blocks.
    pub fn thinned(&self, count: usize) -> Vec<Sample> {
        let count = count.min(self.samples.len());
        (0..count).map(|at| self.samples[at * self.samples.len() / count]).collect()
    }
}

/// A visible sample.
#[derive(Clone, Copy)]
struct Hit {
    view: usize,
    draw: usize,
    triangle: usize,
    /// In normalised device coordinates.
    place: Vector2<f64>,
}

/// For each material, a random sample of the fragments that a probe shows of a model at rest.
///
/// Alpha masks are ignored, so that fragments which ought to be discarded are among them.
pub fn capture(
    scene: &Scene,
    renderer: &Renderer,
    visibility: &Visibility,
    (model, &Probe { framing, elevation, .. }): (&Model, &Probe),
    random: &mut Pcg64,
) -> Result<Vec<Capture>> {
    let gpu = &renderer.gpu;
    let cameras: Vec<Camera> = scene
        .world()
        .situate(elevation, View::lit_all_round(VIEWS, random))
        .iter()
        .map(|view| Camera::new(view, framing))
        .collect();
    let (mut heap, draws) = Heap::at_rest(model);
    let (heap, layers) = (heap.upload(gpu)?, Layers::new(gpu, SIDE));
    let shading =
        |draw: &Instance, camera: &Camera| &scene.shadings[draw.part.material_in(camera.variant)];

    let mut hits = vec![Vec::new(); scene.shadings.len()];
    // Blended parts are found in a pass of their own, since they hide nothing.
    for with_blended in [false, true] {
        for (view, camera) in cameras.iter().enumerate() {
            let blended = |draw: &Instance| shading(draw, camera).alpha_mode == AlphaMode::Blend;
            if draws.iter().all(|it| blended(it) != with_blended) {
                continue;
            }
            let batches =
                draws.iter().filter(|draw| with_blended || !blended(draw)).map(|draw| Batch {
                    triangles: draw.triangles.clone(),
                    pipeline: visibility.plain(shading(draw, camera).double_sided),
                    groups: None,
                });
            let batches: Vec<Batch> = batches.collect();
            visibility.draw(
                gpu,
                &heap,
                &batches,
                Settings::new(&camera.projection, SIDE),
                &layers,
                0,
            );
            let samples: Vec<[u32; 2]> = gpu.read_texture(&layers.views[0])?;
            for (index, [address, _]) in (0..).zip(samples).filter(|(_, sample)| sample[0] != 0) {
                let draw = draws.partition_point(|draw| draw.triangles.end <= address);
                let [x, y] = [index % SIDE, index / SIDE]
                    .map(|it| (f64::from(it) + 0.5) / f64::from(SIDE) * 2.0 - 1.0);
                let triangle = (address - draws[draw].triangles.start) as usize;
                if blended(&draws[draw]) == with_blended {
                    hits[draws[draw].part.material_in(camera.variant)].push(Hit {
                        view,
                        draw,
                        triangle,
                        place: Vector2::new(x, -y),
                    });
                }
            }
        }
    }

    let total = hits.iter().map(Vec::len).sum::<usize>().max(1);
    let capture = |hits: Vec<Hit>| {
        let count =
            (FRAGMENTS * hits.len() / total).max(MIN_FRAGMENTS).next_multiple_of(RUNS * LANES);
        // One from each of `count` equal runs, so that every view has its due.
        let samples = (0..count).filter_map(|run| {
            let hit = *hits.get(
                ((run as f64 + random.random::<f64>()) / count as f64 * hits.len() as f64) as usize,
            )?;
            sample(&draws[hit.draw], &cameras[hit.view], hit)
        });
        let samples = Vec::from_iter(samples).into_iter().cycle().take(count).collect();
        Capture { samples, share: hits.len() as f64 / total as f64 }
    };
    Ok(hits.into_iter().map(capture).collect())
}

/// `None` for a triangle that is seen edge on.
fn sample(draw: &Instance, camera: &Camera, hit: Hit) -> Option<Sample> {
    let geometry = &draw.part.geometry;
    let face = geometry.faces()[hit.triangle];
    let corners = face.map(|index| {
        draw.placement.bend(&geometry.vertices[index as usize], geometry.lineage[index as usize])
    });
    // Takes a corner's weight to clip space's x, y and w; its inverse gives perspective weights.
    let to_clip = Matrix3::from_columns(&corners.map(|corner| {
        let clip = camera.projection.cast::<f64>()
            * draw.placement.transform.point(corner.position).cast().push(1.0);
        Vector3::new(clip.x, clip.y, clip.w)
    }));
    let from_clip = to_clip.try_inverse()?;
    let pixel = 2.0 / f64::from(camera.side);
    let weights = [Vector2::zeros(), Vector2::x() * pixel, Vector2::y() * -pixel].map(|step| {
        let weights = from_clip * (hit.place + step).push(1.0);
        [weights.y, weights.z].map(|weight| (weight / weights.sum()) as f32)
    });
    let front_facing =
        f32::from((to_clip.determinant() > 0.0) != draw.placement.transform.mirrored);
    let fragment = Fragment {
        corners,
        indices: face.map(|it| it as f32),
        weights,
        front_facing,
        side: camera.side as f32,
    };
    let is_inside = weights[0].iter().all(|weight| (-0.5..1.5).contains(weight));
    is_inside.then(|| Sample { fragment, situation: camera.situation(&draw.placement.transform) })
}
