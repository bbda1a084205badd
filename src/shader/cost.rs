//! What a shader costs, in scalar arithmetic operations. After He et al., "A System for Rapid,
//! Automatic Shader Level-of-Detail" (2015).

use naga::{BinaryOperator, MathFunction};

use super::graph::{Graph, NodeId, Op, Rate};
use super::program::{Region, Shader, Split};
use super::source::{Stages, inlined_size};
use super::target::Target;

/// Per scalar that enters a stage as a uniform, so that of two equal shaders the plainer wins.
const UNIFORM_READ: f64 = 0.05;
/// Reading an array at an index that differs from lane to lane.
const INDEXED_READ: f64 = 8.0;
/// A shader that can discard loses early depth writes.
const DISCARD: f64 = 8.0;

/// The part of a cost profile that prices shaders. Each field means what it does there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weights {
    pub root: f64,
    pub transcendental: f64,
    pub texture_sample: f64,
    pub interpolation: f64,
    pub vertex_memory: f64,
    pub vertex_stage: f64,
}

impl Weights {
    pub const DESKTOP: Self = Self {
        root: 4.0,
        transcendental: 4.0,
        texture_sample: 40.0,
        interpolation: 2.0,
        vertex_memory: 4.0,
        vertex_stage: 1.0,
    };
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ShaderCost {
    /// For each vertex, varyings included.
    pub vertex: f64,
    /// For each shaded fragment, varyings included.
    pub fragment: f64,
    /// How many varyings join the stages.
    pub varyings: usize,
    /// How many more times than once the mesh is drawn. The costs above are sums over all passes.
    pub extra_passes: usize,
}

impl ShaderCost {
    /// A guess for a shader that the graph cannot hold: an operation for each expression.
    pub fn guessed(stages: Stages) -> Self {
        let fragment = inlined_size(&stages[1].unit.module) as f64;
        Self {
            vertex: stages[0].point().function.expressions.len() as f64,
            fragment,
            ..Self::default()
        }
    }
}

impl std::ops::Add for ShaderCost {
    type Output = Self;

    /// One pass after the other.
    fn add(self, next: Self) -> Self {
        Self {
            vertex: self.vertex + next.vertex,
            fragment: self.fragment + next.fragment,
            varyings: self.varyings.max(next.varyings),
            extra_passes: self.extra_passes + 1 + next.extra_passes,
        }
    }
}

impl Shader {
    /// The same shader, priced with the fewest passes that it could take on a target. Its variants
    /// inherit that.
    pub fn aimed(&self, target: &Target) -> Self {
        Self { target: Some(target.clone().into()), ..self.clone() }
    }

    /// The same shader, priced otherwise. Its variants inherit that.
    pub fn weighed(&self, weights: Weights) -> Self {
        Self { weights, ..self.clone() }
    }

    /// The same shader, whose loops are taken to run as often as those of its source.
    pub fn with_loops_of(&self, source: &Self) -> Self {
        let pairs = self.regions.iter().zip(source.regions.iter());
        let regions =
            pairs.map(|(own, it)| Region { iterations: it.iterations, ..own.clone() }).collect();
        Self { regions, ..self.clone() }
    }

    /// Both arms of a branch count, as they do for a GPU's lanes once these disagree.
    pub fn cost(&self) -> ShaderCost {
        self.cost_of(&self.split())
    }

    pub(super) fn cost_of(&self, split: &Split) -> ShaderCost {
        let cost = |&id: &NodeId| match self.is_parameter(id) {
            true => self.graph[id].ty.scalars() as f64 * UNIFORM_READ,
            false => self.node_cost(&self.graph, id),
        };
        let sent: usize = split.varyings.iter().map(|&id| self.graph[id].ty.scalars()).sum();
        let vertex =
            split.vertex.iter().map(cost).sum::<f64>() + sent as f64 * self.weights.vertex_memory;
        let discard = if self.discards() { DISCARD } else { 0.0 };
        let passes = self.target.as_ref().map_or(1, |it| it.least_passes(self.usage_of(split)));
        ShaderCost {
            extra_passes: passes - 1,
            vertex: vertex * self.weights.vertex_stage * passes as f64,
            fragment: split.fragment.iter().map(cost).sum::<f64>() + discard,
            varyings: split.varyings.len(),
        }
    }

    /// `graph` is its own, or a loop's.
    pub(super) fn node_cost(&self, graph: &Graph, id: NodeId) -> f64 {
        let (node, weights) = (&graph[id], &self.weights);
        let scalars = node.ty.scalars() as f64;
        let operand = |at: usize| graph[node.operands[at]].ty;
        match node.op {
            Op::Constant(_) | Op::BuiltIn(_) | Op::FragCoord | Op::Input(_) | Op::Result(_) => 0.0,
            Op::Compose | Op::Swizzle(_) | Op::Column(_) | Op::Bitcast | Op::Export => 0.0,
            Op::Table if graph.rate(id) == Rate::Constant => 0.0,
            Op::Table => (node.operands.len() * operand(0).scalars()) as f64,
            Op::Uniform { .. } if graph.rate(id) <= Rate::Draw => scalars * UNIFORM_READ,
            Op::Uniform { .. } | Op::Pick => scalars + INDEXED_READ,
            Op::Average | Op::ArrayLength(_) | Op::Query(..) => scalars * UNIFORM_READ,
            Op::Loop { region, .. } => {
                let Region { graph: body, iterations, .. } = &self.regions[usize::from(region)];
                iterations * body.ids().map(|id| self.node_cost(body, id)).sum::<f64>()
            }
            Op::Attribute(_) => scalars * weights.vertex_memory,
            Op::Interpolate(_) => scalars * weights.interpolation,
            Op::Sample(_) => weights.texture_sample,
            Op::Load(_) => weights.texture_sample / 2.0,
            Op::Derivative(_) => 2.0 * scalars,
            Op::All | Op::Any => operand(0).scalars() as f64 - 1.0,
            Op::Binary(BinaryOperator::Multiply)
                if operand(1).is_matrix() && operand(0).rows > 1 =>
            {
                scalars * f64::from(operand(1).rows)
            }
            Op::Binary(BinaryOperator::Multiply) if operand(0).is_matrix() => {
                scalars * f64::from(operand(1).rows)
            }
            Op::Binary(BinaryOperator::Divide | BinaryOperator::Modulo) => {
                // A compiler takes a constant's reciprocal beforehand, and a splat's once.
                let divisor = &graph[node.operands[1]];
                let reciprocals = match divisor.op {
                    Op::Constant(_) => 0,
                    Op::Swizzle(_) => {
                        graph[divisor.operands[0]].ty.scalars().min(divisor.ty.scalars())
                    }
                    _ => divisor.ty.scalars(),
                };
                scalars + weights.root * reciprocals as f64
            }
            Op::Unary(_) | Op::Binary(_) | Op::Select | Op::Convert => scalars,
            Op::Math(function) => {
                math_cost(weights, function, scalars.max(operand(0).scalars() as f64))
            }
        }
    }
}

/// `n` is the number of scalars in the widest operand.
fn math_cost(
    &Weights { root, transcendental, .. }: &Weights,
    function: MathFunction,
    n: f64,
) -> f64 {
    use MathFunction::*;
    match function {
        Transpose => 0.0,
        Clamp | Mix | Cross | Determinant | FaceForward => 2.0 * n,
        Reflect => 2.0 * n + 1.0,
        Length => n + root,
        Normalize | Distance => 2.0 * n + root,
        Refract => 3.0 * n + 4.0 + root,
        Sqrt | InverseSqrt => root * n,
        Sin | Cos | Exp | Exp2 | Log | Log2 => transcendental * n,
        SmoothStep => (6.0 + root) * n,
        Pow => (2.0 * transcendental + 1.0) * n,
        Tan | Sinh | Cosh | Tanh => 3.0 * transcendental * n,
        Asin | Acos | Atan | Atan2 | Asinh | Acosh | Atanh => 4.0 * transcendental * n,
        _ => n,
    }
}
