//! Measures candidates against the source, at each slot's size.

use super::Session;
use crate::error::Result;
use crate::lod::{VERIFY_ALLOWANCE, Verdict, WORST_VIEW_ALLOWANCE};
use crate::render::{Drawable, Measurement, Reference};
use crate::scene::{Camera, Purpose, View};

/// A level must keep this many standard errors of its check below what `verify` allows, or other
/// views would now and then fail it.
const CONFIDENCE: f64 = 3.0;
/// Other views may hold a worse one than the worst seen.
const WORST_VIEW_MARGIN: f64 = 0.9;
/// The search stops drawing a pair once it is this many standard errors from its budget.
const SETTLED: f64 = 3.0;

pub struct Judge<'a> {
    session: &'a Session,
    /// The search's references, drawn when a slot first needs them.
    search: Vec<Option<Reference>>,
    /// The check's references. It goes slot by slot, so only the latest are kept.
    fresh: Option<(usize, Reference)>,
}

impl<'a> Judge<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self { session, search: session.slots.iter().map(|_| None).collect(), fresh: None }
    }

    /// The share of the slot's budget that a candidate uses, on the search's views.
    pub fn load(&mut self, slot: usize, candidate: Drawable) -> Result<f64> {
        let session = self.session;
        let budget = session.slots[slot].budget;
        let settled = |so_far: &Measurement| {
            so_far.bound(-SETTLED) > budget || so_far.bound(2.0 * SETTLED) < 0.8 * budget
        };
        let measurement =
            self.search_reference(slot)?.measure_until(&session.renderer, candidate, settled)?;
        Ok(self.verdict(slot, &measurement).load)
    }

    pub fn cameras(&mut self, slot: usize) -> Result<&[Camera]> {
        Ok(&self.search_reference(slot)?.cameras)
    }

    /// Measures on views that the search has not seen.
    pub fn check(&mut self, slot: usize, candidate: Drawable) -> Result<Verdict> {
        let reference = match self.fresh.take().filter(|(drawn_for, _)| *drawn_for == slot) {
            Some((_, reference)) => reference,
            None => {
                let count = View::fresh_count(self.session.slots[slot].framing.pixels);
                self.reference(
                    slot,
                    View::fresh(
                        count,
                        &mut Purpose::Check(slot as u32).random(self.session.settings.seed),
                    ),
                )?
            }
        };
        let budget = self.session.slots[slot].budget;
        let lost = |so_far: &Measurement| so_far.worst_view() > WORST_VIEW_ALLOWANCE * budget;
        let measurement = reference.measure_until(&self.session.renderer, candidate, lost)?;
        self.fresh = Some((slot, reference));
        Ok(self.verdict(slot, &measurement))
    }

    fn verdict(&self, slot: usize, measurement: &Measurement) -> Verdict {
        let crate::lod::Slot { framing, budget } = self.session.slots[slot];
        // With fewer views than the check has, this is the margin that the check will ask for.
        let share = measurement.views() as f64 / View::fresh_count(framing.pixels) as f64;
        let error = measurement.error();
        let at_risk = measurement.bound(CONFIDENCE * share.sqrt()) / VERIFY_ALLOWANCE;
        let worst = measurement.worst_view() / (WORST_VIEW_ALLOWANCE * WORST_VIEW_MARGIN);
        Verdict { error, load: error.max(at_risk).max(worst) / budget }
    }

    fn search_reference(&mut self, slot: usize) -> Result<&Reference> {
        let reference = match self.search[slot].take() {
            Some(reference) => reference,
            None => {
                let count = View::search_count(self.session.slots[slot].framing.pixels);
                self.reference(
                    slot,
                    View::search(
                        count,
                        &mut Purpose::Search(slot as u32).random(self.session.settings.seed),
                    ),
                )?
            }
        };
        Ok(self.search[slot].insert(reference))
    }

    fn reference(&self, slot: usize, views: Vec<View>) -> Result<Reference> {
        let session = self.session;
        Reference::new(
            &session.renderer,
            session.source(),
            &session.scene.world().place(session.elevation.confine(views)),
            session.slots[slot].framing,
        )
    }
}
