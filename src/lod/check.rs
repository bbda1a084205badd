//! A search overfits its views, so each level is measured on others and stepped back until it holds.

use super::{Choice, Evaluator, Pair};
use crate::error::Result;

/// About how much the error falls, as a share, from one mesh of the chain to the one before.
const ERROR_PER_MESH: f64 = 0.012;
/// A shader's own error does not shrink with a finer mesh, so after this many tries it goes too.
const TRIES_PER_SHADER: u32 = 3;

/// The level, or a less simplified one, with its error. At worst it is the source.
pub fn check_level(
    evaluator: &mut impl Evaluator,
    Choice { slot, mut pair }: Choice,
) -> Result<(Choice, f64)> {
    let shaders = evaluator.shaders(slot);
    let mut tries = 0;
    while pair != Pair::SOURCE {
        let verdict = evaluator.check(slot, pair)?;
        if verdict.load <= 1.0 {
            return Ok((Choice { slot, pair }, verdict.error));
        }
        tries += 1;
        let rung = shaders.iter().position(|&shader| shader == pair.shader).unwrap_or(0);
        // An infinite load is a NaN pixel, which no mesh will cure.
        if rung > 0
            && (pair.mesh == 0 || tries % TRIES_PER_SHADER == 0 || verdict.load.is_infinite())
        {
            pair.shader = shaders[rung - 1];
        } else {
            let stride = (verdict.load.min(2.0).ln() / ERROR_PER_MESH).ceil() * f64::from(tries);
            pair.mesh = pair.mesh.saturating_sub(stride as usize);
        }
    }
    Ok((Choice { slot, pair }, 0.0))
}
