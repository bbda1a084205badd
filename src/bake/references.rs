//! The source's pictures at each slot's size. Each is drawn once, when it is first needed or ahead of that.

use std::collections::BTreeMap;

use super::ahead::Ahead;
use super::session::Session;
use crate::error::Result;
use crate::render::{Drawable, Lookout, Reference};
use crate::scene::{Purpose, View};

/// The search has so many halves of its usual views, by quality. The check has all of its own.
const SEARCH_HALVES: [usize; 3] = [1, 2, 4];
/// Finding a level's worst view takes so many times the fresh ones.
const FURTHER_TIMES: usize = 4;
/// Smaller references are drawn sooner than a second device is ready.
const AHEAD_PIXELS: f64 = 200.0;

/// A slot's views, by what they are for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Views {
    /// These take the variants in turn, and the others are of one.
    Search,
    Fresh(usize),
    Glinting(usize),
    Further(usize),
}

pub struct References<'a> {
    session: &'a Session<'a>,
    drawn: BTreeMap<(usize, Views), Reference>,
    /// Of one slot.
    lookouts: BTreeMap<(usize, Views), Lookout>,
    /// For each lookout that there has been, whether a level passed its limit there.
    caught: BTreeMap<(usize, Views), bool>,
    ahead: Option<Ahead<(usize, Views)>>,
}

impl<'a> References<'a> {
    pub fn new(session: &'a Session) -> Self {
        let (drawn, lookouts, caught) = Default::default();
        Self { session, drawn, lookouts, caught, ahead: None }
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

    /// Ends that, so that nothing runs beside what follows.
    pub fn rest(&mut self) {
        self.ahead.iter_mut().for_each(Ahead::stop);
        self.lookouts.clear();
        self.caught.clear();
    }

    /// As [`Lookout::relapse`], in any of a slot's lookouts.
    pub fn relapse(&self, slot: usize, candidate: Drawable) -> Result<Option<[f64; 2]>> {
        let own = self.lookouts.iter().filter(|((own, _), _)| *own == slot);
        own.map(|(_, it)| it.relapse(self.session.renderer, candidate))
            .find_map(Result::transpose)
            .transpose()
    }

    /// Whether a level has passed its limit in these views, if they have seen one.
    pub fn has_caught(&self, slot: usize, views: Views) -> Option<bool> {
        self.caught.get(&(slot, views)).copied()
    }

    /// As [`Lookout::worst`].
    pub fn worst(
        &mut self,
        slot: usize,
        views: Views,
        candidate: Drawable,
        limit: f64,
    ) -> Result<f64> {
        let (session, key) = (self.session, (slot, views));
        self.lookouts.retain(|&(own, _), _| own == slot);
        let mut lookout = self.lookouts.remove(&key).unwrap_or_else(|| {
            Lookout::new(
                session.renderer,
                session.source(),
                &self.views(slot, views),
                session.slots[slot].framing,
            )
        });
        let worst = lookout.worst(session.renderer, [session.source(), candidate], limit)?;
        self.lookouts.insert(key, lookout);
        *self.caught.entry(key).or_default() |= worst > limit;
        Ok(worst)
    }

    pub fn get(&mut self, slot: usize, views: Views) -> Result<&Reference> {
        let (session, key) = (self.session, (slot, views));
        if !self.drawn.contains_key(&key) {
            let reference = match self.ahead.as_mut().and_then(|it| it.take(key)) {
                Some(drawn) => drawn.upload(session.renderer),
                None => Reference::new(
                    session.renderer,
                    session.source(),
                    &self.views(slot, views),
                    session.slots[slot].framing,
                )?,
            };
            self.drawn.insert(key, reference);
        }
        Ok(&self.drawn[&key])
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
            Views::Fresh(variant) => {
                let fresh = View::fresh(View::fresh_count(pixels), random);
                world.situate(*elevation, View::of_variant(&fresh, variant))
            }
            Views::Further(variant) => {
                let further = View::fresh(FURTHER_TIMES * View::fresh_count(pixels), random);
                let further = world.situate(*elevation, View::of_variant(&further, variant));
                View::lined_up(scene.shape(), further)
            }
            Views::Glinting(variant) => {
                let aimed = View::of_variant(&View::glinting(scene.shape(), random), variant);
                world.place(aimed.into_iter().filter(|view| elevation.holds(view)).collect())
            }
        }
    }
}
