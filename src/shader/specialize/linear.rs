//! Moves work that is linear in the varyings to the vertex stage. Interpolating its result then gives
//! what it gave.

use naga::BinaryOperator::{Add, Divide, Multiply, Subtract};
use naga::MathFunction::{Cross, Dot, Fma, Mix};
use naga::{Interpolation, UnaryOperator};
use rustc_hash::FxHashMap;

use super::elements::{count, each, sources};
use crate::shader::MAX_VARYINGS;
use crate::shader::cost::ShaderCost;
use crate::shader::graph::{Kind, NodeId, Op, Operands, Rate, Varying};
use crate::shader::program::Shader;

/// Each takes a rewrite to price.
const MAX_CANDIDATES: usize = 48;

/// How an element varies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Constant,
    /// Only from draw to draw.
    Uniform,
    Linear(Varying),
    Other,
}

impl Class {
    pub fn is_uniform(self) -> bool {
        matches!(self, Self::Constant | Self::Uniform)
    }

    /// That of a sum.
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant, it)
            | (it, Self::Constant)
            | (Self::Uniform, it)
            | (it, Self::Uniform) => it,
            _ if self == other => self,
            _ => Self::Other,
        }
    }
}

impl Shader {
    /// For each node, the class of each element. `constants` gives a node's that are known to be so.
    pub(super) fn classes(&self, constants: impl Fn(NodeId) -> Vec<bool>) -> Vec<Vec<Class>> {
        let (graph, mut classes) = (&self.graph, Vec::<Vec<Class>>::new());
        for id in graph.ids() {
            let (node, known) = (&graph[id], constants(id));
            let class = |element: usize| {
                let of = |(it, mask): (NodeId, _)| {
                    each(mask).map(|at| classes[it.index()][at]).fold(Class::Constant, Class::with)
                };
                let operands = Vec::from_iter(sources(graph, id, element).map(of));
                let (sum, fixed) =
                    (operands.iter().copied().fold(Class::Constant, Class::with), |at: usize| {
                        operands[at].is_uniform()
                    });
                let is_linear = match node.op {
                    Op::Unary(UnaryOperator::Negate) | Op::Binary(Add | Subtract) => true,
                    Op::Binary(Multiply) | Op::Math(Dot | Cross | Fma) => fixed(0) || fixed(1),
                    Op::Binary(Divide) => fixed(1),
                    Op::Math(Mix) => fixed(2) || fixed(0) && fixed(1),
                    Op::Select => fixed(0),
                    op => op.is_plumbing(),
                };
                match (node.op, node.op.traits().rate) {
                    _ if known.get(element) == Some(&true) => Class::Constant,
                    (Op::Interpolate(_), _) if fixed(0) => operands[0],
                    (Op::Interpolate(how @ Varying(Interpolation::Perspective, _)), _) => {
                        Class::Linear(how)
                    }
                    (_, Rate::Constant)
                        if sum.is_uniform() || is_linear && node.ty.kind == Kind::Float =>
                    {
                        sum
                    }
                    (_, Rate::Material | Rate::Draw) if sum.is_uniform() => Class::Uniform,
                    _ => Class::Other,
                }
            };
            let own = (0..count(node.ty)).map(class).collect();
            classes.push(own);
        }
        classes
    }

    /// `None` if no such move lowers the price.
    pub(super) fn with_linear_work_moved(&self, price: &dyn Fn(ShaderCost) -> f64) -> Option<Self> {
        let (graph, classes) = (&self.graph, self.classes(|_| Vec::new()));
        // A node is moved whole, with all of its operands.
        let mut linear = FxHashMap::default();
        for id in graph.ids().filter(|&it| graph.rate(it) == Rate::Fragment) {
            let has_twin =
                |it: &NodeId| graph.rate(*it) != Rate::Fragment || linear.contains_key(it);
            let class = classes[id.index()].iter().copied().fold(Class::Constant, Class::with);
            if class != Class::Other
                && graph[id].op != Op::Export
                && graph[id].operands.iter().all(has_twin)
            {
                linear.insert(id, class);
            }
        }
        let fragment = self.split().fragment;
        let read = fragment
            .iter()
            .filter(|it| !linear.contains_key(it))
            .flat_map(|&it| &graph[it].operands);
        let is_candidate = |&it: &NodeId| {
            matches!(linear.get(&it), Some(Class::Linear(_)))
                && graph[it].ty.is_float_vector()
                && !graph[it].op.is_received()
        };
        let mut candidates = Vec::from_iter(read.copied().filter(is_candidate));
        candidates.sort_unstable();
        candidates.dedup();
        candidates.truncate(MAX_CANDIDATES);

        let limit = self.cost().varyings.max(MAX_VARYINGS);
        let priced = |chosen: Vec<NodeId>| {
            let shader = self.with_moved(&linear, &chosen);
            let is_sound =
                shader.cost().varyings <= limit && shader.keeps_to_its_stages(&shader.split());
            (if is_sound { price(shader.cost()) } else { f64::INFINITY }, chosen, shader)
        };
        // A varying goes only once all of its uses have moved, so the search also starts from all.
        let descend = |start: Vec<NodeId>| {
            candidates.iter().fold(priced(start), |best, candidate| {
                let mut other = best.1.clone();
                if other.extract_if(.., |it| it == candidate).count() == 0 {
                    other.push(*candidate);
                }
                Some(priced(other)).filter(|it| it.0 < best.0).unwrap_or(best)
            })
        };
        let (least, _, shader) =
            std::cmp::min_by(descend(Vec::new()), descend(candidates.clone()), |a, b| {
                a.0.total_cmp(&b.0)
            });
        (least < price(self.cost())).then_some(shader)
    }

    fn with_moved(&self, linear: &FxHashMap<NodeId, Class>, chosen: &[NodeId]) -> Self {
        let mut twins = FxHashMap::default();
        self.rewritten(|graph, id, operands| {
            let (node, class) = (&self.graph[id], linear.get(&id)?);
            let own = node.operands.iter().zip(operands);
            let operands: Operands = own.map(|(old, new)| *twins.get(old).unwrap_or(new)).collect();
            let twin = if node.op.is_received() {
                operands[0]
            } else {
                graph.add(node.op, node.ty, &operands)
            };
            twins.insert(id, twin);
            match *class {
                Class::Linear(how) if chosen.contains(&id) => {
                    Some(graph.add(Op::Interpolate(how), node.ty, &[twin]))
                }
                _ => None,
            }
        })
    }
}
