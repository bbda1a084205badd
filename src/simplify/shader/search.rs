//! One material's Pareto frontier at one probe, from its source down to a constant: what both
//! search methods work with, and what is made of all that they try.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::RngExt;
use rand_pcg::Pcg64;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::capture::{Capture, RUNS};
use super::objective::{Objective, is_not_finite};
use super::{genetic, greedy};
use crate::scene::{Sample, SearchMethod, ShaderSearch, Shading};
use crate::shader::{
    Built, EditId, Edits, Evaluation, Fragment, Renormalisation, Shader, ShaderCost,
};

/// A shader of this many operations or more is judged on half the fragments.
const HEAVY: f64 = 800.0;
const HEAVY_FRAGMENTS: usize = 2048;
const STRAYS: usize = 128;
/// Variants on a frontier are at least this far apart in cost.
const SPACING: f64 = 0.02;

pub type Price<'a> = &'a (dyn Fn(ShaderCost) -> f64 + Sync);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Variant {
    pub edits: Vec<EditId>,
    pub renormalisation: Option<Renormalisation>,
    pub cost: f64,
    /// By the [`Objective`]. On a finished frontier, less that of its first variant.
    pub mean_square: f64,
}

/// The edits that made a variant, among those that its search had to choose from.
pub struct Descent {
    pub edits: Arc<Edits>,
    pub made: Vec<EditId>,
}

pub struct Frontier {
    /// `None` for a shader that is kept whole.
    pub edits: Option<Arc<Edits>>,
    /// Those that no other beats in both cost and error, dearest first.
    pub variants: Vec<Variant>,
    /// How many candidates were evaluated.
    pub scored: usize,
}

pub struct Search<'a> {
    pub edits: &'a Edits,
    /// Those that it starts from.
    pub start: &'a [EditId],
    /// Of the source.
    pub evaluation: &'a Evaluation<'a>,
    pub price: Price<'a>,
    objective: Objective,
    /// The same outside its triangles, unless the source itself is no number there.
    astray: Option<&'a Evaluation<'a>>,
    scored: AtomicUsize,
}

impl Frontier {
    /// Of the source alone.
    pub fn source(cost: f64) -> Self {
        Self { edits: None, variants: vec![Variant { cost, ..Variant::default() }], scored: 0 }
    }

    /// `capture` must have samples. With a `parent`, the search goes on from that variant. `known` is
    /// what this very search has found before, and takes its place.
    pub fn new(
        (source, parent): (&Shader, Option<&Descent>),
        shading: &Shading,
        capture: &Capture,
        price: Price,
        how: ShaderSearch,
        known: Option<Vec<Variant>>,
        random: &mut Pcg64,
    ) -> Self {
        let interface = source.interface();
        let samples = capture.thinned(if source.cost().fragment < HEAVY {
            usize::MAX
        } else {
            HEAVY_FRAGMENTS
        });
        // Each run has its own values from the ranges, and fragments from all views.
        let runs = if shading.wiring.ranges.is_empty() { 1 } else { RUNS };
        let values: Vec<_> =
            (0..runs).map(|_| shading.values_for(Some(random.random()), interface)).collect();
        let in_runs = |samples: Vec<Sample>| {
            Vec::from_iter(
                (0..runs).flat_map(|run| samples.iter().skip(run).step_by(runs).copied()),
            )
        };
        let samples = in_runs(samples);
        tracing::debug!(fragments = samples.len(), "searching");
        let bind = |samples: &[Sample]| shading.fragments(interface, samples, &values);
        let (fragments, strays) = (bind(&samples), bind(&in_runs(strays(capture))));

        let (evaluation, astray) = rayon::join(
            || Evaluation::new(source, &fragments),
            || Evaluation::new(source, &strays),
        );
        let objective =
            || Objective::new(&samples, |samples| Evaluation::empty(&bind(samples)).colors(source));
        let edits = || {
            parent.map_or_else(|| Arc::new(Edits::new(source, &evaluation)), |it| it.edits.clone())
        };
        if let Some(variants) = known {
            return Self { edits: Some(edits()), variants, scored: 0 };
        }
        let (edits, objective) = rayon::join(edits, objective);
        let astray = Some(&astray).filter(|it| all_numbers(it, source));
        let search = Search {
            edits: &edits,
            start: parent.map_or(&[], |it| &it.made),
            evaluation: &evaluation,
            price,
            objective,
            astray,
            scored: 0.into(),
        };
        let tried = match how.method {
            SearchMethod::Greedy => greedy::search(&search, how),
            // The next frontier must get the same numbers, whether this one was searched or known.
            SearchMethod::Genetic => genetic::search(&search, &mut random.clone()),
        };
        let (variants, scored) = (search.finish(tried), search.scored.into_inner());
        Self { edits: Some(edits), variants, scored }
    }
}

/// Some samples, moved far outside their triangles. MSAA shades a sliver at its pixel's centre,
/// where varyings take values that no vertex has, and a root of one can be a NaN.
pub fn strays(capture: &Capture) -> Vec<Sample> {
    let stray = |(number, sample): (usize, Sample)| {
        let ((sin, cos), reach) = ((number as f32 * 2.4).sin_cos(), 2f32.powi(number as i32 % 7));
        let weights = sample.fragment.weights.map(|[u, v]| [u + reach * cos, v + reach * sin]);
        Sample { fragment: Fragment { weights, ..sample.fragment }, ..sample }
    };
    capture.thinned(STRAYS).into_iter().enumerate().map(stray).collect()
}

fn all_numbers(evaluation: &Evaluation, shader: &Shader) -> bool {
    evaluation.colors(shader).into_iter().all(|color| is_not_finite(color).none())
}

impl Search<'_> {
    /// `below` is the evaluation of the variant that it was built on, or the source's. `None` if it
    /// draws a NaN or an infinity.
    pub fn score(&self, built: &Built, below: &Evaluation) -> Option<Variant> {
        self.scored.fetch_add(1, Ordering::Relaxed);
        let mean_square = self.objective.of(&below.colors(&built.shader));
        let Built { edits, renormalisation, .. } = built;
        let cost = (self.price)(built.cost);
        mean_square.is_finite().then(|| Variant {
            edits: edits.clone(),
            renormalisation: *renormalisation,
            cost,
            mean_square,
        })
    }

    /// Whether a variant that was built on the source stays a number outside its triangles.
    pub fn is_sound(&self, built: &Built) -> bool {
        self.astray.is_none_or(|astray| all_numbers(astray, &built.shader))
    }

    /// The frontier of the sound ones among `tried`, and of their renormalised versions.
    fn finish(&self, tried: Vec<Variant>) -> Vec<Variant> {
        let versions = |variant: &Variant| {
            let plain =
                self.edits.build(None, &variant.edits, None).filter(|it| self.is_sound(it))?;
            let below = self.evaluation.above(&plain.shader);
            let corrected = Renormalisation::ALL.into_iter();
            let corrected = corrected.filter_map(|how| {
                self.score(&self.edits.build(Some(&plain), &plain.edits, Some(how))?, &below)
            });
            Some(Vec::from_iter(corrected.chain([variant.clone()])))
        };
        let start = Variant { cost: (self.price)(self.edits.start().cost), ..Variant::default() };
        let (mut sound, mut open) = (vec![start], tried);
        // What an unsound variant has kept off the frontier gets its turn in the next round.
        for _ in 0..3 {
            let best = spaced(undominated(sound.iter().chain(&open).cloned().collect()));
            let fresh = open.extract_if(.., |it| best.iter().any(|other| other.edits == it.edits));
            sound.extend(
                Vec::from_iter(fresh).par_iter().filter_map(versions).flatten().collect::<Vec<_>>(),
            );
        }
        // Credit for aliasing less is not there to be spent on a loss that shows, so errors count
        // from the best variant and not from the source.
        let mut frontier = spaced(undominated(sound));
        let least = frontier[0].mean_square;
        frontier.iter_mut().for_each(|it| it.mean_square -= least);
        frontier
    }
}

/// Dearest first.
pub fn undominated(variants: Vec<Variant>) -> Vec<Variant> {
    undominated_by(variants, |it| [it.cost, it.mean_square])
}

/// `figures` are a cost and an error. Of equals, the earlier stays.
pub fn undominated_by<T>(mut all: Vec<T>, figures: impl Fn(&T) -> [f64; 2]) -> Vec<T> {
    all.sort_by(|a, b| {
        let [a, b] = [a, b].map(&figures);
        a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))
    });
    all.dedup_by(|dearer, kept| figures(dearer)[1] >= figures(kept)[1]);
    all.reverse();
    all
}

fn spaced(mut frontier: Vec<Variant>) -> Vec<Variant> {
    frontier.dedup_by(|next, kept| next.cost > kept.cost * (1.0 - SPACING));
    frontier
}
