//! Runs a shader graph on the CPU, over a few thousand captured fragments in SIMD columns.
//!
//! A driver takes a tenth of a second to compile one variant. Here a variant costs only the nodes
//! downstream of its change: the rest come from its parent's [`Evaluation`].

mod column;
mod fragments;
mod math;
mod operators;
mod sampling;

use std::sync::Arc;

use naga::DerivativeAxis;

use super::graph::{Bits, Kind, MipLevel, Node, NodeId, Op, Type};
use super::program::Shader;
use column::Column;
pub use column::Lanes;
pub use fragments::{Fragment, Fragments, Resources, UniformWords};
#[cfg(test)]
pub use math::FUNCTIONS;
pub use math::{is_builtin, wgsl_name};

/// The value of every live node of a shader at every fragment.
pub struct Evaluation<'a> {
    fragments: &'a Fragments,
    /// For each node, a column for each of its [`Shader::points`].
    values: Vec<Arc<[Column]>>,
    color: NodeId,
    discard: NodeId,
}

impl<'a> Evaluation<'a> {
    pub fn new(shader: &Shader, fragments: &'a Fragments) -> Self {
        Self::resume(shader, fragments, Vec::new())
    }

    /// Evaluates a variant that a rule made from this evaluation's shader.
    pub fn variant(&self, variant: &Shader) -> Self {
        Self::resume(variant, self.fragments, self.values.clone())
    }

    fn resume(shader: &Shader, fragments: &'a Fragments, mut values: Vec<Arc<[Column]>>) -> Self {
        values.resize(shader.graph.len(), Arc::new([]));
        let mut this = Self { fragments, values, color: shader.color, discard: shader.discard };
        for (id, points) in shader.graph.ids().zip(shader.points()) {
            if this.values[id.index()].len() < points {
                let columns = (0..points).map(|point| this.compute(&shader.graph[id], point));
                this.values[id.index()] = columns.collect();
            }
        }
        this
    }

    /// A node that has fewer points than are asked for is the same at all of them.
    fn at(&self, id: NodeId, point: usize) -> &Column {
        let columns = &self.values[id.index()];
        &columns[point.min(columns.len() - 1)]
    }

    /// The change of a value from a fragment to its neighbour at point 1 (right) or 2 (below).
    fn slope(&self, id: NodeId, point: usize) -> Column {
        let here = self.at(id, 0);
        Column::map(here.ty, [self.at(id, point), here], |[there, here]| there - here)
    }

    fn compute(&self, node: &Node, point: usize) -> Column {
        let fragments = self.fragments;
        let operand = |at: usize| self.at(node.operands[at], point);
        let slopes = || [1, 2].map(|point| self.slope(node.operands[0], point));
        match node.op {
            Op::Constant(bits) | Op::Parameter(bits) => {
                Column::splat(node.ty, bits, fragments.blocks())
            }
            Op::Uniform { block, field } => fragments.uniform(block.into(), field.into()),
            Op::Attribute(index) => fragments.attributes[usize::from(index)][point].clone(),
            Op::FrontFacing => fragments.front_facing.clone(),
            Op::Interpolate => {
                let [a, b, c] = [0, 1, 2].map(|corner| self.at(node.operands[0], corner));
                let [u, v] = &fragments.weights[point];
                Column::map(node.ty, [a, b, c, u, v], |[a, b, c, u, v]| {
                    a + (b - a) * u + (c - a) * v
                })
            }
            Op::Derivative(DerivativeAxis::X) => self.slope(node.operands[0], 1),
            Op::Derivative(DerivativeAxis::Y) => self.slope(node.operands[0], 2),
            Op::Derivative(DerivativeAxis::Width) => {
                Column::map(node.ty, slopes().each_ref(), |[x, y]| x.abs() + y.abs())
            }
            Op::Sample { texture, sampler, .. } => {
                let texture = fragments.resources.texture(texture);
                let sampler = fragments.resources.sampler(sampler);
                sampling::sample(texture, sampler, operand(0), &self.mip_levels(node, point))
            }
            _ => {
                let operands: Vec<&Column> = (0..node.operands.len()).map(operand).collect();
                operators::apply(node, &operands)
            }
        }
    }

    fn mip_levels(&self, sample: &Node, point: usize) -> Column {
        let Op::Sample { texture, level, .. } = sample.op else { unreachable!("not a sample") };
        let texture = self.fragments.resources.texture(texture);
        let operand = |at: usize| self.at(sample.operands[at], point);
        let automatic = || {
            let [x, y] = [1, 2].map(|point| self.slope(sample.operands[0], point));
            sampling::mip_level(texture, &x, &y)
        };
        match level {
            MipLevel::Auto => automatic(),
            MipLevel::Bias => Column::map(Type::FLOAT, [&automatic(), operand(1)], |[a, b]| a + b),
            MipLevel::Exact => operand(1).clone(),
            MipLevel::Gradient => sampling::mip_level(texture, operand(1), operand(2)),
        }
    }

    /// The colour of each block of eight fragments; zero where they are discarded.
    pub fn colors(&self) -> impl Iterator<Item = [Lanes; 4]> {
        let (color, discard) = (self.at(self.color, 0), self.at(self.discard, 0));
        discard.component(0).iter().enumerate().map(|(block, &discarded)| {
            std::array::from_fn(|channel| !discarded & color.component(channel)[block])
        })
    }

    /// The mean of a float node over the fragments.
    pub(super) fn mean(&self, id: NodeId) -> Bits {
        let columns = &self.values[id.index()];
        let mean = |at| columns.iter().map(|it| it.mean(at)).sum::<f32>() / columns.len() as f32;
        std::array::from_fn(|at| if at < columns[0].ty.scalars() { writable(mean(at)) } else { 0 })
    }

    /// The mip level that a sample reads, on average.
    pub(super) fn mean_mip_level(&self, sample: &Node) -> f32 {
        let levels = self.mip_levels(sample, 0);
        Column::map(Type::FLOAT, [&levels], |[level]| level.max(Lanes::ZERO)).mean(0)
    }
}

/// The result of a pure operation on known operands.
pub(super) fn fold(node: &Node, operands: &[(Type, Bits)]) -> Bits {
    let columns: Vec<Column> =
        operands.iter().map(|&(ty, bits)| Column::splat(ty, bits, 1)).collect();
    let result = operators::apply(node, &columns.iter().collect::<Vec<_>>());
    std::array::from_fn(|at| match (at < node.ty.scalars(), node.ty.kind) {
        (false, _) => 0,
        (true, Kind::Float) => writable(result.component(at)[0].to_array()[0]),
        (true, _) => result.component(at)[0].to_array()[0].to_bits(),
    })
}

/// WGSL has no literal for infinity or NaN, and leaves the value of such a result open.
fn writable(value: f32) -> u32 {
    if value.is_nan() { 0 } else { value.clamp(f32::MIN, f32::MAX).to_bits() }
}
