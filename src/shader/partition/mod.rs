//! Splits a shader into passes that each fit a target.
//!
//! Every pass draws the mesh. The earlier ones save values, to the bit, in targets of the image's
//! size, and later ones read them back at their own pixel.

mod passes;
mod plan;
mod problem;

use super::cost::ShaderCost;
use super::emit::describe;
use super::graph::{Graph, NodeId, Op};
use super::interface::Values;
use super::program::Shader;
use super::target::{Target, Usage};
use super::{MAX_PASSES, quads};
pub use plan::Algorithm;
use plan::Failure;

/// How to split a shader.
#[derive(Clone, Copy)]
pub struct Partitioning<'a> {
    pub target: &'a Target,
    pub algorithm: Algorithm,
    /// Bounds the search. The unit is a step over 64 of the things that a pass may need.
    pub effort: usize,
}

#[derive(Clone, Debug)]
pub struct Pass {
    pub wgsl: String,
    pub usage: Usage,
    pub cost: ShaderCost,
}

impl Usage {
    /// The cost of a pass by Foley et al., in instructions.
    pub(crate) fn pass_cost(self) -> f64 {
        plan::pass_cost(self.operations, self.fetches, self.render_targets)
    }
}

impl Shader {
    /// One pass if it fits, which declares only what it reads. `values` are those of its parameters.
    /// The error says why it cannot be split.
    pub fn partition(&self, how: Partitioning, values: &Values) -> Result<Vec<Pass>, String> {
        let passes = match how.target.excess(self.usage()) {
            Some(_) => self.divided(how)?,
            None => vec![Self {
                target: None,
                outputs: passes::from_zero(self.outputs.iter().cloned()),
                ..self.moved(Graph::above(&self.graph).unfixed(), |id| id)
            }],
        };
        let finish = |pass: Self| match how.target.excess(pass.usage()) {
            Some(excess) => Err(format!(
                "its vertex stage takes {excess}, and only a fragment stage can be split"
            )),
            None => Ok(Pass {
                wgsl: self.emit_pass(&pass, values),
                usage: pass.usage(),
                cost: pass.cost(),
            }),
        };
        passes.into_iter().map(finish).collect()
    }

    fn divided(
        &self,
        Partitioning { target, algorithm, effort }: Partitioning,
    ) -> Result<Vec<Self>, String> {
        if let Some(excess) = target.excess(Usage::of(self.demands(&self.guard()))) {
            return Err(format!(
                "every pass must work out whether a fragment is discarded, and its depth, which takes {excess}"
            ));
        }
        let (problem, nodes) = self.problem(target);
        let plan = problem.solve(algorithm, effort).map_err(|failure| match failure {
            Failure::TooManyPasses => format!("it would take over {MAX_PASSES} passes"),
            Failure::Value(value, counts) => {
                self.refusal(nodes[value], target.excess(problem::usage(counts)))
            }
        })?;
        self.passes(&plan, (&nodes, problem.first_output))
            .ok_or("it would save more values at once than can be bound".to_owned())
    }

    fn refusal(&self, id: NodeId, excess: Option<String>) -> String {
        let (op, origin) =
            (self.graph[id].op, self.notes.as_ref().and_then(|it| it.origins.get(id.index())));
        let place = origin.map(|it| format!(" at {it}")).unwrap_or_default();
        let (what, why) = match op {
            Op::Result(_) => ("the loop".to_owned(), "; a loop that stays a loop cannot be split"),
            _ if op.differentiates() => (
                format!("`{}`", describe(self, id)),
                "; a saved value has no derivatives, so give it an explicit level or gradients",
            ),
            _ => (format!("`{}`", describe(self, id)), ""),
        };
        format!("no pass holds {what}{place}, which takes {}{why}", excess.unwrap_or_default())
    }
}
