//! The mesh chain: edge collapses in the order that changes the image least.
//!
//! Liang et al., "Automatic Mesh and Shader Level of Detail", sections 4.2 and 5.1. Work goes in
//! stages. Each draws the source from fresh views, at the size of the level that the mesh is
//! heading for, and then collapses a share of the mesh in rounds against those images.

mod chain;
mod collapse;
mod quadric;
mod queue;
mod scorer;
mod soup;
mod surface;
#[cfg(test)]
mod tests;

pub use chain::MeshChain;

use crate::asset::Model;
use crate::error::Result;
use crate::render::{Program, Renderer};
use crate::scene::{Framing, Lens, Purpose, Scene, View};
use queue::Queue;
use scorer::{SAMPLES_PER_SIDE, Scorer, Stage};
use soup::Soup;
use surface::Surface;

/// A stage ends at this share of its triangles. Longer ones let the mesh fit their few views.
const STAGE_SHARE: f64 = 0.65;
/// Samples in all of a stage's images: this many for each triangle, within these limits.
const SAMPLES_PER_TRIANGLE: f64 = 100.0;
const SAMPLE_LIMITS: (f64, f64) = (0.6e6, 3e6);
const VIEW_LIMITS: (f64, f64) = (12.0, 40.0);
/// Far levels cover few pixels, so a sliver between two samples would look free.
const MIN_PIXELS: f64 = 32.0;
/// The squared image error that a displacement of one pixel is taken to cause in each pixel, on
/// top of what is measured. It protects what a stage's views happen to miss.
const GEOMETRY_WEIGHT: f64 = 0.0005;
/// The fewest triangles that enclose anything.
const MIN_TRIANGLES: usize = 4;

/// What the chain is for.
pub struct Goal<'a> {
    pub lens: Lens,
    /// The levels' sizes, largest first.
    pub sizes: &'a [f64],
    pub seed: u64,
}

/// Builds the chain. After each stage, `load(level, mesh)` says what share of a level's budget
/// the mesh uses; once that passes 1, the next level's size takes over.
pub fn mesh_chain<'a>(
    scene: &'a Scene,
    renderer: &Renderer,
    programs: &[Program],
    goal: &Goal,
    mut load: impl FnMut(usize, &Model) -> Result<f64>,
) -> Result<MeshChain<'a>> {
    let mut surface = Surface::new(&scene.asset.model);
    let mut chain = MeshChain::new(scene, goal.sizes.len(), &surface);
    let mut source = Soup::new(&surface, scene.shadings.len());
    let mut queue = Queue::new(&surface);
    let scorer = Scorer::new(renderer, scene, programs);
    let mut level = 0;
    for number in 0.. {
        let (views, framing) = stage_views(goal, level, surface.drawn, number);
        let stage = scorer.stage(&mut source, &views, framing)?;
        let candidates = chain.len();
        collapse_stage(&scorer, &stage, &mut surface, &mut queue, &mut chain)?;
        chain.close(&surface);
        if chain.len() == candidates {
            break;
        }
        let model = chain.model(chain.len() - 1);
        while level < goal.sizes.len() && load(level, &model)? > 1.0 {
            level += 1;
        }
        tracing::debug!(
            stage = number,
            triangles = surface.drawn,
            level,
            pixels = framing.pixels,
            views = views.len()
        );
        let newest = chain.len() - 1;
        chain.reach[level..].fill(newest);
        if level == goal.sizes.len() {
            break;
        }
    }
    Ok(chain)
}

/// Spends a stage's samples on views, and on size as far as the level has it.
fn stage_views(goal: &Goal, level: usize, triangles: usize, number: u32) -> (Vec<View>, Framing) {
    let samples = (triangles as f64 * SAMPLES_PER_TRIANGLE).clamp(SAMPLE_LIMITS.0, SAMPLE_LIMITS.1);
    let pixels_in_all = samples / f64::from(SAMPLES_PER_SIDE.pow(2));
    let pixels = goal.sizes[level].max(MIN_PIXELS).min((pixels_in_all / VIEW_LIMITS.0).sqrt());
    let count = (pixels_in_all / (pixels * pixels)).round().min(VIEW_LIMITS.1);
    let views = View::fresh(count as usize, &mut Purpose::MeshChain(number).random(goal.seed));
    (views, goal.lens.framing(pixels))
}

fn collapse_stage(
    scorer: &Scorer,
    stage: &Stage,
    surface: &mut Surface,
    queue: &mut Queue,
    chain: &mut MeshChain,
) -> Result<()> {
    let target = ((surface.drawn as f64 * STAGE_SHARE) as usize).max(MIN_TRIANGLES);
    // Scores are per view and per unit of projected area, so that those of past stages compare.
    let scale = stage.framing.scale();
    let unit = 1.0 / (stage.views() as f64 * scale * scale);
    queue.expire();
    while surface.drawn > target && queue.has_hope() {
        let collapses = queue.shortlist(surface);
        let scores = scorer.score(stage, surface, &collapses)?;
        let scored =
            collapses.into_iter().zip(scores).map(|(collapse, score)| (collapse, score * unit));
        queue.update(surface, scored, GEOMETRY_WEIGHT * scale * scale);
        for collapse in queue.take_batch(surface) {
            if surface.drawn < MIN_TRIANGLES + surface.saving(collapse) {
                return Ok(());
            }
            // An earlier collapse of the batch may have taken a part away from the target.
            if surface.allows(collapse) {
                let changes = surface.apply(collapse);
                chain.record(surface, changes);
            }
        }
    }
    Ok(())
}
