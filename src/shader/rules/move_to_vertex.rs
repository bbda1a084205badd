//! A fragment value is computed at the vertices, with all that it needs, and interpolated. From
//! He et al., "A System for Rapid, Automatic Shader Level-of-Detail" (2015).

use crate::shader::evaluate::Evaluation;
use crate::shader::graph::{Graph, MipLevel, Node, NodeId, Op, Rate, Type};

pub fn apply(graph: &mut Graph, id: NodeId, evaluation: &Evaluation) -> Vec<NodeId> {
    let Node { op, ty, .. } = graph[id];
    let in_fragment_stage = |node: &Node| node.op != Op::Interpolate;
    let needed = graph.reachable([id], in_fragment_stage);
    if graph.rate(id) != Rate::Fragment
        || op == Op::Interpolate
        || !ty.is_float_vector()
        || needed.iter().any(|&it| matches!(graph[it].op, Op::Derivative(_)))
    {
        return Vec::new();
    }
    let moved = graph.rewrite(&[id], in_fragment_stage, |graph, id, operands| match graph[id].op {
        Op::Interpolate => Some(graph[id].operands[0]),
        // A vertex has no side. Where back faces show, the error says so.
        Op::FrontFacing => Some(graph.boolean(true)),
        // A vertex has no derivatives either, so it reads the level that fragments mostly read.
        op @ Op::Sample { texture, sampler, .. } if op.differentiates() => {
            let level = evaluation.mean_mip_level(&graph[id]).round();
            let level = graph.constant(Type::FLOAT, level.to_bits());
            let op = Op::Sample { texture, sampler, level: MipLevel::Exact };
            Some(graph.add(op, graph[id].ty, &[operands[0], level]))
        }
        _ => None,
    });
    vec![graph.add(Op::Interpolate, ty, &moved)]
}
