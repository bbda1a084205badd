//! A shader that blends two variants of one source. From He et al., "A System for Rapid, Automatic
//! Shader Level-of-Detail" (2015). In one graph, the work that they share is one set of nodes.

use std::sync::Arc;

use naga::{BinaryOperator, MathFunction};

use super::graph::{Feed, Graph, NodeId, Op, Type};
use super::interface::{Block, Interface, Slot};
use super::program::{Output, Shader};

/// The uniform that goes from 0 at the first shader to 1 at the second.
pub const BLEND: &str = "lod_blend";

impl Shader {
    pub fn transition(&self, next: &Self) -> Self {
        let mut interface = Interface::clone(&self.interface);
        let (group, binding) = self.spare_binding();
        let uniform =
            Op::Uniform { block: interface.blocks.len() as u16, field: 0, feed: Feed::Role };
        interface.blocks.push(Block::float(Slot {
            name: BLEND.to_owned(),
            group,
            binding,
            stages: [false, true],
        }));

        let mut graph = Graph::new(self.keeps_layout());
        let [from, to] = [self, next]
            .map(|it| graph.absorb(&it.graph, &it.graph.needed(it.roots()), |_, _, _| None));
        let (blend, half) = (graph.add(uniform, Type::FLOAT, &[]), graph.float(0.5));
        let past_halfway = graph.test(BinaryOperator::GreaterEqual, blend, half);
        let mut between = |a: NodeId, b: NodeId| match from[&a] == to[&b] {
            false if graph[from[&a]].ty.is_float_vector() => {
                graph.math(MathFunction::Mix, &[from[&a], to[&b], blend])
            }
            _ => graph.select(past_halfway, to[&b], from[&a]),
        };
        let outputs = self
            .outputs
            .iter()
            .zip(&next.outputs)
            .map(|(a, b)| Output { node: between(a.node, b.node), ..a.clone() });
        let (outputs, discard, color) = (
            outputs.collect(),
            between(self.discard, next.discard),
            between(self.color, next.color),
        );
        let hoists = self.hoists || next.hoists;
        Self {
            interface: Arc::new(interface),
            outputs,
            discard,
            color,
            hoists,
            target: None,
            ..self.moved(graph, |id| from[&id])
        }
    }
}
