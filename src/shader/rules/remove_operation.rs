//! `op(a, b)` becomes `a`, or `b`, and a branch becomes one of its arms. From Pellacini,
//! "User-Configurable Automatic Shader Simplification" (2005).

use super::Study;
use crate::shader::graph::{NodeId, Op};

pub fn propose(study: &mut Study, id: NodeId) -> Vec<NodeId> {
    let node = study.graph[id].clone();
    if !matches!(node.op, Op::Unary(_) | Op::Binary(_) | Op::Math(_) | Op::Select) {
        return Vec::new();
    }
    let mut kept: Vec<NodeId> =
        node.operands.iter().filter_map(|&it| study.graph.widen(it, node.ty)).collect();
    kept.dedup();
    kept
}
