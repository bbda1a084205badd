//! Chooses shaders for one mesh, distance by distance. From He et al., "A System for Rapid,
//! Automatic Shader Level-of-Detail" (2015), section 5.

use super::boundary::cheapest_first;
use super::{Choice, Evaluator, Pair};
use crate::error::Result;

/// A switch is taken to cost this share of drawing the source, in state changes and split batches.
pub(super) const SWITCH_PENALTY: f64 = 0.03;

/// The cheapest shader that holds in a slot, counting the penalty for any but the one `before`.
/// Returns `None` if that is still the one.
pub fn sweep_step(
    evaluator: &mut impl Evaluator,
    slot: usize,
    before: Pair,
) -> Result<Option<Choice>> {
    let limit = evaluator.cost(slot, before) - SWITCH_PENALTY * evaluator.cost(slot, Pair::SOURCE);
    let pairs = evaluator.shaders(slot).into_iter().map(|shader| Pair { shader, ..before });
    let priced = pairs.map(|pair| (evaluator.cost(slot, pair), pair));
    for pair in cheapest_first(priced.filter(|&(cost, _)| cost < limit).collect()) {
        if evaluator.load(slot, pair)? <= 1.0 {
            return Ok(Some(Choice { slot, pair }));
        }
    }
    Ok(None)
}
