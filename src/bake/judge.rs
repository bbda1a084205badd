//! Measures candidates against the source, at each slot's size.

use rustc_hash::FxHashMap;

use super::ahead::Ahead;
use super::session::Session;
use crate::error::Result;
use crate::lod::{VERIFY_ALLOWANCE, Verdict, WORST_VIEW_ALLOWANCE};
use crate::render::{Drawable, Lookout, Measurement, Reference};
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

/// Or once its first views, against the same of a pair within `NEAR` of the budget, put it this far from
/// it, over the root of their number.
const CLEAR: f64 = 0.12;
const NEAR: f64 = 0.15;
/// The search has so many halves of its usual views, by quality. The check has all of its own.
const SEARCH_HALVES: [usize; 3] = [1, 2, 4];
/// Smaller references are drawn sooner than a second device is ready.
const AHEAD_PIXELS: f64 = 200.0;

/// A slot's views, by what they are for.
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
    /// For each slot, the last candidate that was near a budget on all the search's views: that budget, its
    /// measurement and its load.
    yardsticks: FxHashMap<usize, (f64, Measurement, f64)>,
    /// Of one slot.
    lookouts: FxHashMap<(usize, Views), Lookout>,
    ahead: Option<Ahead<(usize, Views)>>,
}

impl<'a> Judge<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self {
            session,
            references: FxHashMap::default(),
            lookouts: FxHashMap::default(),
            ahead: None,
            yardsticks: FxHashMap::default(),
        }
    }

    /// Where that pays, has the references that every bake needs drawn beside its other work.
    pub fn look_ahead(&mut self) {
        let Session { scene, renderer, slots, .. } = self.session;
        if renderer.gpu.is_software
            && rayon::current_num_threads() > 1
            && slots[1].framing.pixels >= AHEAD_PIXELS
        {
            let search = (1..slots.len()).map(|slot| (slot, Views::Search));
            let variants = scene.asset.model.variants();
            let fresh = (1..slots.len())
                .flat_map(|slot| (0..variants).map(move |it| (slot, Views::Fresh(it))));
            let order = |key: (usize, Views)| (key, self.views(key.0, key.1), slots[key.0].framing);
            self.ahead = Some(Ahead::start(scene, search.chain(fresh).map(order)));
        }
    }

    /// Makes what follows independent of what has been measured, as it is when a chain is reused.
    pub fn forget(&mut self) {
        self.yardsticks.clear();
    }

    /// Ends that, so that nothing runs beside what follows.
    pub fn rest(&mut self) {
        self.ahead.iter_mut().for_each(Ahead::stop);
        self.lookouts.clear();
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
        let reference = self.reference(slot, Views::Search)?;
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
        let allowed = limit * VERIFY_ALLOWANCE;
        let glare = self.worst(slot, Views::Glinting(variant), candidate, allowed)?;
        if glare > allowed {
            return Ok(Verdict { error: glare, load: glare / allowed });
        }
        let measurement = self
            .reference(slot, Views::Fresh(variant))?
            .measure_until(renderer, candidate, lost)?;
        let budget = limit / WORST_VIEW_ALLOWANCE;
        let mut verdict = self.verdict(slot, budget, &measurement);
        if verdict.load <= 1.0
            && measurement.worst_view() > (UNEVEN[0] * verdict.error).max(UNEVEN[1] * budget)
        {
            let further = self.worst(slot, Views::Further(variant), candidate, limit)?;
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

    fn worst(&mut self, slot: usize, views: Views, candidate: Drawable, limit: f64) -> Result<f64> {
        let (session, key) = (self.session, (slot, views));
        self.lookouts.retain(|&(own, _), _| own == slot);
        let mut lookout = self.lookouts.remove(&key).unwrap_or_else(|| {
            Lookout::new(
                session.renderer,
                session.source(),
                self.views(slot, views),
                session.slots[slot].framing,
            )
        });
        let worst = lookout.worst(session.renderer, [session.source(), candidate], limit);
        self.lookouts.insert(key, lookout);
        worst
    }

    fn reference(&mut self, slot: usize, views: Views) -> Result<&Reference> {
        let (session, key) = (self.session, (slot, views));
        if !self.references.contains_key(&key) {
            let reference = match self.ahead.as_mut().and_then(|it| it.take(key)) {
                Some(drawn) => drawn.upload(session.renderer),
                None => Reference::new(
                    session.renderer,
                    session.source(),
                    &self.views(slot, views),
                    session.slots[slot].framing,
                )?,
            };
            self.references.insert(key, reference);
        }
        Ok(&self.references[&key])
    }

    fn views(&self, slot: usize, views: Views) -> Vec<View> {
        let Session { scene, elevation, settings, slots, .. } = self.session;
        let (world, pixels) = (scene.world(), slots[slot].framing.pixels);
        let purpose = if views == Views::Search { Purpose::Search } else { Purpose::Check };
        let random = &mut purpose(slot as u32).random(settings.seed);
        match views {
            Views::Search => {
                let count = View::search_count(pixels) * settings.quality.of(SEARCH_HALVES) / 2;
                world.situate(*elevation, View::search(count, random))
            }
            Views::Fresh(variant) | Views::Further(variant) => {
                let times = if views == Views::Fresh(variant) { 1 } else { FURTHER_VIEWS };
                let fresh = View::fresh(times * View::fresh_count(pixels), random);
                world.situate(*elevation, View::of_variant(&fresh, variant))
            }
            Views::Glinting(variant) => {
                let aimed = View::of_variant(&View::glinting(scene.shape(), random), variant);
                world.place(aimed.into_iter().filter(|view| elevation.holds(view)).collect())
            }
        }
    }
}
