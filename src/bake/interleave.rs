//! The interleaved search of Liang et al., "Automatic Mesh and Shader Level of Detail", section 4.3.
//!
//! A generation's shaders descend from those of the fastest pairs before it, and are searched for on
//! those pairs' meshes. Each then drives a mesh simplification of its own.

use super::chains::{Chains, worth_trying};
use super::pairs::{Pairs, Scope};
use super::session::Session;
use crate::error::Result;
use crate::lod::{self, Evaluator, Pair};
use crate::render::Drawable;
use crate::scene::{Mode, PairSearch};
use crate::simplify::mesh::{Branch, Goal, mesh_chain};
use crate::simplify::shader::{Rung, Spacing};

const MAX_GENERATIONS: usize = 4;
/// How many of a parent's frontier get a mesh.
const CHILDREN: usize = 5;
/// The share of a generation that has children.
const SURVIVING: f64 = 0.2;

/// The pairs that hold in a slot, cheapest first. Their chains and shaders join the scope.
pub fn search(chains: &mut Chains, slot: usize, hints: &[usize]) -> Result<Vec<Pair>> {
    let mut found = lod::search_boundary(&mut chains.pairs, slot, hints)?;
    let (mut parents, mut tried) = (found[..1].to_vec(), Vec::<Rung>::new());
    for generation in 0..MAX_GENERATIONS {
        let mut born = Vec::new();
        for parent in parents {
            for child in children(chains, slot, parent)? {
                if tried.iter().all(|it| it.choice != child.choice) {
                    tried.push(child);
                    born.extend(drive(&mut chains.pairs, slot, child.choice, hints)?);
                }
            }
        }
        let mut cost = |&pair: &Pair| chains.pairs.cost(slot, pair).to_bits();
        born.sort_by_cached_key(&mut cost);
        let gained = born.first().is_some_and(|best| cost(best) < cost(&found[0]));
        tracing::debug!(slot, generation, pairs = born.len(), gained, "generation");
        found.extend(&born);
        found.sort_by_cached_key(cost);
        if !gained {
            break;
        }
        born.truncate((born.len() as f64 * SURVIVING).ceil() as usize);
        parents = born;
    }
    tried.sort_by(|a, b| a.error.total_cmp(&b.error));
    chains.pairs.scope.shaders[slot].extend(tried.iter().map(|rung| rung.choice));
    Ok(found)
}

/// Shaders that go on from a pair's, spread over their frontier on its mesh.
fn children(chains: &mut Chains, slot: usize, parent: Pair) -> Result<Vec<Rung>> {
    let Pairs { session, meshes, shaders, .. } = &mut chains.pairs;
    let probe = session.probe(slot, meshes.model(parent.mesh), parent.shader);
    let spacing = Spacing { error_ratio: 1.25, ..super::spacing(session.settings.quality) };
    shaders.grow(&session.scene, session.renderer, &[probe], (&session.settings, spacing), drop)?;
    chains.ladders.push((Mode::Joint, slot));
    let ladder = &shaders.ladders[chains.ladders.len() - 1];
    let rungs =
        Vec::from_iter(worth_trying(ladder, session.slots[slot].budget, PairSearch::Interleaved));
    let count = rungs.len().min(CHILDREN);
    Ok((0..count).map(|at| rungs[at * (rungs.len() - 1) / (count - 1).max(1)]).collect())
}

/// A shader's cheapest pair: with a mesh that it has driven, or else one of the source shader's.
fn drive(pairs: &mut Pairs, slot: usize, shader: usize, hints: &[usize]) -> Result<Option<Pair>> {
    let Some(on_trunk) = coarsest(pairs, slot, shader, 0..pairs.meshes.trunk.len(), hints)? else {
        return Ok(None);
    };
    let (session, programs) = (pairs.session, pairs.programs(shader)?);
    let Session { scene, renderer, slots, .. } = session;
    let variants = pairs.shaders.shaders(shader).zip(&pairs.shaders.choices[shader]);
    let variants = variants
        .map(|(it, &index)| Some((it.shader.as_ref().filter(|_| index > 0)?, &it.code.parameters)));
    let branch = Branch::new(scene, &pairs.meshes.trunk, on_trunk.mesh, &Vec::from_iter(variants));
    let sizes = [slots[slot].framing.pixels];
    let chain = mesh_chain(
        scene,
        renderer,
        &Goal { branch: Some(&branch), ..session.goal(&sizes) },
        |_, model| {
            pairs.judge.load(slot, Drawable { mesh: &renderer.upload(model), programs: &programs })
        },
    )?;

    // Every chain's first mesh is the source, which the trunk has already.
    let reach = chain.reach[0].saturating_sub(1);
    let own = pairs.meshes.add(chain.len() - 1, move |at| chain.model(&session.scene, at + 1));
    pairs.scope.chains.push(own.clone());
    let driven = coarsest(pairs, slot, shader, own.clone(), &[own.start + reach])?;
    Ok(driven.into_iter().chain([on_trunk]).min_by_key(|&pair| pairs.cost(slot, pair).to_bits()))
}

/// The coarsest mesh of a chain that holds with a shader.
fn coarsest(
    pairs: &mut Pairs,
    slot: usize,
    shader: usize,
    chain: std::ops::Range<usize>,
    hints: &[usize],
) -> Result<Option<Pair>> {
    let narrow = Scope { chains: vec![chain], shaders: vec![vec![shader]; slot + 1] };
    let wide = std::mem::replace(&mut pairs.scope, narrow);
    let found = lod::search_boundary(pairs, slot, hints)?;
    pairs.scope = wide;
    Ok(found.first().copied())
}
