//! Chooses one mode's levels from the chains.

use super::chains::Chains;
use super::interleave;
use super::pairs::{Pairs, Scope, Trial};
use crate::bundle::SearchSummary;
use crate::error::Result;
use crate::lod::{self, Choice, Evaluator, Pair};
use crate::progress::{Progress, Stage};
use crate::scene::{Mode, PairSearch, ShaderForm};

pub struct Selection {
    pub mode: Mode,
    pub search: PairSearch,
    /// Each with its checked error.
    pub levels: Vec<(Choice, f64)>,
    /// The same before any textures were made smaller.
    pub searched: Vec<Choice>,
    /// For each slot, the pairs that the search found to hold, cheapest first.
    pub boundaries: Vec<Vec<Pair>>,
    /// What it chose before levels were merged and checked.
    path: Vec<Choice>,
    pub trials: Vec<Trial>,
}

pub fn select(
    chains: &mut Chains,
    scope: Scope,
    (mode, search): (Mode, PairSearch),
    progress: &mut dyn FnMut(Progress),
) -> Result<Selection> {
    chains.pairs.begin(scope);
    let slots = chains.pairs.session.slots.len();
    let mut boundaries = vec![vec![Pair::SOURCE]];
    for slot in 1..slots {
        progress(Stage::Search.at((slot - 1) as f64 / (slots - 1) as f64));
        let (pairs, before) = (&mut chains.pairs, &boundaries[slot - 1]);
        // The trunk knows its own reach, and other chains go on from where they were.
        let trunk = &pairs.meshes.trunk;
        let hints = before.iter().map(|it| it.mesh).filter(|&it| it >= trunk.len());
        let hints = Vec::from_iter(hints.chain([trunk.reach[slot - 1]]));
        boundaries.push(match (mode, search) {
            (Mode::Shader, _) => {
                vec![lod::sweep_step(pairs, slot, before[0])?.map_or(before[0], |it| it.pair)]
            }
            (_, PairSearch::Separate) => lod::search_boundary(pairs, slot, &hints)?,
            (_, PairSearch::Exhaustive) => lod::search_grid(pairs, slot)?,
            (_, PairSearch::Interleaved) => interleave::search(chains, slot, &hints)?,
        });
    }
    let pairs = &mut chains.pairs;
    let near = boundaries.iter().enumerate().map(|(slot, it)| lod::near_cheapest(pairs, slot, it));
    let candidates = Vec::from_iter(near);
    let path = lod::smoothest_path(pairs, &candidates)?;
    let merged = lod::merge_levels(pairs, path.clone());

    let mut levels = Vec::<(Choice, f64)>::new();
    for (number, &level) in merged.iter().enumerate() {
        progress(Stage::Check.at(number as f64 / merged.len() as f64));
        let before = levels.last().map_or(0, |(it, _)| it.pair.shader);
        levels.push(lod::check_level(pairs, level, &boundaries[level.slot], before)?);
    }
    // A level that had to step back may no longer earn its place.
    let kept = lod::merge_levels(pairs, levels.iter().map(|&(level, _)| level).collect());
    levels.retain(|(level, _)| kept.contains(level));
    if pairs.session.settings.shaders == ShaderForm::Gltf && mode != Mode::Mesh {
        levels[1..].iter_mut().try_for_each(|level| reduce_textures(pairs, level))?;
    }
    pairs.judge.references.rest();
    Ok(Selection {
        mode,
        search,
        levels,
        searched: kept,
        boundaries,
        path,
        trials: std::mem::take(&mut pairs.trials),
    })
}

/// Gives a level the smallest textures with which it holds. They save memory, not modelled time.
fn reduce_textures(pairs: &mut Pairs, level: &mut (Choice, f64)) -> Result<()> {
    let (Choice { slot, pair }, session) = (level.0, pairs.session);
    let framing = session.slots[slot].framing;
    let nearest = framing.scale() * framing.distance / (framing.distance - 1.0);
    for reserve in [1.0, 2.0, 4.0] {
        let shader = pairs.shaders.reduced(
            &session.scene,
            &session.settings,
            pair.shader,
            nearest * reserve,
        );
        let pair = Pair { shader, ..pair };
        let verdict = pairs.check(slot, pair)?;
        if verdict.load <= 1.0 {
            *level = (Choice { slot, pair }, verdict.error);
            break;
        }
    }
    Ok(())
}

impl Selection {
    /// Of the source alone.
    pub fn source(mode: Mode, search: PairSearch) -> Self {
        let source = Choice { slot: 0, pair: Pair::SOURCE };
        let (searched, path) = (vec![source], vec![source]);
        Self {
            mode,
            search,
            levels: vec![(source, 0.0)],
            searched,
            boundaries: vec![vec![source.pair]],
            path,
            trials: Vec::new(),
        }
    }

    /// The errors of transitions take drawing, so they are only there if they are wanted.
    pub fn summary(&self, pairs: &mut Pairs, transitions: bool) -> Result<SearchSummary> {
        let cheapest = Vec::from_iter(
            self.boundaries.iter().enumerate().map(|(slot, it)| Choice { slot, pair: it[0] }),
        );
        let mut error = |path| transitions.then(|| lod::transition_error(pairs, path)).transpose();
        let transition_error = error(&self.path)?;
        Ok(SearchSummary {
            evaluations: self.trials.len(),
            transition_error,
            cheapest_transition_error: if cheapest == self.path {
                transition_error
            } else {
                error(&cheapest)?
            },
            costs: cheapest.iter().map(|it| pairs.cost(it.slot, it.pair).round()).collect(),
        })
    }
}
