//! `op(a, b)` becomes `a`, or `b`. From Pellacini, "User-Configurable Automatic Shader
//! Simplification" (2005).

use crate::shader::evaluate::Evaluation;
use crate::shader::graph::{Graph, NodeId, Op};

pub fn apply(graph: &mut Graph, id: NodeId, _: &Evaluation) -> Vec<NodeId> {
    let node = graph[id].clone();
    if !matches!(node.op, Op::Unary(_) | Op::Binary(_) | Op::Math(_) | Op::Select) {
        return Vec::new();
    }
    let mut kept: Vec<NodeId> =
        node.operands.iter().filter_map(|&it| graph.widen(it, node.ty)).collect();
    kept.dedup();
    kept
}
