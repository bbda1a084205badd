//! Builds the chains that some modes need, and says which part of them each mode may use.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::judge::Judge;
use super::meshes::Meshes;
use super::pairs::{Pairs, Scope};
use super::session::Session;
use crate::error::Result;
use crate::lod;
use crate::progress::{Progress, Stage};
use crate::render::Drawable;
use crate::scene::{Mode, PairSearch, Quality, ShaderForm};
use crate::simplify::mesh::{MeshChain, PeerChain, in_drawing_order, mesh_chain};
use crate::simplify::shader::{Findings, Rung, ShaderChain, Spacing};

/// How many sizes, each with its mesh, a mode's shader frontiers are built at, by quality.
const PROBES: [usize; 3] = [1, 3, 5];
/// How many of those, the nearest first, a slot takes its shaders from.
const LADDERS: [usize; 3] = [1, 1, 3];
/// Shaders are tried whose expected error is up to this many budgets. That estimate weights glaring
/// errors, so some beyond it would pass the metric, and look wrong.
const SHADER_REACH: f64 = 1.3;
/// A shader expected below this share of the budget leaves the mesh all but all of it, so only
/// the cheapest such shader is tried.
const NEGLIGIBLE: f64 = 0.3;

/// What it takes to have the same chains again without their searches.
#[derive(Serialize, Deserialize)]
pub struct Saved {
    meshes: MeshChain,
    shaders: Findings,
}

pub struct Chains<'a> {
    pub pairs: Pairs<'a>,
    /// The user's candidate meshes, as a chain of one each.
    offered: Vec<Range<usize>>,
    /// The mode and the slot that each of the shader chain's ladders was built for.
    pub ladders: Vec<(Mode, usize)>,
}

impl<'a> Chains<'a> {
    /// `saved` must be of the same scene, modes and settings, but for a budget with the same guide.
    pub fn new(
        session: &'a Session,
        modes: &[Mode],
        saved: Option<Saved>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Self> {
        let (mut judge, levels) = (Judge::new(session), session.slots.len() - 1);
        let (settings, mut shaders) = (&session.settings, ShaderChain::source(&session.scene));
        shaders.folds = modes.iter().any(|&mode| settings.specializes(mode));
        shaders.aim(&session.scene, settings.target.as_ref())?;
        if !modes.is_empty() {
            judge.references.look_ahead();
        }
        let trunk = match (saved, modes) {
            (Some(saved), _) => {
                shaders.findings = saved.shaders;
                saved.meshes
            }
            (_, [] | [Mode::Shader]) => MeshChain::source(&session.scene, levels),
            _ => trunk(session, &mut judge, progress)?,
        };

        let mut meshes = Meshes::new(&session.scene, trunk);
        let offer =
            |model| meshes.add(1, move |_| in_drawing_order(&session.scene, Clone::clone(model)));
        let offered = session.constraints.candidates.iter().map(offer).collect();
        let mut pairs = Pairs::new(session, judge, meshes, shaders);

        let probes = settings.quality.of(PROBES);
        let mut slots =
            Vec::from_iter((0..probes).map(|probe| 1 + (2 * probe + 1) * levels / (2 * probes)));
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
            let (probes, how) = (
                Vec::from_iter(ladders.iter().map(probe)),
                (&session.settings, spacing(settings.quality)),
            );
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

    /// Before any search has added to them.
    pub fn save(&self) -> Saved {
        Saved {
            meshes: self.pairs.meshes.trunk.clone(),
            shaders: self.pairs.shaders.findings.clone(),
        }
    }

    pub fn scope(&self, mode: Mode, search: PairSearch) -> Scope {
        let shaders = |slot: usize| {
            let mut own = Vec::from_iter(
                (0..self.ladders.len()).filter(|&ladder| self.ladders[ladder].0 == mode),
            );
            own.sort_by_key(|&ladder| self.ladders[ladder].1.abs_diff(slot));
            let (Session { settings, slots, .. }, ladders) =
                (self.pairs.session, &self.pairs.shaders.ladders);
            let nearest = own.into_iter().take(settings.quality.of(LADDERS));
            let mut rungs = Vec::from_iter(
                nearest.flat_map(|it| worth_trying(&ladders[it], slots[slot].budget, search)),
            );
            rungs.sort_by(|a, b| a.error.total_cmp(&b.error));
            [0].into_iter().chain(rungs.iter().map(|rung| rung.choice)).collect()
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

/// How far apart a ladder's rungs are.
pub fn spacing(quality: Quality) -> Spacing {
    let (error_ratio, min_saving) = quality.of([(2.2, 0.25), (1.4, 0.1), (1.25, 0.05)]);
    Spacing { error_ratio, min_saving }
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

/// The chain's levels are the slots after the source's, with the budgets of their guide. The last comes
/// twice, so that the chain goes on as far as any budget of that guide can use it.
fn trunk(
    session: &Session,
    judge: &mut Judge,
    progress: &mut dyn FnMut(Progress),
) -> Result<MeshChain> {
    progress(Stage::Meshes.at(0.0));
    let Session { scene, renderer, settings, .. } = session;
    let (max_error, exponent) = lod::guide(settings.max_error, settings.exponent);
    let slots = lod::slots(settings.lens(), settings.levels, max_error, exponent);
    let mut levels = Vec::from_iter(slots.iter().map(|it| it.budget).enumerate().skip(1));
    levels.push((slots.len() - 1, lod::GUIDE_REACH * max_error));
    let sizes = Vec::from_iter(levels.iter().map(|&(slot, _)| slots[slot].framing.pixels));
    mesh_chain(scene, renderer, &session.goal(&sizes), |level, model| {
        // A stage costs about as much as the square root of its triangles.
        let left = model.triangles() as f64 / scene.asset.model.triangles() as f64;
        progress(Stage::Meshes.at(1.0 - left.sqrt()));
        let (slot, budget) = levels[level];
        judge.load_of(slot, budget, Drawable { mesh: &renderer.upload(model), ..session.source() })
    })
}
