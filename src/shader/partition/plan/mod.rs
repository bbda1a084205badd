//! Chooses the passes for a graph of values. Foley, Houston and Hanrahan, "Efficient Partitioning of
//! Fragment Shaders for Multiple-Output Hardware" (2004). Nothing here knows what a value is.

mod merge;
mod needs;
mod rds;

use super::{MAX_PASSES, quads};
pub use needs::{CLASSES, Class, Counts, Need, Needs};
use rds::Splitter;

/// How a shader is split into passes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Recursive dominator split: each pass writes one value.
    Rds,
    /// The same, and then passes are merged to write several.
    #[default]
    Mrds,
    /// Merges within the search as well. It is slower.
    MrdsPrime,
}

pub struct Value {
    /// What computing it takes, given its operands.
    pub needs: Vec<Need>,
    /// Earlier values, each once.
    pub operands: Vec<usize>,
    /// Its components.
    pub width: u8,
}

pub struct Problem {
    /// Each is an output, or leads to one.
    pub values: Vec<Value>,
    /// The values from this one on are the shader's outputs, which nothing reads.
    pub first_output: usize,
    /// What every pass needs.
    pub always: Needs,
    pub limits: Counts,
    /// How many intermediate targets a pass may write, and how many outputs.
    pub targets: [usize; 2],
}

#[derive(Clone, Debug)]
pub struct Pass {
    /// Values to save, or else outputs.
    pub results: Vec<usize>,
    pub needs: Needs,
}

#[derive(Debug)]
pub enum Failure {
    /// A value that fits no pass, and what it needs with all its operands restored.
    Value(usize, Counts),
    TooManyPasses,
}

/// The paper's cost of a pass, in instructions for each fragment.
pub fn pass_cost(instructions: usize, fetches: usize, outputs: usize) -> f64 {
    const OVERHEAD: f64 = 10.0;
    const HIDDEN_BY_AN_OUTPUT: f64 = 6.0;
    const FETCH_LATENCY: f64 = 8.0;
    let (work, waiting) = (instructions as f64, FETCH_LATENCY * fetches as f64);
    OVERHEAD
        + (HIDDEN_BY_AN_OUTPUT * outputs as f64).max((work + waiting + work.max(waiting)) / 2.0)
}

impl Problem {
    /// The passes, in the order to run them in. The search ends early once it has gone through about
    /// `effort` words of [`Needs`], so that a huge shader takes bounded time.
    pub fn solve(&self, algorithm: Algorithm, effort: usize) -> Result<Vec<Pass>, Failure> {
        let mut splitter = Splitter::new(self);
        let plain = splitter.search(effort, |passes| (passes, 0))?;
        if plain.len() > MAX_PASSES {
            return Err(Failure::TooManyPasses);
        }
        let merged = |passes: Vec<Pass>| {
            let work = passes.len().pow(2) * self.always.words();
            (if passes.len() > MAX_PASSES { passes } else { merge::merged(self, passes) }, work)
        };
        Ok(match algorithm {
            Algorithm::Rds => plain,
            Algorithm::Mrds => merged(plain).0,
            // Its greedy search can end on a worse plan than the other's.
            Algorithm::MrdsPrime => {
                let both = [splitter.search(effort, merged)?, merged(plain).0];
                let [own, other] = both.each_ref().map(|it| self.cost(it));
                both.into_iter().nth(usize::from(other < own)).unwrap_or_default()
            }
        })
    }

    pub fn cost(&self, passes: &[Pass]) -> f64 {
        passes.iter().map(|pass| cost(pass.needs.counts(), self.written(&pass.results))).sum()
    }

    pub fn fits(&self, counts: Counts) -> bool {
        counts.iter().zip(self.limits).all(|(&count, limit)| count <= limit)
    }

    /// The render targets for some results. Saved values share them.
    fn written(&self, results: &[usize]) -> usize {
        match results {
            [first, _, ..] if *first < self.first_output => {
                quads::count(&Vec::from_iter(results.iter().map(|&it| self.values[it].width)))
            }
            _ => results.len(),
        }
    }
}

fn cost(counts: Counts, targets: usize) -> f64 {
    pass_cost(counts[Class::Operation as usize], counts[Class::Fetch as usize], targets)
}
