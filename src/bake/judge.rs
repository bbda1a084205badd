//! Measures candidates against the source, at each slot's size.

use rustc_hash::FxHashMap;

use super::references::{References, Views};
use super::session::Session;
use crate::error::Result;
use crate::lod::{VERIFY_ALLOWANCE, Verdict, WORST_VIEW_ALLOWANCE};
use crate::render::{Drawable, Measurement};
use crate::scene::{Camera, View};

/// A level must keep this many standard errors of its check below what `verify` allows, or other
/// views would now and then fail it.
const CONFIDENCE: f64 = 3.0;
/// Other views may hold a worse one than the worst seen.
const WORST_VIEW_MARGIN: f64 = 0.9;
/// Where the worst view is this many times the mean, and this many budgets, a rarer one may be far worse.
const UNEVEN: [f64; 2] = [1.8, 1.2];
/// So it may where an aimed view has this many budgets, as those are few.
const AIMED_WARNING: f64 = 1.5;
/// The search stops drawing a pair once it is this many standard errors from its budget.
const SETTLED: f64 = 3.0;
/// Or once its first views, against the same of a pair within `NEAR` of the budget, put it this far from
/// it, over the root of their number.
const CLEAR: f64 = 0.12;
const NEAR: f64 = 0.15;

pub struct Judge<'a> {
    session: &'a Session<'a>,
    pub references: References<'a>,
    /// For each slot, the last candidate that was near a budget on all the search's views: that budget, its
    /// measurement and its load.
    yardsticks: FxHashMap<usize, (f64, Measurement, f64)>,
}

impl<'a> Judge<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self { session, references: References::new(session), yardsticks: FxHashMap::default() }
    }

    /// Makes what follows independent of what has been measured.
    pub fn forget(&mut self) {
        self.yardsticks.clear();
    }

    /// The share of the slot's budget that a candidate uses, on the search's views.
    pub fn load(&mut self, slot: usize, candidate: Drawable) -> Result<f64> {
        self.load_of(slot, self.session.slots[slot].budget, candidate)
    }

    /// The same for another budget.
    pub fn load_of(&mut self, slot: usize, budget: f64, candidate: Drawable) -> Result<f64> {
        let (renderer, yardstick) = (
            self.session.renderer,
            self.yardsticks.get(&slot).filter(|it| it.0 == budget).cloned(),
        );
        // Views differ far more than near candidates do, so a few tell more beside the same few of another.
        let likely = |so_far: &Measurement| {
            let (_, measurement, load) = yardstick.as_ref()?;
            Some(so_far.against(measurement)? * load)
                .filter(|it| (it - 1.0).abs() > CLEAR / (so_far.views() as f64).sqrt())
        };
        let settled = |so_far: &Measurement| {
            so_far.bound(-SETTLED) > budget
                || so_far.bound(2.0 * SETTLED) < 0.8 * budget
                || likely(so_far).is_some()
        };
        let reference = self.references.get(slot, Views::Search)?;
        let (measurement, views) =
            (reference.measure_until(renderer, candidate, settled)?, reference.cameras.len());
        let load = self.verdict(slot, budget, &measurement).load;
        if measurement.views() < views {
            return Ok(likely(&measurement).unwrap_or(load));
        }
        if (load - 1.0).abs() < NEAR {
            self.yardsticks.insert(slot, (budget, measurement, load));
        }
        Ok(load)
    }

    pub fn cameras(&mut self, slot: usize) -> Result<&[Camera]> {
        Ok(&self.references.get(slot, Views::Search)?.cameras)
    }

    /// Measures on views that the search has not seen, in the variant where it is worst.
    pub fn check(&mut self, slot: usize, candidate: Drawable) -> Result<Verdict> {
        if let Some([error, limit]) = self.references.relapse(slot, candidate)? {
            return Ok(Verdict { error, load: error / limit });
        }
        let mut worst = Verdict { error: 0.0, load: 0.0 };
        for variant in 0..self.session.scene.asset.model.variants() {
            let Verdict { error, load } = self.check_variant(slot, variant, candidate)?;
            worst = Verdict { error: worst.error.max(error), load: worst.load.max(load) };
            if load > 1.0 {
                break;
            }
        }
        Ok(worst)
    }

    fn check_variant(
        &mut self,
        slot: usize,
        variant: usize,
        candidate: Drawable,
    ) -> Result<Verdict> {
        let (renderer, limit) =
            (self.session.renderer, WORST_VIEW_ALLOWANCE * self.session.slots[slot].budget);
        let lost = |so_far: &Measurement| so_far.worst_view() > limit;
        // These are chosen to be the worst there are, so they count for neither the mean nor a margin.
        let allowed = limit * VERIFY_ALLOWANCE;
        let aimed = self.references.worst(slot, Views::Glinting(variant), candidate, allowed)?;
        if aimed > allowed {
            return Ok(Verdict { error: aimed, load: aimed / allowed });
        }
        let measurement = self
            .references
            .get(slot, Views::Fresh(variant))?
            .measure_until(renderer, candidate, lost)?;
        let budget = limit / WORST_VIEW_ALLOWANCE;
        let mut verdict = self.verdict(slot, budget, &measurement);
        let seen = [verdict.error, measurement.worst_view(), aimed].map(|it| it / budget);
        let views = Views::Further(variant);
        let tail = measurement.tail() / budget.powi(2);
        let budgets = further_limit(seen, tail, self.references.has_caught(slot, views));
        if let Some(limit) = budgets.filter(|_| verdict.load <= 1.0).map(|it| it * budget) {
            let further = self.references.worst(slot, views, candidate, limit)?;
            verdict.load = verdict.load.max(further / limit);
        }
        Ok(verdict)
    }

    fn verdict(&self, slot: usize, budget: f64, measurement: &Measurement) -> Verdict {
        let framing = self.session.slots[slot].framing;
        // With fewer views than the check has, this is the margin that the check will ask for.
        let share = measurement.views() as f64 / View::fresh_count(framing.pixels) as f64;
        let error = measurement.error();
        let at_risk = measurement.bound(CONFIDENCE * share.sqrt()) / VERIFY_ALLOWANCE;
        let worst = measurement.worst_view() / (WORST_VIEW_ALLOWANCE * WORST_VIEW_MARGIN);
        Verdict { error, load: error.max(at_risk).max(worst) / budget }
    }
}

/// What a level may have in the further views, if it needs them, by its error, its worst fresh view and its
/// worst aimed one. All are in budgets.
///
/// `caught` is whether those views have failed a level of this size, if they have seen one. Levels of one size
/// are near each other, so the rest need them too. And one that was stepped back until it passes them is fitted
/// to them, so it must keep a margin.
///
/// `tail` is [`Measurement::tail`]. Where a source aliases much it is several budgets, even if no view has an error.
fn further_limit([error, worst, aimed]: [f64; 3], tail: f64, caught: Option<bool>) -> Option<f64> {
    let room = ((WORST_VIEW_ALLOWANCE * VERIFY_ALLOWANCE).powi(2) - tail).max(1.0).sqrt();
    let may_hide_worse = worst > (UNEVEN[0] * error).max(UNEVEN[1])
        || aimed > AIMED_WARNING
        || room < WORST_VIEW_ALLOWANCE;
    let caught = caught.or(may_hide_worse.then_some(false))?;
    Some(room.min(WORST_VIEW_ALLOWANCE * if caught { WORST_VIEW_MARGIN } else { 1.0 }))
}

#[test]
fn further_views_follow_one_that_stands_out_or_an_aimed_one_near_the_limit() {
    let even = [[0.9, 1.3, 1.4], [0.3, 1.1, 0.0]];
    let doubtful = [[0.6, 1.3, 0.0], [0.85, 1.3, 1.8]];
    let limits = [even, doubtful].map(|it| it.map(|seen| further_limit(seen, 0.3, None)));
    assert_eq!(limits, [[None; 2], [Some(2.0); 2]]);
}

#[test]
fn further_views_stay_for_a_size_and_tighten_once_they_have_failed_a_level() {
    let limits = [false, true].map(|caught| further_limit([0.9, 1.3, 0.0], 0.3, Some(caught)));
    assert_eq!(limits, [Some(2.0), Some(1.8)]);
}

#[test]
fn views_without_an_error_that_scatter_widely_need_further_ones_with_less_room() {
    let limits = [0.8, 2.59, 6.0].map(|tail| further_limit([0.0; 3], tail, None));
    assert_eq!(limits.map(|it| it.map(|it| it as f32)), [None, Some(1.5), Some(1.0)]);
}
