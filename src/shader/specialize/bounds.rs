//! What a shader would cost if a whole kind of its data were constant: section VI.C of the paper.

use serde::Serialize;

use crate::shader::cost::ShaderCost;
use crate::shader::graph::{NodeId, Op, Rate};
use crate::shader::program::{Shader, Split};

/// The least that a specialised shader would cost if more were constant. Whatever then depends on
/// uniforms and constants alone is taken as free, and a branch that they decide as its cheaper arm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bounds {
    /// With every uniform constant, those with roles and ranges too.
    pub uniforms: f64,
    /// With every vertex attribute constant.
    pub inputs: f64,
    /// With every texture of one colour.
    pub textures: f64,
}

impl Bounds {
    pub(crate) fn all(cost: f64) -> Self {
        Self { uniforms: cost, inputs: cost, textures: cost }
    }

    pub(crate) fn include(&mut self, other: Self, weight: f64) {
        self.uniforms += weight * other.uniforms;
        self.inputs += weight * other.inputs;
        self.textures += weight * other.textures;
    }
}

impl Shader {
    pub fn bounds(&self, price: &dyn Fn(ShaderCost) -> f64) -> Bounds {
        Bounds {
            uniforms: price(self.cost_without(|_| false)),
            inputs: price(self.cost_without(|op| matches!(op, Op::Attribute(_)))),
            textures: price(self.cost_without(|op| op.texture().is_some())),
        }
    }

    fn cost_without(&self, is_constant: impl Fn(Op) -> bool) -> ShaderCost {
        let graph = &self.graph;
        // The cost of each node that varies with all that it needs, where what is shared counts twice.
        let (mut trees, mut arms) = (Vec::<Option<f64>>::new(), Vec::<Option<NodeId>>::new());
        for id in graph.ids() {
            let (node, tree) = (&graph[id], |it: &NodeId| trees[it.index()]);
            let arm = match node.operands[..] {
                [condition, yes, no] if node.op == Op::Select && tree(&condition).is_none() => {
                    Some(if tree(&yes) <= tree(&no) { yes } else { no })
                }
                _ => None,
            };
            let is_source = node.op.traits().rate >= Rate::Vertex
                && (node.operands.is_empty() || matches!(node.op, Op::FragCoord | Op::Loop { .. }));
            let operands = node.operands.iter().filter_map(tree).reduce(|a, b| a + b);
            let own =
                operands.or(is_source.then_some(0.0)).map(|it| it + self.node_cost(graph, id));
            let own = arm.map_or(own.filter(|_| !is_constant(node.op)), |it| tree(&it));
            trees.push(own);
            arms.push(arm);
        }

        let mut is_needed = vec![false; graph.len()];
        self.written().chain([self.position]).for_each(|it| is_needed[it.index()] = true);
        for id in graph.ids().rev().filter(|it| trees[it.index()].is_some()) {
            if is_needed[id.index()] {
                let operands =
                    arms[id.index()].as_ref().map_or(&graph[id].operands[..], std::slice::from_ref);
                operands.iter().for_each(|it| is_needed[it.index()] = true);
            }
        }
        let Split { vertex, fragment, varyings } = self.split();
        let [vertex, fragment, varyings] = [vertex, fragment, varyings].map(|mut nodes| {
            nodes.retain(|it| {
                is_needed[it.index()] && trees[it.index()].is_some() && arms[it.index()].is_none()
            });
            nodes
        });
        self.cost_of(&Split { vertex, fragment, varyings })
    }
}
