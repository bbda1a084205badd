//! A genetic search over lists of edits, of the kind that Liang et al. use for their shader chain.
//!
//! The population is the best variant in each narrow band of cost, which keeps it spread along the
//! frontier. Unlike the greedy search it can take an edit back.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;
use rayon::prelude::*;

use super::search::{Search, Variant};
use crate::shader::{Built, EditId};

const GENERATIONS: usize = 120;
const CHILDREN: usize = 64;
/// The width of a band, as a share of its cost.
const BAND: f64 = 0.04;
/// The shares of children that come of two parents, and that lose an edit. The rest gain one.
const CROSSED: f64 = 0.3;
const REVERTED: f64 = 0.1;
/// A child gains the least harmful of so many edits. Blind choice can miss a cheap gain for the whole run.
const TOURNAMENT: usize = 4;

/// For each edit that has been gained: the error that it last added, for each unit of cost that it saved.
type Harms = BTreeMap<EditId, f64>;

/// Returns the last population.
pub fn search(search: &Search, random: &mut Pcg64) -> Vec<Variant> {
    let grow = |edits: &Vec<EditId>| {
        let built = search.edits.build(None, edits, None)?;
        Some((search.score(&built, search.evaluation)?, built))
    };
    let band = |variant: &Variant| (variant.cost.max(1e-9).ln() / BAND).floor() as i64;
    let mut population: BTreeMap<i64, (Variant, Built)> =
        grow(&search.start.to_vec()).into_iter().map(|it| (band(&it.0), it)).collect();
    let mut harms = Harms::new();
    for _ in 0..GENERATIONS {
        // Only those that no cheaper one beats have children, and the dearest, which can try anything.
        let mut parents: Vec<&(Variant, Built)> = population.values().collect();
        let dearest = parents.pop();
        parents.dedup_by(|dearer, kept| dearer.0.mean_square >= kept.0.mean_square);
        parents.extend(dearest);
        let children: Vec<Child> =
            (0..CHILDREN).filter_map(|_| child(search, &parents, &harms, random)).collect();
        let grown: Vec<_> = children.par_iter().map(|it| grow(&it.edits)).collect();
        for (child, own) in children.iter().zip(&grown) {
            let harm = |(own, _): &(Variant, Built)| {
                (own.mean_square - child.parent.mean_square).abs()
                    / (child.parent.cost - own.cost).max(1e-9)
            };
            harms.extend(child.gained.map(|edit| (edit, own.as_ref().map_or(f64::INFINITY, harm))));
        }
        for (variant, built) in grown.into_iter().flatten() {
            let merit = |it: &Variant| (it.mean_square, it.cost);
            if population
                .get(&band(&variant))
                .is_none_or(|(rival, _)| merit(&variant) < merit(rival))
                && search.is_sound(&built)
            {
                population.insert(band(&variant), (variant, built));
            }
        }
    }
    population.into_values().map(|(variant, _)| variant).collect()
}

struct Child<'a> {
    parent: &'a Variant,
    edits: Vec<EditId>,
    gained: Option<EditId>,
}

fn child<'a>(
    search: &Search,
    parents: &[&'a (Variant, Built)],
    harms: &Harms,
    random: &mut Pcg64,
) -> Option<Child<'a>> {
    let (parent, built) = *parents.choose(random)?;
    let (mut edits, kind, mut gained) = (built.edits.clone(), random.random::<f64>(), None);
    if kind < CROSSED {
        let ((_, other), share) = (*parents.choose(random)?, random.random::<f64>());
        edits.extend(
            other.edits.iter().filter(|it| !built.edits.contains(it) && random.random_bool(share)),
        );
    } else if kind < CROSSED + REVERTED && !edits.is_empty() {
        edits.remove(random.random_range(0..edits.len()));
    } else {
        let open: Vec<EditId> =
            search.edits.ids().filter(|&edit| search.edits.applies(edit, built)).collect();
        let harm = |edit: &EditId| harms.get(edit).copied().unwrap_or(0.0);
        let rivals = (0..TOURNAMENT).filter_map(|_| open.choose(random).copied());
        gained = rivals.min_by(|a, b| harm(a).total_cmp(&harm(b)));
        edits.extend(gained);
    }
    (edits != built.edits).then_some(Child { parent, edits, gained })
}
