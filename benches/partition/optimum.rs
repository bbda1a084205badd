//! The cheapest plan for a small graph, by trying every one.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::plan::{Algorithm, CLASSES, Class, Needs, Pass, Problem, Value};

const GRAPHS: usize = 200;
const VALUES: usize = 10;
const MAX_OPERATIONS: usize = 24;
const MAX_TEXTURES: usize = 4;
const TARGETS: usize = 4;

pub fn report() {
    let mut random = Pcg64::seed_from_u64(2004);
    let problems = std::iter::repeat_with(|| graph(&mut random));
    let problems = problems
        .filter(|it| it.solve(Algorithm::Rds, usize::MAX).is_ok_and(|passes| passes.len() > 1));
    let problems = Vec::from_iter(problems.take(GRAPHS));
    let [single, several] =
        [1, TARGETS].map(|targets| Vec::from_iter(problems.iter().map(|it| least(it, targets))));
    println!(
        "\n| Algorithm | Targets | Optimal | Mean excess | Worst |\n| --- | ---: | ---: | ---: | ---: |"
    );
    for (algorithm, targets, optima) in [
        (Algorithm::Rds, 1, &single),
        (Algorithm::Mrds, TARGETS, &several),
        (Algorithm::MrdsPrime, TARGETS, &several),
    ] {
        let excess = |(problem, least): (&Problem, &f64)| {
            100.0
                * (problem
                    .solve(algorithm, usize::MAX)
                    .map_or(f64::INFINITY, |it| problem.cost(&it))
                    / least
                    - 1.0)
        };
        let all = Vec::from_iter(problems.iter().zip(optima).map(excess));
        assert!(all.iter().all(|&it| it >= 0.0), "a plan beats the optimum");
        println!(
            "| {algorithm:?} | {targets} | {} of {GRAPHS} | {:.1}% | {:.0}% |",
            all.iter().filter(|&&it| it == 0.0).count(),
            all.iter().sum::<f64>() / GRAPHS as f64,
            all.iter().copied().fold(0.0, f64::max),
        );
    }
}

/// Each value takes two to eight operations, and every third or so a texture. The last is the output.
fn graph(random: &mut Pcg64) -> Problem {
    let mut values = Vec::<Value>::new();
    for number in 0..VALUES {
        let mut needs = Vec::from_iter(
            (0..random.random_range(2..=8)).map(|at| (Class::Operation, 8 * number + at)),
        );
        if random.random_bool(0.3) {
            needs.extend([(Class::Fetch, number), (Class::Texture, number)]);
        }
        let operands = Vec::from_iter(
            (number > 0 && random.random_bool(0.7)).then(|| random.random_range(0..number)),
        );
        values.push(Value { needs, operands, width: 4 });
    }
    for number in 0..VALUES - 1 {
        let user = &mut values[random.random_range(number + 1..VALUES.min(number + 4))].operands;
        user.extend((!user.contains(&number)).then_some(number));
    }
    let mut limits = [usize::MAX; CLASSES];
    (limits[Class::Operation as usize], limits[Class::Texture as usize]) =
        (MAX_OPERATIONS, MAX_TEXTURES);
    Problem {
        values,
        first_output: VALUES - 1,
        always: Needs::new([8 * VALUES; CLASSES]),
        limits,
        targets: [TARGETS; 2],
    }
}

/// A shortest path over the sets of saved values. A step is a pass with any results, which restores any
/// of what has been saved.
fn least(problem: &Problem, targets: usize) -> f64 {
    let (output, sets) = (1usize << problem.first_output, 0..1usize << problem.first_output);
    let results = Vec::from_iter(
        sets.clone()
            .filter(|it| (1..=targets).contains(&(it.count_ones() as usize)))
            .chain([output]),
    );
    let cheapest = |&results: &usize| {
        let mut costs = Vec::<f64>::new();
        for saved in sets.clone() {
            let fewer = members(saved).map(|it| costs[saved & !(1 << it)]);
            costs.push(fewer.fold(pass(problem, results, saved), f64::min));
        }
        costs
    };
    let costs = Vec::from_iter(results.iter().map(cheapest));
    let mut best = vec![f64::INFINITY; 2 * output];
    best[0] = 0.0;
    for saved in sets {
        for (results, costs) in results.iter().zip(&costs).filter(|&(it, _)| it & saved == 0) {
            best[saved | results] = best[saved | results].min(best[saved] + costs[saved]);
        }
    }
    best[output..].iter().copied().fold(f64::INFINITY, f64::min)
}

fn members(set: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..VALUES).filter(move |it| set >> it & 1 != 0)
}

fn pass(problem: &Problem, results: usize, restored: usize) -> f64 {
    let (mut needs, mut wanted) = (problem.always.clone(), results);
    for number in (0..VALUES).rev() {
        match (wanted >> number & 1, restored >> number & 1) {
            (0, _) => {}
            (_, 0) => {
                problem.values[number].needs.iter().for_each(|&it| needs.insert(it));
                problem.values[number].operands.iter().for_each(|it| wanted |= 1 << it);
            }
            _ => needs.insert((Class::Restore, number)),
        }
    }
    match problem.fits(needs.counts()) {
        true => problem.cost(&[Pass { results: members(results).collect(), needs }]),
        false => f64::INFINITY,
    }
}
