//! Decides which collapses to score and which to apply: greedy, lazy, and in batches.

use rayon::prelude::*;

use super::collapse::Collapse;
use super::drift::Drift;
use super::quadric::Quadrics;
use super::surface::{PointId, Surface};

/// The cheapest share of points that a round may collapse.
const APPLIED_SHARE: f64 = 0.5;
/// The same for the last rounds before a final count, where no later round can make up for haste.
const LAST_SHARE: f64 = 0.08;
/// Between the two, a round goes up to this many points for each triangle that is still to go. A
/// collapse saves two, so a dear one is not taken while enough free ones wait for their turn.
const NEEDED_SHARE: f64 = 0.3;
/// The cheapest share of points whose scores are brought up to date first. An outdated score
/// mostly errs low, so the points beyond this share can wait.
const RESCORED_SHARE: f64 = 0.58;
/// On a plane every quadric is zero; there the shortest edge keeps triangles best in shape.
const EDGE_WEIGHT: f64 = 1e-4;
/// A normal or a colour that is off by one counts as this many pixels' displacement, squared.
const SHADE_WEIGHT: f32 = 6.0;
/// A texture that slides changes less than an outline that moves as far.
const SLIDE_WEIGHT: f32 = 0.5;
/// What nothing sees need only stay roughly in place, so that it does not come into view.
const HIDDEN_WEIGHT: f64 = 1e-3;
/// Nor does the rim of a leaf card show: its texture has cut it away.
const CUT_RIM_WEIGHT: f64 = 0.05;

#[derive(Clone, Copy)]
struct Entry {
    /// The cost of the point's best collapse, for each triangle saved, when it was last scored.
    cost: f64,
    /// That collapse, if nothing around the point has changed since.
    collapse: Option<Collapse>,
}

const UNSCORED: Entry = Entry { cost: f64::NEG_INFINITY, collapse: None };
const STUCK: Entry = Entry { cost: f64::INFINITY, collapse: None };

impl Entry {
    fn outdated(self) -> Self {
        if self.cost.is_finite() { Self { collapse: None, ..self } } else { UNSCORED }
    }
}

pub struct Queue {
    entries: Vec<Entry>,
    /// The living points, with neighbours in space mostly neighbours here: they share SIMD lanes,
    /// and tend to be hidden in the same views.
    order: Vec<PointId>,
    quadrics: Quadrics,
    longest_edge: f32,
    /// A pixel's length in radii, where no image scores the collapses. Their drift then counts.
    blind_pixel: Option<f32>,
}

impl Queue {
    pub fn new(surface: &Surface) -> Self {
        let mut order: Vec<PointId> = (0..surface.points.len() as u32).map(PointId).collect();
        order
            .sort_by_cached_key(|point| morton_code(surface.points[point.index()].position.into()));
        let quadrics = Quadrics::new(surface);
        Self {
            entries: vec![UNSCORED; order.len()],
            order,
            quadrics,
            longest_edge: f32::INFINITY,
            blind_pixel: None,
        }
    }

    /// Marks every score as outdated, and sets the longest edge that may collapse.
    pub fn restart(&mut self, longest_edge: f32, blind_pixel: Option<f32>) {
        (self.longest_edge, self.blind_pixel) = (longest_edge, blind_pixel);
        self.order
            .iter()
            .for_each(|it| self.entries[it.index()] = self.entries[it.index()].outdated());
    }

    /// Drops the scores altogether, before some in another unit.
    pub fn forget(&mut self) {
        self.order.iter().for_each(|it| self.entries[it.index()] = UNSCORED);
    }

    /// Catches up with a fit, which moves every point.
    pub fn refresh(&mut self, surface: &Surface) {
        self.quadrics.refresh(surface, &self.order);
        self.restart(self.longest_edge, self.blind_pixel);
    }

    pub fn is_stuck(&self, point: PointId) -> bool {
        self.entries[point.index()].cost == f64::INFINITY
    }

    /// The most that a collapse of the next batch may cost, for each triangle saved. `wanted` more
    /// triangles are to go: when that is few, only the very cheapest need be taken.
    pub fn limit(&self, wanted: usize) -> f64 {
        self.quantile(
            (NEEDED_SHARE * wanted as f64 / self.order.len() as f64)
                .clamp(LAST_SHARE, APPLIED_SHARE),
        )
    }

    /// Whether any point may yet collapse.
    pub fn has_hope(&self) -> bool {
        self.order.iter().any(|point| self.entries[point.index()].cost < f64::INFINITY)
    }

    /// The collapses to score next, up to `each` for a point. On a border, where quadrics are a
    /// poor guide, the image gets twice the choice. [`Queue::update`] must follow.
    pub fn shortlist(&mut self, surface: &Surface, each: usize) -> Vec<Collapse> {
        self.order.retain(|point| !surface.points[point.index()].fan.is_empty());
        let limit = self.quantile(RESCORED_SHARE);
        let due = |point: &PointId| {
            self.entries[point.index()].collapse.is_none()
                && self.entries[point.index()].cost <= limit
        };
        let due: Vec<PointId> = self.order.iter().copied().filter(due).collect();
        due.iter().for_each(|point| self.entries[point.index()] = STUCK);
        let shortlist = |&from: &PointId| {
            let collapses = surface.neighbours(from).into_iter().map(|to| Collapse { from, to });
            let short = collapses.filter(|&it| surface.length(it) <= self.longest_edge);
            let mut ranked: Vec<_> =
                short.map(|it| (self.geometric_error(surface, it), it)).collect();
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            ranked
                .into_iter()
                .map(|(_, it)| it)
                .filter(|&it| surface.allows(it))
                .take(if each > 1 && surface.is_on_border(from) { 2 * each } else { each })
        };
        due.par_iter().flat_map_iter(shortlist).collect()
    }

    /// Takes the image's verdicts. `geometry_weights` turn geometric error into their unit: where
    /// the images changed, and where they did not, perhaps only for want of a view.
    pub fn update(
        &mut self,
        surface: &Surface,
        scored: impl Iterator<Item = (Collapse, f64)>,
        geometry_weights: [f64; 2],
    ) {
        let price = |(collapse, image_error): (Collapse, f64)| {
            let point = &surface.points[collapse.from.index()];
            let showing = match point.hidden {
                true => HIDDEN_WEIGHT,
                false if surface.is_on_cut_rim(collapse.from) => CUT_RIM_WEIGHT,
                false => 1.0,
            };
            let geometry = geometry_weights[usize::from(image_error == 0.0)] * showing;
            let error = image_error + geometry * self.geometric_error(surface, collapse);
            // A collapse that seems to improve the image is mostly noise, which no weight should enlarge.
            let weighted =
                if point.weight > 1.0 { error.abs() } else { error } * f64::from(point.weight);
            (collapse, weighted / surface.saving(collapse) as f64)
        };
        let priced: Vec<(Collapse, f64)> =
            scored.collect::<Vec<_>>().into_par_iter().map(price).collect();
        for (collapse, cost) in priced {
            let entry = &mut self.entries[collapse.from.index()];
            if cost < entry.cost {
                *entry = Entry { cost, collapse: Some(collapse) };
            }
        }
    }

    /// The cheapest collapses whose patches share no triangle, cheapest first. Each must be
    /// reported as [`Queue::applied`] or [`Queue::skipped`].
    pub fn take_batch(&mut self, surface: &Surface, limit: f64) -> Vec<Collapse> {
        let entries = self.order.iter().map(|point| self.entries[point.index()]);
        let mut ready: Vec<(f64, Collapse)> =
            entries.filter_map(|it| Some((it.cost, it.collapse?))).collect();
        ready.retain(|&(cost, _)| cost <= limit);
        ready.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut batch = Vec::new();
        for (_, collapse) in ready {
            if self.entries[collapse.from.index()].collapse.is_some() {
                for neighbour in surface.neighbours(collapse.from) {
                    self.entries[neighbour.index()] = self.entries[neighbour.index()].outdated();
                }
                batch.push(collapse);
            }
        }
        batch
    }

    pub fn applied(&mut self, collapse: Collapse) {
        self.entries[collapse.from.index()] = STUCK;
        self.quadrics.apply(collapse);
    }

    pub fn skipped(&mut self, collapse: Collapse) {
        self.entries[collapse.from.index()].collapse = None;
    }

    fn geometric_error(&self, surface: &Surface, collapse: Collapse) -> f64 {
        let copies = surface
            .fan(collapse.from)
            .next()
            .map_or(1, |(_, it)| surface.part(it[0]).transforms.len());
        let drift = self.blind_pixel.map_or(0.0, |pixel| {
            let Drift { shade, slide } = surface.drift(collapse);
            SHADE_WEIGHT * pixel.powi(2) * shade + SLIDE_WEIGHT * slide
        });
        let edge = EDGE_WEIGHT * f64::from(surface.length(collapse)).powi(4);
        (self.quadrics.error(surface, collapse) + f64::from(drift) + edge) * copies as f64
    }

    /// The cost that `share` of the points that are not stuck stay within.
    fn quantile(&self, share: f64) -> f64 {
        let costs = self.order.iter().map(|point| self.entries[point.index()].cost);
        let mut costs: Vec<f64> = costs.filter(|&cost| cost < f64::INFINITY).collect();
        if costs.is_empty() {
            return f64::NEG_INFINITY;
        }
        let rank = (costs.len() as f64 * share) as usize;
        *costs.select_nth_unstable_by(rank, f64::total_cmp).1
    }
}

/// Interleaves the bits of a position in the unit sphere.
fn morton_code(position: [f32; 3]) -> u32 {
    let cells = position.map(|x| ((x + 1.0) * 511.0) as u32);
    (0..30).map(|bit| (cells[bit % 3] >> (bit / 3) & 1) << bit).sum()
}
