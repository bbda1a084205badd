//! Merges the materials' frontiers into choices for the whole object.

use super::search::{Frontier, Variant};

/// The first rung's error: half a step of an 8-bit display.
const FIRST_RUNG: f64 = 0.002;
/// A fall to this share of the cost gets a rung whatever its error. It is mostly the end of a costly
/// pattern, and the next rung by error would have lost the lighting too.
const LEAP: f64 = 0.6;

/// How far apart rungs are. Each costs a compile.
#[derive(Clone, Copy)]
pub struct Spacing {
    /// Each may have this many times the error of the one before.
    pub error_ratio: f64,
    /// A material's next shader must save this share of its cost.
    pub min_saving: f64,
}

/// Each rung's place on every frontier, and its error. `shares` are of the object's pixels. At each
/// step, the material that saves most for the error that it adds moves on.
pub fn climb(frontiers: &[Frontier], shares: &[f64], spacing: Spacing) -> Vec<(Vec<usize>, f64)> {
    let squared = |picks: &[usize]| {
        (0..picks.len())
            .map(|it| frontiers[it].variants[picks[it]].mean_square * shares[it])
            .sum::<f64>()
    };
    let cost = |picks: &[usize]| {
        picks.iter().zip(frontiers).map(|(&pick, it)| it.variants[pick].cost).sum::<f64>()
    };
    let (mut ladder, mut picks, mut allowed) =
        (Vec::<(Vec<usize>, f64)>::new(), vec![0; frontiers.len()], FIRST_RUNG);
    loop {
        let room = allowed * allowed - squared(&picks);
        let steps =
            frontiers.iter().enumerate().flat_map(|(material, Frontier { variants, .. })| {
                let (now, share) = (&variants[picks[material]], shares[material]);
                let step = move |(pick, next): (usize, &Variant)| {
                    let added = (next.mean_square - now.mean_square) * share;
                    let worth_compiling = next.cost <= now.cost * (1.0 - spacing.min_saving)
                        || pick + 1 == variants.len();
                    (added <= room && worth_compiling)
                        .then(|| (added / (now.cost - next.cost), material, pick))
                };
                variants.iter().enumerate().skip(picks[material] + 1).filter_map(step)
            });
        if let Some((_, material, pick)) = steps.min_by(|a, b| a.0.total_cmp(&b.0)) {
            picks[material] = pick;
            if ladder.last().is_some_and(|(last, _)| cost(&picks) < LEAP * cost(last)) {
                ladder.push((picks.clone(), squared(&picks).sqrt()));
            }
            continue;
        }
        if ladder.last().is_none_or(|(last, _)| *last != picks) {
            ladder.push((picks.clone(), squared(&picks).sqrt()));
        }
        if picks.iter().zip(frontiers).all(|(pick, frontier)| pick + 1 == frontier.variants.len()) {
            return ladder;
        }
        allowed *= spacing.error_ratio;
    }
}
