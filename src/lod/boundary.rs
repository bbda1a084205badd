//! Walks the boundary between the pairs that hold and those that do not, at one distance.
//!
//! A worse shader mostly leaves less of the budget for the mesh, but one that aliases less leaves
//! more, so the walk may go either way. Every pair returned has been measured.

use super::{Evaluator, Pair};
use crate::error::Result;

/// Pairs that cost this much more than the cheapest are kept, for a smoother path to use.
pub(super) const TOLERANCE: f64 = 0.03;
/// From a hint. After that, a shader is taken to move the boundary as far as the one before did.
const FIRST_STRIDE: usize = 4;

/// For each chain and shader that can compete, the coarsest pair that holds; cheapest first. `hints`
/// are guesses at the coarsest mesh that holds in a chain.
pub fn search_boundary(
    evaluator: &mut impl Evaluator,
    slot: usize,
    hints: &[usize],
) -> Result<Vec<Pair>> {
    let mut found: Vec<(f64, Pair)> = Vec::new();
    for chain in evaluator.chains() {
        let mut start = hints.iter().copied().filter(|it| chain.contains(it)).max().unwrap_or(0);
        let mut stride = None;
        for shader in evaluator.shaders(slot) {
            let pair = |mesh| Pair { mesh, shader };
            // Only a mesh that makes this shader competitive is worth drawing.
            let limit = competitive(&found);
            let finest = first_where(chain.start, chain.end, |mesh| {
                Ok(evaluator.cost(slot, pair(mesh)) <= limit)
            })?;
            if finest == chain.end {
                continue;
            }
            let fails =
                |mesh| Ok(pair(mesh) != Pair::SOURCE && evaluator.load(slot, pair(mesh))? > 1.0);
            let end = gallop(finest, chain.end, (start, stride.unwrap_or(FIRST_STRIDE)), fails)?;
            stride = Some(stride.map_or(1, |_| end.abs_diff(start + 1).max(1)));
            start = end.saturating_sub(1);
            if end > finest {
                found.push((evaluator.cost(slot, pair(start)), pair(start)));
            }
        }
    }
    Ok(cheapest_first(found))
}

pub(super) fn cheapest_first(mut priced: Vec<(f64, Pair)>) -> Vec<Pair> {
    priced.sort_by(|a, b| a.0.total_cmp(&b.0));
    priced.into_iter().map(|(_, pair)| pair).collect()
}

/// The pairs of a boundary that a path may choose between.
pub fn near_cheapest(evaluator: &mut impl Evaluator, slot: usize, boundary: &[Pair]) -> Vec<Pair> {
    let priced = Vec::from_iter(boundary.iter().map(|&pair| (evaluator.cost(slot, pair), pair)));
    let limit = competitive(&priced);
    priced.into_iter().filter(|&(cost, _)| cost <= limit).map(|(_, pair)| pair).collect()
}

/// The most that a pair may cost to be near the cheapest of those found.
fn competitive(found: &[(f64, Pair)]) -> f64 {
    found.iter().map(|(cost, _)| cost * (1.0 + TOLERANCE)).fold(f64::INFINITY, f64::min)
}

/// The first index in `low..high` that passes `test`, or `high`. If the result is above `low`,
/// the index before it has been tested.
fn first_where(
    mut low: usize,
    mut high: usize,
    mut test: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    while low < high {
        let middle = low.midpoint(high);
        if test(middle)? { high = middle } else { low = middle + 1 }
    }
    Ok(low)
}

/// As [`first_where`], in fewer tests if the answer is near `start`.
fn gallop(
    mut low: usize,
    mut high: usize,
    (start, mut stride): (usize, usize),
    mut test: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    let lowest = low;
    let mut probe = start.clamp(low, high - 1);
    while (low..high).contains(&probe) {
        let at = probe;
        if test(at)? {
            // Once an index has failed the test, the answer is bracketed and bisection takes over.
            (high, probe) =
                (at, if low == lowest { at.saturating_sub(stride).max(low) } else { at });
        } else {
            (low, probe) = (at + 1, at + stride);
        }
        stride *= 2;
    }
    first_where(low, high, test)
}
