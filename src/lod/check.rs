//! A search overfits its views, so each level is measured on others and stepped back until it holds.

use super::boundary::first_where;
use super::{Choice, Evaluator, Pair};
use crate::error::Result;

/// About how much the error falls, as a share, from one mesh of the chain to the one before.
const ERROR_PER_MESH: f64 = 0.012;

/// The level, or a less simplified one, with its error. At worst it is the source.
///
/// Either the mesh or the shader may be to blame for a failure, so each failure offers a step back
/// along both chains, and the cheapest step on offer is measured next.
pub fn check_level(
    evaluator: &mut impl Evaluator,
    Choice { slot, mut pair }: Choice,
) -> Result<(Choice, f64)> {
    let shaders = evaluator.shaders(slot);
    let rung = |pair: Pair| shaders.iter().position(|&shader| shader == pair.shader).unwrap_or(0);
    // Each offer has a factor for its own next stride, so that a hopeless mesh soon runs out.
    let (mut failed, mut offered, mut haste) = (Vec::new(), Vec::new(), 1.0);
    while pair != Pair::SOURCE {
        let verdict = evaluator.check(slot, pair)?;
        if verdict.load <= 1.0 {
            return Ok((Choice { slot, pair }, verdict.error));
        }
        if pair.mesh >= evaluator.meshes() {
            // An offered mesh has no finer neighbour, so the chain takes over from where it costs the same.
            let (cost, shader) = (evaluator.cost(slot, pair), pair.shader);
            let cheaper = first_where(0, evaluator.meshes(), |mesh| {
                Ok(evaluator.cost(slot, Pair { mesh, shader }) < cost)
            })?;
            let finer_shader = Pair { shader: shaders[rung(pair).saturating_sub(1)], ..pair };
            pair = if finer_shader == pair {
                Pair { mesh: cheaper.saturating_sub(1), shader }
            } else {
                finer_shader
            };
            continue;
        }
        failed.push(pair);
        let stride = (verdict.load.ln() / ERROR_PER_MESH).ceil() * haste;
        offered
            .push((Pair { mesh: pair.mesh.saturating_sub(stride as usize), ..pair }, 2.0 * haste));
        offered.push((Pair { shader: shaders[rung(pair).saturating_sub(1)], ..pair }, haste));
        offered.retain(|&(it, _)| {
            !failed.iter().any(|&other| it.mesh >= other.mesh && rung(it) >= rung(other))
        });
        let priced = offered.iter().map(|&offer| (evaluator.cost(slot, offer.0), offer));
        (pair, haste) =
            priced.min_by(|a, b| a.0.total_cmp(&b.0)).map_or((Pair::SOURCE, 1.0), |(_, it)| it);
    }
    Ok((Choice { slot, pair }, 0.0))
}
