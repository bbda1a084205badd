//! A search overfits its views, so each level is measured on others and stepped back until it holds.

use super::{Choice, Evaluator, Pair, Verdict};
use crate::error::Result;

/// About how much the error falls, as a share, from one mesh of the default chain to the one before.
/// A draft's meshes are further apart, so it strides further.
const ERROR_PER_MESH: f64 = 0.012;
/// A level that uses less of its budget after a step back has gone too far.
const WELL_USED: f64 = 0.85;
const MAX_BISECTIONS: usize = 3;

/// The level, or a less simplified one, with its error. At worst it is the source.
///
/// Either the mesh or the shader may be to blame for a failure, so each failure offers a step back
/// along both chains. The search's `boundary` is on offer too, and the cheapest offer is measured next.
/// The last shader to be tried before the source's is `before`, which has held in the level before.
pub fn check_level(
    evaluator: &mut impl Evaluator,
    Choice { slot, mut pair }: Choice,
    boundary: &[Pair],
    before: usize,
) -> Result<(Choice, f64)> {
    let (mut shaders, chains) = (evaluator.shaders(slot), evaluator.chains());
    if !shaders.contains(&before) {
        shaders.insert(1, before);
    }
    let rung = |pair: Pair| shaders.iter().position(|&shader| shader == pair.shader).unwrap_or(0);
    let finest =
        |pair: Pair| chains.iter().find(|it| it.contains(&pair.mesh)).map_or(0, |it| it.start);
    let is_as_simple = |it: Pair, other: Pair| {
        finest(it) == finest(other) && it.mesh >= other.mesh && rung(it) >= rung(other)
    };
    // Each offer has a factor for its own next stride, so that a hopeless mesh soon runs out.
    let mut offered = Vec::from_iter(boundary.iter().map(|&pair| (pair, 1.0)));
    let (mut failed, mut haste) = (Vec::new(), 1.0);
    loop {
        // A long stride may land on the source, and is taken back from there as from any other.
        let verdict = match pair == Pair::SOURCE {
            true => Verdict { error: 0.0, load: 0.0 },
            false => evaluator.check(slot, pair)?,
        };
        if verdict.load <= 1.0 {
            let in_line = failed
                .iter()
                .filter(|it: &&Pair| it.shader == pair.shader && finest(**it) == finest(pair));
            let beyond = in_line.map(|it| it.mesh).filter(|&it| it > pair.mesh).min();
            return regain(
                evaluator,
                (Choice { slot, pair }, verdict),
                beyond.unwrap_or(pair.mesh),
            );
        }
        failed.push(pair);
        let stride = (verdict.load.ln() / ERROR_PER_MESH).ceil() * haste;
        let mesh = pair.mesh.saturating_sub(stride as usize).max(finest(pair));
        offered.push((Pair { mesh, ..pair }, 2.0 * haste));
        offered.push((Pair { shader: shaders[rung(pair).saturating_sub(1)], ..pair }, haste));
        offered.retain(|&(it, _)| !failed.iter().any(|&other| is_as_simple(it, other)));
        let priced = offered.iter().map(|&offer| (evaluator.cost(slot, offer.0), offer));
        (pair, haste) =
            priced.min_by(|a, b| a.0.total_cmp(&b.0)).map_or((Pair::SOURCE, 1.0), |(_, it)| it);
    }
}

/// Bisects between a level that holds and the coarser mesh `failing`, with the same shader.
fn regain(
    evaluator: &mut impl Evaluator,
    (mut level, mut verdict): (Choice, Verdict),
    mut failing: usize,
) -> Result<(Choice, f64)> {
    for _ in 0..MAX_BISECTIONS {
        let pair = Pair { mesh: level.pair.mesh.midpoint(failing), ..level.pair };
        if pair == level.pair || verdict.load >= WELL_USED {
            break;
        }
        match evaluator.check(level.slot, pair)? {
            own if own.load <= 1.0 => (level.pair, verdict) = (pair, own),
            _ => failing = pair.mesh,
        }
    }
    Ok((level, verdict.error))
}
