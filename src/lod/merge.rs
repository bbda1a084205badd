//! Drops the levels that are not worth their memory and their switch.

use super::{Choice, Evaluator};

/// A level must save this share of what the level before would cost in its place.
///
/// Liang measures the saving against the source's cost instead. That rules out every level after
/// one that costs 4% of the source, however much cheaper they are, and most instances are far.
const MIN_GAIN: f64 = 0.04;

pub fn merge_levels(evaluator: &mut impl Evaluator, mut levels: Vec<Choice>) -> Vec<Choice> {
    levels.dedup_by(|level, kept| {
        evaluator.cost(level.slot, level.pair)
            > (1.0 - MIN_GAIN) * evaluator.cost(level.slot, kept.pair)
    });
    levels
}
