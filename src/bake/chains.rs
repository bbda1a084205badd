//! Builds the chains that some modes need, and says which part of them each mode may use.

use std::ops::Range;

use super::judge::Judge;
use super::meshes::Meshes;
use super::pairs::{Pairs, Scope};
use super::session::Session;
use crate::error::Result;
use crate::progress::{Progress, Stage};
use crate::render::Drawable;
use crate::scene::{Mode, PairSearch, ShaderForm};
use crate::simplify::mesh::{MeshChain, PeerChain, in_drawing_order, mesh_chain};
use crate::simplify::shader::{Rung, ShaderChain, Spacing};

/// How many sizes, each with its mesh, a mode's shader frontiers are built at.
const PROBES: usize = 3;
pub const SPACING: Spacing = Spacing { error_ratio: 1.4, min_saving: 0.1 };
/// Shaders are tried whose expected error is up to this many budgets. That estimate weights glaring
/// errors, so some beyond it would pass the metric, and look wrong.
const SHADER_REACH: f64 = 1.3;
/// A shader expected below this share of the budget leaves the mesh all but all of it, so only
/// the cheapest such shader is tried.
const NEGLIGIBLE: f64 = 0.3;

pub struct Chains<'a> {
    pub pairs: Pairs<'a>,
    /// The user's candidate meshes, as a chain of one each.
    offered: Vec<Range<usize>>,
    /// The mode and the slot that each of the shader chain's ladders was built for.
    pub ladders: Vec<(Mode, usize)>,
}

impl<'a> Chains<'a> {
    pub fn new(
        session: &'a Session,
        modes: &[Mode],
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Self> {
        let (mut judge, levels) = (Judge::new(session), session.slots.len() - 1);
        let (settings, mut shaders) = (&session.settings, ShaderChain::source(&session.scene));
        shaders.folds = modes.iter().any(|&mode| settings.specializes(mode));
        shaders.aim(&session.scene, settings.target.as_ref())?;
        let mut meshes = Meshes::new(match modes {
            [] | [Mode::Shader] => MeshChain::source(&session.scene, levels),
            _ => trunk(session, &mut judge, progress)?,
        });
        let offer =
            |model| meshes.add(1, move |_| in_drawing_order(&session.scene, Clone::clone(model)));
        let offered = session.constraints.candidates.iter().map(offer).collect();
        let mut pairs = Pairs::new(session, judge, meshes, shaders);

        let mut slots =
            Vec::from_iter((0..PROBES).map(|probe| 1 + (2 * probe + 1) * levels / (2 * PROBES)));
        slots.dedup();
        // The interleaved search builds ladders of its own.
        let is_separate = session.settings.search != PairSearch::Interleaved;
        let shaded = modes
            .iter()
            .filter(|&&mode| mode == Mode::Shader || mode == Mode::Joint && is_separate);
        let ladders =
            Vec::from_iter(shaded.flat_map(|&mode| slots.iter().map(move |&slot| (mode, slot))));
        let probe = |&(mode, slot): &(Mode, usize)| {
            let mesh = if mode == Mode::Joint { pairs.meshes.trunk.reach[slot - 1] } else { 0 };
            session.probe(slot, pairs.meshes.model(mesh), 0)
        };
        if !ladders.is_empty() {
            progress(Stage::Shaders.at(0.0));
            let (probes, how) =
                (Vec::from_iter(ladders.iter().map(probe)), (&session.settings, SPACING));
            let grow = match session.settings.shaders {
                ShaderForm::Code => ShaderChain::grow,
                ShaderForm::Gltf => ShaderChain::grow_plain,
            };
            grow(&mut pairs.shaders, &session.scene, session.renderer, &probes, how, |done| {
                progress(Stage::Shaders.at(done))
            })?;
        }
        Ok(Self { pairs, offered, ladders })
    }

    pub fn scope(&self, mode: Mode, search: PairSearch) -> Scope {
        let shaders = |slot: usize| {
            let own = (0..self.ladders.len()).filter(|&ladder| self.ladders[ladder].0 == mode);
            let nearest = own.min_by_key(|&ladder| self.ladders[ladder].1.abs_diff(slot));
            let ladder = nearest.map_or(&[][..], |ladder| &self.pairs.shaders.ladders[ladder]);
            let rungs = worth_trying(ladder, self.pairs.session.slots[slot].budget, search);
            [0].into_iter().chain(rungs.map(|rung| rung.choice)).collect()
        };
        let (length, offered) = match mode {
            Mode::Shader => (1, &[][..]),
            _ => (self.pairs.meshes.trunk.len(), &self.offered[..]),
        };
        Scope {
            chains: std::iter::once(0..length).chain(offered.iter().cloned()).collect(),
            shaders: (0..self.pairs.session.slots.len()).map(shaders).collect(),
        }
    }

    /// meshoptimizer's meshes in place of ours, with the source's shaders.
    pub fn peer_scope(&mut self) -> Scope {
        let Session { scene, slots, .. } = self.pairs.session;
        let add =
            |chain: PeerChain<'a>| self.pairs.meshes.add(chain.len(), move |at| chain.model(at));
        // The source comes last, so that it is not what the first chain has to beat.
        let chains = PeerChain::all(scene).map(add).chain(std::iter::once(0..1)).collect();
        Scope { chains, shaders: vec![vec![0]; slots.len()] }
    }
}

/// The rungs of a ladder, other than the sources, that a search tries under a budget.
pub fn worth_trying(
    ladder: &[Rung],
    budget: f64,
    search: PairSearch,
) -> impl Iterator<Item = Rung> {
    let negligible = ladder.iter().rposition(|rung| rung.error <= NEGLIGIBLE * budget);
    let first = negligible.filter(|_| search != PairSearch::Exhaustive).unwrap_or(0);
    let rungs = ladder[first..].iter().take_while(move |rung| rung.error <= SHADER_REACH * budget);
    rungs.copied().filter(|rung| rung.choice != 0)
}

/// The chain's levels are the slots after the source's.
fn trunk<'a>(
    session: &'a Session,
    judge: &mut Judge,
    progress: &mut dyn FnMut(Progress),
) -> Result<MeshChain<'a>> {
    progress(Stage::Meshes.at(0.0));
    let Session { scene, renderer, slots, .. } = session;
    let sizes: Vec<f64> = slots[1..].iter().map(|slot| slot.framing.pixels).collect();
    mesh_chain(scene, renderer, &session.goal(&sizes), |level, model| {
        // A stage costs about as much as the square root of its triangles.
        let left = model.triangles() as f64 / scene.asset.model.triangles() as f64;
        progress(Stage::Meshes.at(1.0 - left.sqrt()));
        judge.load(level + 1, Drawable { mesh: &renderer.upload(model), ..session.source() })
    })
}
