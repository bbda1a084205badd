//! The rewrite rules that trade accuracy for cost. A rule is one file, and one line in [`RULES`].
//!
//! No rule knows what a value means: they see only operations, types and rates.

mod move_to_parameter;
mod move_to_vertex;
mod remove_operation;

use super::evaluate::Evaluation;
use super::graph::{Graph, NodeId};
use super::program::Shader;

/// Adds to the graph what could stand in for a node, and returns it.
type Rule = fn(&mut Graph, NodeId, &Evaluation) -> Vec<NodeId>;

const RULES: [Rule; 3] = [remove_operation::apply, move_to_vertex::apply, move_to_parameter::apply];

/// One rule at one node.
#[derive(Clone, Copy)]
pub struct Edit {
    rule: Rule,
    node: NodeId,
}

/// Every place where a rule might apply.
pub fn edits(shader: &Shader) -> Vec<Edit> {
    let nodes = shader.shading().into_iter().filter(|&id| shader.graph[id].op.bits().is_none());
    nodes.flat_map(|node| RULES.map(|rule| Edit { rule, node })).collect()
}

impl Edit {
    /// The variants that the edit gives. `evaluation` is of `shader`.
    pub fn apply(self, shader: &Shader, evaluation: &Evaluation) -> Vec<Shader> {
        let mut extended = shader.clone();
        let stand_ins = (self.rule)(&mut extended.graph, self.node, evaluation);
        let variant = |stand_in: NodeId| {
            if stand_in.index() >= shader.graph.len() {
                extended.graph.suggest_name(stand_in, shader.graph.name(self.node).cloned());
            }
            extended.rewritten(|_, id, _| (id == self.node).then_some(stand_in))
        };
        stand_ins.into_iter().map(variant).collect()
    }
}
