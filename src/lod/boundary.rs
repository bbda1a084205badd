//! Walks the boundary between the pairs that hold and those that do not, at one distance.
//!
//! A worse shader leaves less of the budget for the mesh, so the boundary only ever moves towards
//! finer meshes. That is just nearly so in practice, so every pair returned has been measured.

use super::{Evaluator, Pair};
use crate::error::Result;

/// Pairs that cost this much more than the cheapest are kept, for a smoother path to use.
pub(super) const TOLERANCE: f64 = 0.03;
const FIRST_STRIDE: usize = 4;

/// The pairs on the boundary that are near the cheapest, cheapest first. There is always one.
/// `hint` is a guess at the coarsest mesh that holds with the source's shaders.
pub fn search_boundary(
    evaluator: &mut impl Evaluator,
    slot: usize,
    hint: usize,
) -> Result<Vec<Pair>> {
    let mut found: Vec<(f64, Pair)> = Vec::new();
    // No mesh from here on holds with the shaders still to come.
    let mut end = evaluator.meshes();
    for shader in evaluator.shaders(slot) {
        let pair = |mesh| Pair { mesh, shader };
        // Only a mesh that makes this shader competitive is worth drawing.
        let limit = competitive(&found);
        let finest = first_where(0, end, |mesh| Ok(evaluator.cost(slot, pair(mesh)) <= limit))?;
        if finest == end {
            continue;
        }
        let fails =
            |mesh| Ok(pair(mesh) != Pair::SOURCE && evaluator.load(slot, pair(mesh))? > 1.0);
        end = gallop(finest, end, if found.is_empty() { hint } else { end - 1 }, fails)?;
        if end == finest {
            continue;
        }
        found.push((evaluator.cost(slot, pair(end - 1)), pair(end - 1)));
    }
    for mesh in evaluator.meshes()..evaluator.meshes() + evaluator.offered() {
        for shader in evaluator.shaders(slot) {
            let (pair, limit) = (Pair { mesh, shader }, competitive(&found));
            let cost = evaluator.cost(slot, pair);
            if cost <= limit {
                if evaluator.load(slot, pair)? > 1.0 {
                    break;
                }
                found.push((cost, pair));
            }
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let near = found.iter().take_while(|(cost, _)| *cost <= competitive(&found));
    Ok(near.map(|&(_, pair)| pair).collect())
}

/// The most that a pair may cost to be near the cheapest of those found.
fn competitive(found: &[(f64, Pair)]) -> f64 {
    found.iter().map(|(cost, _)| cost * (1.0 + TOLERANCE)).fold(f64::INFINITY, f64::min)
}

/// The first index in `low..high` that passes `test`, or `high`. If the result is above `low`,
/// the index before it has been tested.
pub(super) fn first_where(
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
    start: usize,
    mut test: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    let lowest = low;
    let (mut probe, mut stride) = (start.clamp(low, high - 1), FIRST_STRIDE);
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
