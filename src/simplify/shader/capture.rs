//! Captures visible fragments for the CPU evaluator.

use std::sync::Arc;

use nalgebra::{Matrix3, Vector2, Vector3};
use rand::RngExt;
use rand_pcg::Pcg64;

use super::Probe;
use crate::asset::{AlphaMode, Model, Part, Placement};
use crate::error::Result;
use crate::render::Renderer;
use crate::render::visibility::{Address, Batch, Heap, Layers, Settings, Visibility};
use crate::scene::{Camera, Scene, Shading, View};
use crate::shader::{Fragment, UniformWords, group};

/// Fragments for the whole object, shared out by coverage, and the least for one material.
const FRAGMENTS: usize = 4096;
const MIN_FRAGMENTS: usize = 512;
const STRAYS: usize = 96;
/// Fragments are found in an image of this size, whatever the level's: enough to meet small
/// parts, and no more to read back than that.
const SIDE: u32 = 64;
/// A flat face meets its highlight, or a grazing light, in few views.
const VIEWS: usize = 128;

/// One material's fragments.
#[derive(Default)]
pub struct Capture {
    pub fragments: Vec<Fragment>,
    /// Its share of the object's pixels.
    pub share: f64,
}

impl Capture {
    /// Some of the fragments, moved far outside their triangles. MSAA shades a sliver at its pixel's
    /// centre, where varyings take values that no vertex has, and a root of one can be a NaN.
    pub fn strays(&self) -> Vec<Fragment> {
        let stray = |(number, fragment): (usize, &Fragment)| {
            let (sin, cos) = (number as f32 * 2.4).sin_cos();
            let reach = 2f32.powi(number as i32 % 8);
            Fragment {
                weights: fragment.weights.map(|[u, v]| [u + reach * cos, v + reach * sin]),
                ..fragment.clone()
            }
        };
        self.fragments
            .iter()
            .step_by(self.fragments.len().div_ceil(STRAYS).max(1))
            .enumerate()
            .map(stray)
            .collect()
    }
}

/// One instance of a part, and its triangles in the heap.
struct Draw<'a> {
    part: &'a Part,
    placement: &'a Placement,
    triangles: std::ops::Range<Address>,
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

/// For each material, a random sample of the fragments that a probe shows at rest.
///
/// Alpha masks are ignored, so that fragments which ought to be discarded are among them.
pub fn capture(
    scene: &Scene,
    renderer: &Renderer,
    visibility: &Visibility,
    &Probe { ref model, framing, elevation, .. }: &Probe,
    random: &mut Pcg64,
) -> Result<Vec<Capture>> {
    let gpu = &renderer.gpu;
    let cameras: Vec<Camera> = elevation
        .confine(View::lit_all_round(VIEWS, random))
        .iter()
        .map(|view| Camera::new(view, framing))
        .collect();
    let (mut heap, draws) = lay_out(model);
    let (heap, layers) = (heap.upload(gpu)?, Layers::new(gpu, SIDE));
    let shading = |draw: &Draw| &scene.shadings[draw.part.material];
    let blended = |draw: &Draw| shading(draw).alpha_mode == AlphaMode::Blend;

    let mut hits = vec![Vec::new(); scene.shadings.len()];
    // Blended parts are found in a pass of their own, since they hide nothing.
    for with_blended in
        [false, true].into_iter().filter(|&pass| draws.iter().any(|it| blended(it) == pass))
    {
        let batches =
            draws.iter().filter(|draw| with_blended || !blended(draw)).map(|draw| Batch {
                triangles: draw.triangles.clone(),
                pipeline: visibility.plain(shading(draw).double_sided),
                groups: None,
            });
        let batches: Vec<Batch> = batches.collect();
        for (view, camera) in cameras.iter().enumerate() {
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
                    hits[draws[draw].part.material].push(Hit {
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
            if hits.is_empty() { 0 } else { (FRAGMENTS * hits.len() / total).max(MIN_FRAGMENTS) };
        // One from each of `count` equal runs, so that every view has its due.
        let fragments = (0..count).filter_map(|run| {
            let hit = hits[((run as f64 + random.random::<f64>()) / count as f64
                * hits.len() as f64) as usize];
            fragment(&draws[hit.draw], shading(&draws[hit.draw]), &cameras[hit.view], hit)
        });
        Capture { fragments: fragments.collect(), share: hits.len() as f64 / total as f64 }
    };
    Ok(hits.into_iter().map(capture).collect())
}

fn lay_out(model: &Model) -> (Heap, Vec<Draw<'_>>) {
    let (mut heap, mut draws) = (Heap::default(), Vec::new());
    for part in &model.parts {
        for placement in &part.poses[0] {
            let vertices = part
                .geometry
                .vertices
                .iter()
                .zip(&part.geometry.lineage)
                .map(|(it, &from)| heap.push_vertex(&placement.place(it, from)));
            let vertices: Vec<Address> = vertices.collect();
            let start = heap.end();
            for &face in part.geometry.faces() {
                let [a, b, c] =
                    placement.transform.wind(face).map(|index| vertices[index as usize]);
                heap.push([a, b, c, part.material as u32]);
            }
            draws.push(Draw { part, placement, triangles: start..heap.end() });
        }
    }
    (heap, draws)
}

/// `None` for a triangle that is seen edge on.
fn fragment(draw: &Draw, shading: &Shading, camera: &Camera, hit: Hit) -> Option<Fragment> {
    let geometry = &draw.part.geometry;
    let corners = geometry.faces()[hit.triangle].map(|index| {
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
    let blocks = shading.shader.interface().blocks.iter().map(|block| {
        let words = match block.slot.group {
            group::FRAME => camera.frame.clone(),
            group::OBJECT => camera.object(&draw.placement.transform),
            _ => block.pack(&shading.values),
        };
        ((block.slot.group, block.slot.binding), words)
    });
    weights[0].iter().all(|weight| (-0.5..1.5).contains(weight)).then(|| Fragment {
        corners,
        weights,
        front_facing: (to_clip.determinant() > 0.0) != draw.placement.transform.mirrored,
        uniforms: Arc::new(blocks.collect::<UniformWords>()),
    })
}
