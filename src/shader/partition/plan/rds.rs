//! Recursive dominator split. Chan, Ng, Sen, Proudfoot and Hanrahan, "Efficient Partitioning of
//! Fragment Shaders for Multipass Rendering on Programmable Graphics Hardware" (2002), under the
//! root that Foley et al. add to join several outputs.

use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Class, Failure, Needs, Pass, Problem, cost};

/// Every subset of up to this many operands is tried.
const FEW: usize = 4;

pub struct Splitter<'a> {
    problem: &'a Problem,
    /// The dominator tree, with each value's children in rising order. The join is the last.
    children: Vec<Vec<usize>>,
    /// For a value that could share a pass with all that it dominates: what those need, and their
    /// other operands.
    wholes: Vec<Option<(Needs, Vec<usize>)>>,
    /// Whether a value has several users.
    is_shared: Vec<bool>,
    /// What the search has fixed of those: whether each is saved, or else computed for each user.
    fixed: Vec<Option<bool>>,
    /// Of the latest split: the same for each that came up, and the pass that would compute each value.
    saved: Vec<Option<bool>>,
    regions: Vec<Needs>,
}

impl<'a> Splitter<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (values, join) = (&problem.values, problem.values.len());
        let uses = (0..)
            .zip(values)
            .flat_map(|(user, it)| it.operands.iter().map(move |&it| (user, it as u32)));
        let outputs = (problem.first_output..join).map(|it| (join as u32, it as u32));
        let graph = DiGraph::<(), ()>::from_edges(uses.chain(outputs));
        let tree = dominators::simple_fast(&graph, NodeIndex::new(join));
        let (mut children, mut users) = (vec![Vec::new(); join + 1], vec![0; join]);
        let parent =
            |value| tree.immediate_dominator(NodeIndex::new(value)).map_or(join, NodeIndex::index);
        let mut wholes: Vec<Option<(Needs, Vec<usize>)>> = Vec::new();
        for (number, value) in values.iter().enumerate() {
            children[parent(number)].push(number);
            value.operands.iter().for_each(|&it| users[it] += 1);
            let start = (alone(problem, number), value.operands.clone());
            let whole =
                children[number].iter().try_fold(start, |(mut needs, mut others), &child| {
                    let (inner, further) = wholes[child].as_ref()?;
                    needs.join(inner);
                    others.extend(further);
                    Some((needs, others))
                });
            wholes.push(whole.filter(|(needs, _)| problem.fits(needs.counts())).map(
                |(needs, mut others)| {
                    others.retain(|&it| parent(it) != number);
                    others.sort_unstable();
                    others.dedup();
                    (needs, others)
                },
            ));
        }
        Self {
            is_shared: users.iter().map(|&it| it > 1).collect(),
            fixed: Vec::new(),
            saved: Vec::new(),
            regions: vec![Needs::default(); join],
            problem,
            children,
            wholes,
        }
    }

    /// Tries the other choice for each shared value in turn, and keeps what costs less. `finish` makes
    /// the passes that are priced, and says how much work that was.
    pub fn search(
        &mut self,
        effort: usize,
        finish: impl Fn(Vec<Pass>) -> (Vec<Pass>, usize),
    ) -> Result<Vec<Pass>, Failure> {
        let (problem, count) = (self.problem, self.problem.values.len());
        self.fixed = vec![None; count];
        let (mut best, mut spent) = finish(self.split()?);
        let (mut least, mut choices) = (problem.cost(&best), self.saved.clone());
        for value in 0..count {
            let Some(choice) = choices[value].filter(|_| spent < effort) else { continue };
            self.fixed[value] = Some(!choice);
            let (other, work) = self.split().map(&finish).ok().unzip();
            spent += count * problem.always.words() + work.unwrap_or(0);
            match other.map(|it| (problem.cost(&it), it)).filter(|(cost, _)| *cost < least) {
                Some(better) => ((least, best), choices) = (better, self.saved.clone()),
                None => self.fixed[value] = Some(choice),
            }
        }
        Ok(best)
    }

    /// Goes down the dominator tree as far as what a value dominates does not fit, and merges on the
    /// way back.
    fn split(&mut self) -> Result<Vec<Pass>, Failure> {
        let join = self.problem.values.len();
        self.saved = vec![None; join];
        let mut stack = Vec::from_iter(self.children[join].iter().rev().map(|&it| (it, false)));
        while let Some((value, is_divided)) = stack.pop() {
            let region = if is_divided { Some(self.merge(value)?) } else { self.whole(value) };
            let Some(region) = region else {
                stack.push((value, true));
                stack.extend(self.children[value].iter().rev().map(|&it| (it, false)));
                continue;
            };
            if self.is_shared[value] {
                let is_dear = || !self.problem.fits(region.counts().map(|count| 2 * count));
                self.saved[value] = Some(self.fixed[value].unwrap_or_else(is_dear));
            }
            self.regions[value] = region;
        }

        let mut wanted = Vec::from_iter((0..join).map(|it| it >= self.problem.first_output));
        let mut passes = Vec::new();
        for value in (0..join).rev() {
            if wanted[value] {
                self.regions[value].restores().for_each(|it| wanted[it] = true);
                passes.push(Pass { results: vec![value], needs: self.regions[value].clone() });
            }
        }
        passes.reverse();
        Ok(passes)
    }

    fn is_saved(&self, value: usize) -> bool {
        self.saved[value] == Some(true)
    }

    fn with(
        &self,
        mut needs: Needs,
        operands: &[usize],
        restores: impl Fn(usize) -> bool,
    ) -> Needs {
        for (at, &operand) in operands.iter().enumerate() {
            match restores(at) {
                true => needs.insert((Class::Restore, operand)),
                false => needs.join(&self.regions[operand]),
            }
        }
        needs
    }

    fn whole(&self, value: usize) -> Option<Needs> {
        let (inner, others) = self.wholes[value].as_ref()?;
        let needs = self.with(inner.clone(), others, |at| self.is_saved(others[at]));
        self.problem.fits(needs.counts()).then_some(needs)
    }

    /// A value's pass, with as many of its operands as fit, and of those the ones that take least.
    fn merge(&self, value: usize) -> Result<Needs, Failure> {
        let (problem, operands) = (self.problem, &self.problem.values[value].operands);
        let own = alone(problem, value);
        let priced = |restores: &dyn Fn(usize) -> bool| {
            let needs = self.with(own.clone(), operands, restores);
            let counts = needs.counts();
            problem.fits(counts).then(|| (cost(counts, 1), needs))
        };
        let is_saved = |at: usize| self.is_saved(operands[at]);
        let among_few = |keeps_saved: bool| {
            (0..=operands.len() as u32).filter(|_| operands.len() <= FEW).find_map(|count| {
                let subsets = (0..1u32 << operands.len()).filter(|it| it.count_ones() == count);
                let restores = |subset: u32| {
                    priced(&|at| subset >> at & 1 != 0 || keeps_saved && is_saved(at))
                };
                subsets.filter_map(restores).min_by(|a, b| a.0.total_cmp(&b.0))
            })
        };
        let dearest_first = || {
            let mut order = Vec::from_iter(0..operands.len());
            order.sort_by_cached_key(|&at| -(cost(self.regions[operands[at]].counts(), 1) as i64));
            (0..=order.len()).find_map(|count| priced(&|at| order[..count].contains(&at)))
        };
        let found = among_few(true).or_else(|| among_few(false)).or_else(dearest_first);
        let bare = || Failure::Value(value, self.with(own.clone(), operands, |_| true).counts());
        found.map(|(_, needs)| needs).ok_or_else(bare)
    }
}

/// What a value's pass needs, apart from its operands.
fn alone(problem: &Problem, value: usize) -> Needs {
    let mut needs = problem.always.clone();
    problem.values[value].needs.iter().for_each(|&need| needs.insert(need));
    needs
}
