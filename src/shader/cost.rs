//! What a shader costs, in scalar arithmetic operations. After He et al., "A System for Rapid,
//! Automatic Shader Level-of-Detail" (2015), with weights for today's desktop GPUs.

use naga::{BinaryOperator, MathFunction};

use super::graph::{Graph, NodeId, Op};
use super::program::Shader;

/// Special-function units run at about a quarter of the arithmetic rate.
const SPECIAL: f64 = 4.0;
/// Two bilinear taps at a sixteenth of the arithmetic rate, and some cache misses.
const TEXTURE_SAMPLE: f64 = 40.0;
/// Fetching one scalar of a vertex attribute, or storing one of a varying.
const VERTEX_MEMORY: f64 = 4.0;
/// Interpolating one scalar of a varying.
const INTERPOLATION: f64 = 2.0;
/// Per scalar that enters a stage as a uniform, so that of two equal shaders the plainer wins.
const UNIFORM_READ: f64 = 0.05;
/// A shader that can discard loses early depth writes.
const DISCARD: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ShaderCost {
    /// For each vertex, varyings included.
    pub vertex: f64,
    /// For each shaded fragment, varyings included.
    pub fragment: f64,
    /// How many varyings join the stages.
    pub varyings: usize,
}

impl Shader {
    pub fn cost(&self) -> ShaderCost {
        let stages = self.stages();
        let sum =
            |nodes: &[NodeId]| nodes.iter().map(|&id| node_cost(&self.graph, id)).sum::<f64>();
        let sent: usize = stages.varyings.iter().map(|&id| self.graph[id].ty.scalars()).sum();
        ShaderCost {
            vertex: sum(&stages.vertex) + sent as f64 * VERTEX_MEMORY,
            fragment: sum(&stages.fragment) + if self.discards() { DISCARD } else { 0.0 },
            varyings: stages.varyings.len(),
        }
    }
}

fn node_cost(graph: &Graph, id: NodeId) -> f64 {
    let node = &graph[id];
    let scalars = node.ty.scalars() as f64;
    let operand = |at: usize| graph[node.operands[at]].ty;
    match node.op {
        Op::Constant(_) | Op::FrontFacing => 0.0,
        Op::Compose | Op::Swizzle(_) | Op::Column(_) | Op::Bitcast => 0.0,
        Op::Parameter(_) | Op::Uniform { .. } => scalars * UNIFORM_READ,
        Op::Attribute(_) => scalars * VERTEX_MEMORY,
        Op::Interpolate => scalars * INTERPOLATION,
        Op::Sample { .. } => TEXTURE_SAMPLE,
        Op::Derivative(_) => 2.0 * scalars,
        Op::All | Op::Any => operand(0).scalars() as f64 - 1.0,
        Op::Binary(BinaryOperator::Multiply) if operand(1).is_matrix() && operand(0).rows > 1 => {
            scalars * f64::from(operand(1).rows)
        }
        Op::Binary(BinaryOperator::Multiply) if operand(0).is_matrix() => {
            scalars * f64::from(operand(1).rows)
        }
        Op::Binary(BinaryOperator::Divide | BinaryOperator::Modulo) => {
            scalars + SPECIAL * operand(1).scalars() as f64
        }
        Op::Unary(_) | Op::Binary(_) | Op::Select | Op::Convert => scalars,
        Op::Math(function) => math_cost(function, scalars.max(operand(0).scalars() as f64)),
    }
}

/// `n` is the number of scalars in the widest operand.
fn math_cost(function: MathFunction, n: f64) -> f64 {
    use MathFunction::*;
    match function {
        Transpose => 0.0,
        Clamp | Mix | Cross | Determinant | FaceForward => 2.0 * n,
        Reflect => 2.0 * n + 1.0,
        Length => n + SPECIAL,
        Normalize | Distance => 2.0 * n + SPECIAL,
        Refract => 3.0 * n + 4.0 + SPECIAL,
        Sin | Cos | Exp | Exp2 | Log | Log2 | Sqrt | InverseSqrt => SPECIAL * n,
        SmoothStep => (6.0 + SPECIAL) * n,
        Pow => (2.0 * SPECIAL + 1.0) * n,
        Tan | Sinh | Cosh | Tanh => 3.0 * SPECIAL * n,
        Asin | Acos | Atan | Atan2 | Asinh | Acosh | Atanh => 4.0 * SPECIAL * n,
        _ => n,
    }
}
