//! The greedy search of He et al., "A System for Rapid, Automatic Shader Level-of-Detail" (2015),
//! section 4.4.
//!
//! Each edit's error is measured once beforehand. At each step, every rule proposes its K1 best by
//! what is known of them, and those get an error from a cache. Of the ones within K2 times the
//! median, the step takes that with the least error for its saving. It measures that one again, and
//! if the cache was off by more than K3, empties the cache and starts the step over.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::search::{Search, Variant, undominated};
use crate::scene::ShaderSearch;
use crate::shader::{Built, EditId, Evaluation};

/// An edit waits until it saves this share of what is left. Most of a large shader's edits fall
/// within something that goes as a whole before their turn comes.
const MIN_SAVING: f64 = 0.005;
/// Savings are worked out anew once the cost has fallen to this share.
const SURVEY_SPACING: f64 = 0.8;
/// Errors are compared as if this much squared error, a step of an 8-bit display, were always there.
const VISIBLE: f64 = 1.6e-5;

#[derive(Clone, Copy, Default)]
struct Knowledge {
    saving: f64,
    /// The squared error that it added when it was last measured; infinite if it cannot be made.
    added: Option<f64>,
    /// The step of that measurement, as long as it is in the cache.
    cached: Option<usize>,
}

impl Knowledge {
    fn error(self) -> f64 {
        self.added.unwrap_or(f64::INFINITY).max(0.0)
    }

    fn rate(self) -> f64 {
        (self.error() + VISIBLE * 1e-3) / self.saving
    }
}

struct Greedy<'a> {
    search: &'a Search<'a>,
    how: ShaderSearch,
    known: Vec<Knowledge>,
    /// The edits that saved enough at the last survey, and the cost then.
    eligible: Vec<EditId>,
    surveyed: f64,
    /// The best of the candidates so far.
    tried: Vec<Variant>,
}

/// The variant that a step starts from.
struct Current<'a> {
    step: usize,
    built: &'a Built,
    evaluation: &'a Evaluation<'a>,
    variant: &'a Variant,
}

/// Returns the variants on its path, and the best of those that it tried on the way.
pub fn search(search: &Search, how: ShaderSearch) -> Vec<Variant> {
    let known = vec![Knowledge::default(); search.edits.ids().len()];
    let mut greedy = Greedy {
        search,
        how,
        known,
        eligible: Vec::new(),
        surveyed: f64::INFINITY,
        tried: Vec::new(),
    };
    let (mut path, mut next) = (Vec::new(), search.edits.build(None, search.start, None));
    while let Some(built) = next.take() {
        let evaluation = search.evaluation.above(&built.shader);
        let Some(variant) = search.score(&built, &evaluation) else { break };
        next = greedy.step(&Current {
            step: path.len(),
            built: &built,
            evaluation: &evaluation,
            variant: &variant,
        });
        greedy.tried = undominated(greedy.tried);
        path.push(variant);
    }
    path.into_iter().chain(greedy.tried).collect()
}

impl Current<'_> {
    fn with(&self, edit: EditId) -> Vec<EditId> {
        self.built.edits.iter().copied().chain([edit]).collect()
    }
}

impl Greedy<'_> {
    /// `None` once no edit saves anything.
    fn step(&mut self, current: &Current) -> Option<Built> {
        if current.variant.cost < self.surveyed * SURVEY_SPACING {
            self.survey(current);
        }
        loop {
            let proposed = self.propose(current);
            self.measure(
                current,
                proposed
                    .iter()
                    .copied()
                    .filter(|it| self.known[it.index()].cached.is_none())
                    .collect(),
            );
            let Some(best) = self.pick(current, proposed) else {
                if self.propose(current).is_empty() {
                    (self.surveyed > current.variant.cost).then_some(())?;
                    self.survey(current);
                }
                continue;
            };
            let cached = self.known[best.index()];
            if cached.cached != Some(current.step) {
                self.measure(current, vec![best]);
                let (measured, whole) = (
                    self.known[best.index()],
                    current.variant.mean_square.max(0.0) + cached.error() + VISIBLE,
                );
                if measured.error().is_finite()
                    && (measured.error() - cached.error()).abs() > self.how.k3 * whole
                {
                    self.known
                        .iter_mut()
                        .for_each(|it| it.cached = it.cached.filter(|&step| step == current.step));
                    continue;
                }
                if !self.is_open(current, best) {
                    continue;
                }
            }
            match self
                .search
                .edits
                .build(None, &current.with(best), None)
                .filter(|it| self.search.is_sound(it))
            {
                Some(built) => return Some(built),
                None => self.known[best.index()].added = Some(f64::INFINITY),
            }
        }
    }

    /// Finds what every edit saves, and measures those that save enough for the first time.
    fn survey(&mut self, current: &Current) {
        let (search, edits) = (self.search, self.search.edits);
        let saving = |&edit: &EditId| {
            let built = edits.build(Some(current.built), &current.with(edit), None);
            built.map_or(0.0, |it| current.variant.cost - (search.price)(it.cost))
        };
        self.eligible = edits.ids().filter(|&edit| edits.applies(edit, current.built)).collect();
        let savings: Vec<f64> = self.eligible.par_iter().map(saving).collect();
        self.eligible
            .iter()
            .zip(savings)
            .for_each(|(edit, saving)| self.known[edit.index()].saving = saving);
        self.eligible
            .retain(|edit| self.known[edit.index()].saving > MIN_SAVING * current.variant.cost);
        self.surveyed = current.variant.cost;
        self.measure(
            current,
            self.eligible
                .iter()
                .copied()
                .filter(|it| self.known[it.index()].added.is_none())
                .collect(),
        );
    }

    fn measure(&mut self, current: &Current, edits: Vec<EditId>) {
        let search = self.search;
        let score = |&edit: &EditId| {
            search.score(
                &search.edits.build(Some(current.built), &current.with(edit), None)?,
                current.evaluation,
            )
        };
        let scored: Vec<Option<Variant>> = edits.par_iter().with_max_len(4).map(score).collect();
        for (edit, variant) in edits.into_iter().zip(scored) {
            self.known[edit.index()] = Knowledge {
                saving: variant.as_ref().map_or(0.0, |it| current.variant.cost - it.cost),
                added: Some(
                    variant
                        .as_ref()
                        .map_or(f64::INFINITY, |it| it.mean_square - current.variant.mean_square),
                ),
                cached: Some(current.step),
            };
            self.tried.extend(variant);
        }
    }

    fn is_open(&self, current: &Current, edit: EditId) -> bool {
        let known = self.known[edit.index()];
        known.error().is_finite()
            && known.saving > MIN_SAVING * current.variant.cost
            && self.search.edits.applies(edit, current.built)
    }

    fn propose(&self, current: &Current) -> Vec<EditId> {
        let mut by_rule = BTreeMap::<_, Vec<EditId>>::new();
        for &edit in self.eligible.iter().filter(|&&edit| self.is_open(current, edit)) {
            by_rule.entry(self.search.edits.rule(edit)).or_default().push(edit);
        }
        let best = |mut edits: Vec<EditId>| {
            edits.sort_by(|a, b| {
                self.known[a.index()].rate().total_cmp(&self.known[b.index()].rate())
            });
            edits.into_iter().take(self.how.k1)
        };
        by_rule.into_values().flat_map(best).collect()
    }

    fn pick(&self, current: &Current, mut proposed: Vec<EditId>) -> Option<EditId> {
        let known = |edit: &EditId| self.known[edit.index()];
        proposed.retain(|&edit| self.is_open(current, edit));
        proposed.sort_by(|a, b| known(a).error().total_cmp(&known(b).error()));
        let limit = (self.how.k2 * known(proposed.get(proposed.len() / 2)?).error())
            .max(known(&proposed[0]).error());
        proposed
            .into_iter()
            .filter(|it| known(it).error() <= limit)
            .min_by(|a, b| known(a).rate().total_cmp(&known(b).rate()))
    }
}
