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

/// Returns the last population.
pub fn search(search: &Search, random: &mut Pcg64) -> Vec<Variant> {
    let grow = |edits: &Vec<EditId>| {
        let built = search.edits.build(None, edits, None)?;
        Some((search.score(&built, search.evaluation)?, built))
    };
    let band = |variant: &Variant| (variant.cost.max(1e-9).ln() / BAND).floor() as i64;
    let mut population: BTreeMap<i64, (Variant, Built)> =
        grow(&search.start.to_vec()).into_iter().map(|it| (band(&it.0), it)).collect();
    for _ in 0..GENERATIONS {
        // Only those that no cheaper one beats have children, and the dearest, which can try anything.
        let mut parents: Vec<&(Variant, Built)> = population.values().collect();
        let dearest = parents.pop();
        parents.dedup_by(|dearer, kept| dearer.0.mean_square >= kept.0.mean_square);
        let parents: Vec<&Built> =
            parents.into_iter().chain(dearest).map(|(_, built)| built).collect();
        let children: Vec<_> =
            (0..CHILDREN).filter_map(|_| child(search, &parents, random)).collect();
        for (variant, built) in children.par_iter().filter_map(grow).collect::<Vec<_>>() {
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

fn child(search: &Search, parents: &[&Built], random: &mut Pcg64) -> Option<Vec<EditId>> {
    let parent = *parents.choose(random)?;
    let (mut edits, kind) = (parent.edits.clone(), random.random::<f64>());
    if kind < CROSSED {
        let (other, share) = (*parents.choose(random)?, random.random::<f64>());
        edits.extend(
            other.edits.iter().filter(|it| !parent.edits.contains(it) && random.random_bool(share)),
        );
    } else if kind < CROSSED + REVERTED && !edits.is_empty() {
        edits.remove(random.random_range(0..edits.len()));
    } else {
        let open: Vec<EditId> =
            search.edits.ids().filter(|&edit| search.edits.applies(edit, parent)).collect();
        edits.push(*open.choose(random)?);
    }
    (edits != parent.edits).then_some(edits)
}
