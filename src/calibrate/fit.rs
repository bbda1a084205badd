//! Finds the weights under which the model's costs are nearest to being proportional to some times.

use crate::lod::Workload;
use crate::scene::CostProfile;
use crate::shader::{Shader, Weights};

const KINDS: usize = 9;
const SWEEPS: usize = 20_000;

/// How much of each kind of work a draw has. Its cost is a weighted sum of these.
pub type Amounts = [f64; KINDS];

/// The shader's vertex stage may do only arithmetic.
pub fn amounts(work: Workload, shader: &Shader) -> Amounts {
    let none = Weights { vertex_stage: 1.0, ..Weights::default() };
    let plain = shader.weighed(none).cost();
    let count =
        |one: Weights| work.shading_cost(shader.weighed(one).cost()) - work.shading_cost(plain);
    [
        work.fragments * plain.fragment,
        work.vertices * plain.vertex,
        work.triangles,
        work.fragments,
        count(Weights { root: 1.0, ..none }),
        count(Weights { transcendental: 1.0, ..none }),
        count(Weights { texture_sample: 1.0, ..none }),
        count(Weights { interpolation: 1.0, ..none }),
        count(Weights { vertex_memory: 1.0, ..none }),
    ]
}

/// `None` if the times give arithmetic no weight, so that there is no unit.
pub fn profile(
    name: &str,
    block: [u32; 2],
    amounts: &[Amounts],
    times: &[f64],
) -> Option<CostProfile> {
    let rates = rates(amounts, times)?;
    let weight = |rate: f64, unit: f64| {
        ((100.0 * rate / unit).round() / 100.0).clamp(CostProfile::LIGHTEST, 1e6)
    };
    let [
        _,
        vertex_stage,
        triangle,
        fragment,
        root,
        transcendental,
        texture_sample,
        interpolation,
        _,
    ] = rates.map(|rate| weight(rate, rates[0]));
    let vertex_memory = weight(rates[8], rates[0] * vertex_stage);
    let weights = Weights {
        root,
        transcendental,
        texture_sample,
        interpolation,
        vertex_memory,
        vertex_stage,
    };
    (rates[0] > 0.0).then(|| CostProfile::new(name, [triangle, fragment], block, weights))
}

/// The time for one of each kind of work: non-negative least squares on the relative errors, by
/// coordinate descent.
fn rates(amounts: &[Amounts], times: &[f64]) -> Option<Amounts> {
    times.iter().all(|&time| time > 0.0).then_some(())?;
    let rows = Vec::from_iter(amounts.iter().zip(times).map(|(row, time)| row.map(|it| it / time)));
    let (mut rates, mut misses) = ([0.0; KINDS], vec![1.0; rows.len()]);
    for kind in (0..KINDS).cycle().take(KINDS * SWEEPS) {
        let pull: f64 = rows.iter().zip(&misses).map(|(row, miss)| row[kind] * miss).sum();
        let step =
            (pull / rows.iter().map(|row| row[kind] * row[kind]).sum::<f64>()).max(-rates[kind]);
        rates[kind] += step;
        rows.iter().zip(&mut misses).for_each(|(row, miss)| *miss -= step * row[kind]);
    }
    Some(rates)
}

/// The time for a unit of cost that fits best, and the root mean square of the relative errors then.
pub fn scale(costs: &[f64], times: &[f64]) -> (f64, f64) {
    let ratios = || costs.iter().zip(times).map(|(cost, time)| cost / time);
    let scale = ratios().sum::<f64>() / ratios().map(|it| it * it).sum::<f64>();
    let squares: f64 = ratios().map(|it| (scale * it - 1.0).powi(2)).sum();
    (scale, (squares / times.len() as f64).sqrt())
}

#[cfg(test)]
mod tests {
    use super::super::probes::Probes;
    use super::*;

    #[test]
    fn the_probes_and_the_fit_recover_the_profile_of_an_ideal_device() {
        let probes = Probes::unseen();
        for truth in CostProfile::shipped() {
            let times = Vec::from_iter(probes.costs(&truth).iter().map(|cost| cost * 3e-7));
            let fit = |block| profile(&truth.name, block, &probes.amounts(block), &times).unwrap();
            assert_eq!(fit(truth.block), truth);
            let (milliseconds, residual) = scale(&probes.costs(&fit(truth.block)), &times);
            assert!((milliseconds / 3e-7 - 1.0).abs() < 1e-9 && residual < 1e-9);
            assert!(scale(&probes.costs(&fit([8, 8])), &times).1 > 0.05);
        }
    }

    #[test]
    fn times_that_say_nothing_give_no_profile() {
        let amounts = Probes::unseen().amounts([2, 2]);
        assert_eq!(profile("idle", [2, 2], &amounts, &vec![0.0; amounts.len()]), None);
    }
}
