//! Decides which collapses to score and which to apply: greedy, lazy, and in batches.

use rayon::prelude::*;

use super::collapse::Collapse;
use super::quadric::Quadrics;
use super::surface::{PointId, Surface};

/// How many of a point's edges the image chooses between.
const SHORTLIST: usize = 2;
/// The cheapest share of points that a round may collapse.
const APPLIED_SHARE: f64 = 0.4;
/// The cheapest share of points whose scores are brought up to date first. An outdated score
/// mostly errs low, so the points beyond this share can wait.
const RESCORED_SHARE: f64 = 0.5;

/// On a plane every quadric is zero; there the shortest edge keeps triangles best in shape.
const EDGE_WEIGHT: f64 = 1e-4;

#[derive(Clone, Copy)]
struct Entry {
    /// The cost of the point's best collapse, for each triangle saved, when it was last scored.
    cost: f64,
    /// That collapse, if nothing around the point has changed since.
    collapse: Option<Collapse>,
}

const UNSCORED: Entry = Entry { cost: f64::NEG_INFINITY, collapse: None };
const STUCK: Entry = Entry { cost: f64::INFINITY, collapse: None };

pub struct Queue {
    entries: Vec<Entry>,
    /// The points, with neighbours in space mostly neighbours here: they share SIMD lanes, and
    /// tend to be hidden in the same views.
    order: Vec<PointId>,
    quadrics: Quadrics,
}

impl Queue {
    pub fn new(surface: &Surface) -> Self {
        let mut order: Vec<PointId> = (0..surface.points.len() as u32).map(PointId).collect();
        order
            .sort_by_cached_key(|point| morton_code(surface.points[point.index()].position.into()));
        Self { entries: vec![UNSCORED; order.len()], order, quadrics: Quadrics::new(surface) }
    }

    /// Marks every score as outdated.
    pub fn expire(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.collapse = None);
    }

    /// Whether any point may yet collapse.
    pub fn has_hope(&self) -> bool {
        self.order.iter().any(|point| self.entries[point.index()].cost < f64::INFINITY)
    }

    /// The collapses to score next. [`Queue::update`] must follow.
    pub fn shortlist(&mut self, surface: &Surface) -> Vec<Collapse> {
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
            let mut ranked: Vec<_> =
                collapses.map(|it| (self.geometric_error(surface, it), it)).collect();
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            ranked.into_iter().map(|(_, it)| it).filter(|&it| surface.allows(it)).take(SHORTLIST)
        };
        due.par_iter().flat_map_iter(shortlist).collect()
    }

    /// Takes the image's verdicts. `geometry_weight` turns geometric error into their unit.
    pub fn update(
        &mut self,
        surface: &Surface,
        scored: impl Iterator<Item = (Collapse, f64)>,
        geometry_weight: f64,
    ) {
        for (collapse, image_error) in scored {
            let error = image_error + geometry_weight * self.geometric_error(surface, collapse);
            let cost = error / surface.saving(collapse) as f64;
            let entry = &mut self.entries[collapse.from.index()];
            if cost < entry.cost {
                *entry = Entry { cost, collapse: Some(collapse) };
            }
        }
    }

    /// The cheapest collapses whose patches share no triangle, cheapest first.
    pub fn take_batch(&mut self, surface: &Surface) -> Vec<Collapse> {
        let limit = self.quantile(APPLIED_SHARE);
        let entries = self.order.iter().map(|point| self.entries[point.index()]);
        let mut ready: Vec<(f64, Collapse)> =
            entries.filter_map(|it| Some((it.cost, it.collapse?))).collect();
        ready.retain(|&(cost, _)| cost <= limit);
        ready.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut batch = Vec::new();
        for (_, collapse) in ready {
            if self.entries[collapse.from.index()].collapse.is_none() {
                continue;
            }
            for neighbour in surface.neighbours(collapse.from) {
                let entry = &mut self.entries[neighbour.index()];
                *entry = if entry.cost.is_finite() {
                    Entry { collapse: None, ..*entry }
                } else {
                    UNSCORED
                };
            }
            self.entries[collapse.from.index()] = STUCK;
            self.quadrics.apply(collapse);
            batch.push(collapse);
        }
        batch
    }

    fn geometric_error(&self, surface: &Surface, collapse: Collapse) -> f64 {
        let [from, to] = [collapse.from, collapse.to].map(|it| surface.points[it.index()].position);
        let copies = surface
            .fan(collapse.from)
            .next()
            .map_or(1, |(_, it)| surface.part(it[0]).transforms.len());
        (self.quadrics.error(surface, collapse)
            + EDGE_WEIGHT * f64::from((to - from).norm_squared()).powi(2))
            * copies as f64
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
