//! `smoothstep` becomes a straight ramp, or a step. From Pellacini, "User-Configurable Automatic
//! Shader Simplification" (2005).

use naga::BinaryOperator::{Add, Divide, Multiply, Subtract};
use naga::MathFunction::{Saturate, Sign, SmoothStep, Step};

use super::Study;
use crate::shader::graph::{NodeId, Op};

pub fn propose(study: &mut Study, id: NodeId) -> Vec<NodeId> {
    let graph = &mut study.graph;
    let (Op::Math(SmoothStep), &[low, high, x]) = (graph[id].op, &graph[id].operands[..]) else {
        return Vec::new();
    };
    let (width, one, half) =
        (graph.binary(Subtract, high, low), graph.float(1.0), graph.float(0.5));
    let (slope, along) = (graph.binary(Divide, one, width), graph.binary(Subtract, x, low));
    let ramp = graph.binary(Multiply, along, slope);

    // The edges may be given from high to low.
    let (sum, direction) = (graph.binary(Add, low, high), graph.math(Sign, &[width]));
    let middle = graph.binary(Multiply, sum, half);
    let sides = [middle, x].map(|it| graph.binary(Multiply, it, direction));
    vec![graph.math(Saturate, &[ramp]), graph.math(Step, &sides)]
}
