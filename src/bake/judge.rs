//! Measures candidates against the source, at each slot's size.

use rustc_hash::FxHashMap;

use super::session::Session;
use crate::error::Result;
use crate::lod::{VERIFY_ALLOWANCE, Verdict, WORST_VIEW_ALLOWANCE};
use crate::render::{Drawable, Measurement, Reference};
use crate::scene::{Camera, Purpose, View};

/// A level must keep this many standard errors of its check below what `verify` allows, or other
/// views would now and then fail it.
const CONFIDENCE: f64 = 3.0;
/// Other views may hold a worse one than the worst seen.
const WORST_VIEW_MARGIN: f64 = 0.9;
/// Where the worst view is this many times the mean, and this many budgets, a rarer one may be far
/// worse. So many times the views are then drawn besides.
const UNEVEN: [f64; 2] = [1.8, 1.2];
const FURTHER_VIEWS: usize = 4;
/// The search stops drawing a pair once it is this many standard errors from its budget.
const SETTLED: f64 = 3.0;

/// A slot's references, by what they are for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Views {
    /// These take the variants in turn, and the others are of one.
    Search,
    Fresh(usize),
    Glinting(usize),
    Further(usize),
}

pub struct Judge<'a> {
    session: &'a Session<'a>,
    /// Each is drawn when it is first needed.
    references: FxHashMap<(usize, Views), Reference>,
}

impl<'a> Judge<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self { session, references: FxHashMap::default() }
    }

    /// The share of the slot's budget that a candidate uses, on the search's views.
    pub fn load(&mut self, slot: usize, candidate: Drawable) -> Result<f64> {
        self.load_of(slot, self.session.slots[slot].budget, candidate)
    }

    /// The same for another budget.
    pub fn load_of(&mut self, slot: usize, budget: f64, candidate: Drawable) -> Result<f64> {
        let session = self.session;
        let settled = |so_far: &Measurement| {
            so_far.bound(-SETTLED) > budget || so_far.bound(2.0 * SETTLED) < 0.8 * budget
        };
        let measurement = self.reference(slot, Views::Search)?.measure_until(
            session.renderer,
            candidate,
            settled,
        )?;
        Ok(self.verdict(slot, budget, &measurement).load)
    }

    pub fn cameras(&mut self, slot: usize) -> Result<&[Camera]> {
        Ok(&self.reference(slot, Views::Search)?.cameras)
    }

    /// Measures on views that the search has not seen, in the variant where it is worst.
    pub fn check(&mut self, slot: usize, candidate: Drawable) -> Result<Verdict> {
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
        let glints =
            self.reference(slot, Views::Glinting(variant))?.measure(renderer, candidate)?;
        let glare = glints.worst_view() / (limit * VERIFY_ALLOWANCE);
        if glare > 1.0 {
            return Ok(Verdict { error: glints.error(), load: glare });
        }
        let measurement = self
            .reference(slot, Views::Fresh(variant))?
            .measure_until(renderer, candidate, lost)?;
        let budget = limit / WORST_VIEW_ALLOWANCE;
        let mut verdict = self.verdict(slot, budget, &measurement);
        if verdict.load <= 1.0
            && measurement.worst_view() > (UNEVEN[0] * verdict.error).max(UNEVEN[1] * budget)
        {
            let further = self
                .reference(slot, Views::Further(variant))?
                .measure_until(renderer, candidate, lost)?;
            verdict.load = verdict.load.max(further.worst_view() / limit);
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

    fn reference(&mut self, slot: usize, views: Views) -> Result<&Reference> {
        if !self.references.contains_key(&(slot, views)) {
            let Session { scene, renderer, elevation, settings, slots, .. } = self.session;
            let (world, framing) = (scene.world(), slots[slot].framing);
            let purpose = if views == Views::Search { Purpose::Search } else { Purpose::Check };
            let random = &mut purpose(slot as u32).random(settings.seed);
            let list = match views {
                Views::Search => world
                    .situate(*elevation, View::search(View::search_count(framing.pixels), random)),
                Views::Fresh(variant) | Views::Further(variant) => {
                    let times = if views == Views::Fresh(variant) { 1 } else { FURTHER_VIEWS };
                    let fresh = View::fresh(times * View::fresh_count(framing.pixels), random);
                    world.situate(*elevation, View::of_variant(&fresh, variant))
                }
                Views::Glinting(variant) => {
                    let aimed = View::of_variant(&View::glinting(scene.shape(), random), variant);
                    world.place(aimed.into_iter().filter(|view| elevation.holds(view)).collect())
                }
            };
            self.references.insert(
                (slot, views),
                Reference::new(renderer, self.session.source(), &list, framing)?,
            );
        }
        Ok(&self.references[&(slot, views)])
    }
}
