//! Measures every pair at one distance: what the boundary search is held to.

use super::boundary::cheapest_first;
use super::{Evaluator, Pair};
use crate::error::Result;

/// For each chain and shader, the cheapest pair that holds, if any does; cheapest first.
pub fn search_grid(evaluator: &mut impl Evaluator, slot: usize) -> Result<Vec<Pair>> {
    let (shaders, mut found) = (evaluator.shaders(slot), Vec::new());
    for chain in evaluator.chains() {
        let mut best: Vec<Option<(f64, Pair)>> = vec![None; shaders.len()];
        for mesh in chain {
            for (&shader, best) in shaders.iter().zip(&mut best) {
                let pair = Pair { mesh, shader };
                let cost = evaluator.cost(slot, pair);
                let holds = pair == Pair::SOURCE || evaluator.load(slot, pair)? <= 1.0;
                if holds && best.is_none_or(|(least, _)| cost < least) {
                    *best = Some((cost, pair));
                }
            }
        }
        found.extend(best.into_iter().flatten());
    }
    Ok(cheapest_first(found))
}
