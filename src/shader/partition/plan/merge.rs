//! Merges passes for a device with several render targets: section 3.2 of Foley et al.

use super::{Class, Pass, Problem, cost};

struct Merger<'a> {
    problem: &'a Problem,
    /// Each with its cost. One that has been merged into another is gone.
    passes: Vec<Option<(Pass, f64)>>,
    /// For each pass, whether each other one must run before it.
    earlier: Vec<Vec<bool>>,
    /// For each value, how many passes restore it.
    readers: Vec<usize>,
}

/// Makes the merges that save most first, if they still can be made. `passes` are in an order to run
/// them in, and so is the result.
pub fn merged(problem: &Problem, passes: Vec<Pass>) -> Vec<Pass> {
    let count = passes.len();
    let mut merger = Merger::new(problem, passes);
    let pairs = (0..count).flat_map(|b| (0..b).map(move |a| [a, b]));
    let mut pairs = Vec::from_iter(pairs.filter_map(|it| Some((merger.test(it)?.1, it))));
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut homes = Vec::from_iter(0..count);
    for (_, pair) in pairs {
        let [a, b] = pair.map(|it| homes[it]);
        if let Some((pass, _)) = (a != b).then(|| merger.test([a, b])).flatten() {
            merger.execute([a, b], pass);
            homes.iter_mut().filter(|it| **it == b).for_each(|it| *it = a);
        }
    }
    let left = merger.passes.into_iter().zip(merger.earlier);
    let mut left = Vec::from_iter(left.filter_map(|(pass, earlier)| Some((pass?.0, earlier))));
    left.sort_by_key(|(pass, earlier)| {
        (pass.results[0] >= problem.first_output, earlier.iter().filter(|&&it| it).count())
    });
    left.into_iter().map(|(pass, _)| pass).collect()
}

impl<'a> Merger<'a> {
    fn new(problem: &'a Problem, passes: Vec<Pass>) -> Self {
        let (mut earlier, mut readers) = (Vec::<Vec<bool>>::new(), vec![0; problem.values.len()]);
        let mut makers = readers.clone();
        for (number, pass) in passes.iter().enumerate() {
            let mut own = vec![false; passes.len()];
            for value in pass.needs.restores() {
                readers[value] += 1;
                own[makers[value]] = true;
                include(&mut own, &earlier[makers[value]]);
            }
            pass.results.iter().for_each(|&it| makers[it] = number);
            earlier.push(own);
        }
        let passes = passes.into_iter().map(|it| Some(priced(problem, it))).collect();
        Self { problem, passes, earlier, readers }
    }

    /// The two as one pass and what that saves, if it fits and costs no more.
    fn test(&self, [a, b]: [usize; 2]) -> Option<(Pass, f64)> {
        let (problem, (first, one), (second, other)) =
            (self.problem, self.passes[a].as_ref()?, self.passes[b].as_ref()?);
        let (mut needs, mut results) = (first.needs.clone(), Vec::new());
        needs.join(&second.needs);
        for &value in first.results.iter().chain(&second.results) {
            let inside = usize::from(needs.contains((Class::Restore, value)));
            needs.remove((Class::Restore, value));
            results.extend(
                (value >= problem.first_output || self.readers[value] > inside).then_some(value),
            );
        }
        let counts = Some(needs.counts()).filter(|&it| problem.fits(it))?;
        // The outputs go to the engine's own targets, so a pass writes those or ours.
        let outputs = results.iter().filter(|&&it| it >= problem.first_output).count();
        let (written, limit) = (problem.written(&results), problem.targets[outputs.min(1)]);
        let saving = one + other - cost(counts, written);
        let is_between = |it: usize, [a, b]: [usize; 2]| self.earlier[b][it] && self.earlier[it][a];
        let is_ordered =
            || !(0..self.passes.len()).any(|it| is_between(it, [a, b]) || is_between(it, [b, a]));
        ((outputs == 0 || outputs == results.len())
            && written <= limit
            && saving >= 0.0
            && is_ordered())
        .then_some((Pass { results, needs }, saving))
    }

    /// The merged pass takes the place of `a`.
    fn execute(&mut self, [a, b]: [usize; 2], pass: Pass) {
        for (old, _) in [a, b].map(|it| self.passes[it].take()).into_iter().flatten() {
            old.needs.restores().for_each(|it| self.readers[it] -= 1);
        }
        pass.needs.restores().for_each(|it| self.readers[it] += 1);
        self.passes[a] = Some(priced(self.problem, pass));

        let mut own = std::mem::replace(&mut self.earlier[b], vec![false; self.passes.len()]);
        include(&mut own, &self.earlier[a]);
        (own[a], own[b]) = (false, false);
        for later in self.earlier.iter_mut().filter(|it| it[a] || it[b]) {
            include(later, &own);
            (later[a], later[b]) = (true, false);
        }
        self.earlier[a] = own;
    }
}

fn priced(problem: &Problem, pass: Pass) -> (Pass, f64) {
    let cost = problem.cost(std::slice::from_ref(&pass));
    (pass, cost)
}

fn include(set: &mut [bool], other: &[bool]) {
    set.iter_mut().zip(other).for_each(|(own, other)| *own |= other);
}
