//! The mesh chain: edge collapses in the order that changes the image least, and the surviving
//! vertices fitted to it.
//!
//! Liang et al., "Automatic Mesh and Shader Level of Detail", sections 4.2 and 5.1. Work goes in
//! stages. Each draws the source from fresh views, at the size that the mesh is heading for, and
//! then collapses and fits a share of the mesh in rounds against those images.

mod branch;
mod care;
mod chain;
mod collapse;
mod controls;
mod drift;
mod exposure;
mod fit;
mod islands;
mod peer;
mod quadric;
mod queue;
mod raster;
mod scorer;
mod sheet;
mod simplifier;
mod soup;
mod surface;
#[cfg(test)]
mod tests;
mod weld;

pub use branch::Branch;
pub use care::Care;
pub use chain::{MeshChain, in_drawing_order};
pub use controls::{Constraints, MeshControls};
pub use peer::PeerChain;

use crate::asset::Model;
use crate::error::Result;
use crate::render::Renderer;
use crate::scene::{Elevation, Lens, Scene};
use simplifier::Simplifier;

/// A chain ends at the fewest triangles that enclose anything.
const MIN_TRIANGLES: usize = 4;

/// What a mesh is simplified for.
pub struct Goal<'a> {
    pub lens: Lens,
    pub elevation: Elevation,
    /// The levels' sizes, largest first.
    pub sizes: &'a [f64],
    pub constraints: &'a Constraints,
    pub seed: u64,
    pub care: Care,
    /// Without one, work starts at the source and under its shaders.
    pub branch: Option<&'a Branch>,
}

/// Builds the chain. After each stage, `load(level, mesh)` says what share of a level's budget
/// the mesh uses; once that passes 1, the next level's size takes over.
pub fn mesh_chain(
    scene: &Scene,
    renderer: &Renderer,
    goal: &Goal,
    mut load: impl FnMut(usize, &Model) -> Result<f64>,
) -> Result<MeshChain> {
    let mut simplifier = Simplifier::new(scene, renderer, goal, None)?;
    let mut level = 0;
    while level < goal.sizes.len() && simplifier.surface.drawn > MIN_TRIANGLES {
        let before = simplifier.surface.drawn;
        simplifier.stage(
            ((before as f64 * goal.care.stage_share) as usize).max(MIN_TRIANGLES),
            goal.sizes[level],
        )?;
        let chain = &mut simplifier.chain;
        let newest = chain.len() - 1;
        let model = chain.model(scene, newest);
        while level < goal.sizes.len() && load(level, &model)? > 1.0 {
            level += 1;
        }
        chain.reach[level..].fill(newest);
        if simplifier.surface.drawn == before {
            // Only a limit on edges loosens at the next size.
            level = if goal.constraints.max_edge.is_some() { level + 1 } else { goal.sizes.len() };
        }
    }
    simplifier.chain.close(&simplifier.surface);
    Ok(simplifier.chain)
}

/// The best mesh of at most `triangles` at the goal's one size, or the smallest that its
/// constraints allow. `advance` hears what share of the work is done.
pub fn simplify_to(
    scene: &Scene,
    renderer: &Renderer,
    goal: &Goal,
    triangles: usize,
    mut advance: impl FnMut(f64),
) -> Result<Model> {
    let source = &scene.asset.model;
    if source.triangles() <= triangles {
        return Ok(in_drawing_order(scene, source.clone()));
    }
    let mut simplifier = Simplifier::new(scene, renderer, goal, Some(triangles))?;
    let (start, pixels) = (simplifier.surface.drawn as f64, goal.sizes[0]);
    while simplifier.surface.drawn > triangles {
        let before = simplifier.surface.drawn;
        let left = (before as f64 / triangles as f64).ln();
        advance(0.8 * (1.0 - left / (start / triangles as f64).ln()));
        // Equal stages, so that the last is not a stub.
        let share = (-left / (left / -goal.care.stage_share.ln()).round().max(1.0)).exp();
        simplifier.stage(
            ((before as f64 * share).round() as usize).clamp(triangles, before - 1),
            pixels,
        )?;
        if simplifier.surface.drawn == before
            && (goal.constraints.max_edge.is_some() || !force(&mut simplifier, triangles))
        {
            break;
        }
    }
    advance(0.8);
    simplifier.polish(pixels);
    Ok(simplifier.chain.model(scene, simplifier.chain.len() - 1))
}

/// When no collapse is left that keeps every face upright, gives up the smallest pieces, and after
/// those the faces. Returns whether there was anything to give up.
fn force(simplifier: &mut Simplifier, triangles: usize) -> bool {
    let islands = islands::removable(&simplifier.surface);
    for island in &islands {
        if simplifier.surface.drawn > triangles {
            simplifier.remove(&island.triangles);
        }
    }
    let surface = &mut simplifier.surface;
    let locks = surface.points.iter().any(|point| point.locked);
    if !islands.is_empty() || (!locks && !std::mem::replace(&mut surface.may_flip, true)) {
        return true;
    }
    // Collapses may have stacked all that is left on one outline.
    let mut outlines = std::collections::BTreeSet::new();
    let repeats =
        surface.living().filter(|&(_, corners)| !outlines.insert(surface.outline(corners)));
    let repeats: Vec<_> = repeats.map(|(id, _)| id).collect();
    simplifier.remove(&repeats);
    !repeats.is_empty()
}
