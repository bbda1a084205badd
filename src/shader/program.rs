//! A whole shader: a graph and the outputs that it must produce.

use std::sync::Arc;

use super::graph::{Graph, Kind, NodeId, Op, Rate};
use super::interface::Interface;

#[derive(Clone, Debug)]
pub struct Shader {
    pub(super) graph: Graph,
    pub(super) interface: Arc<Interface>,
    /// The vertex stage's clip position. No rule touches what computes it.
    pub(super) position: NodeId,
    /// Premultiplied RGBA.
    pub(super) color: NodeId,
    /// Whether the fragment is discarded.
    pub(super) discard: NodeId,
}

/// The nodes that each stage computes or receives, in evaluation order. A uniform value that both
/// need is in both.
pub(super) struct Stages {
    pub vertex: Vec<NodeId>,
    pub fragment: Vec<NodeId>,
    /// The fragment stage's [`Op::Interpolate`] nodes.
    pub varyings: Vec<NodeId>,
}

impl Shader {
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// The same shader without dead code.
    pub fn compact(&self) -> Self {
        let (graph, roots) = self.graph.compact(&[self.position, self.color, self.discard]);
        let interface = self.interface.clone();
        Self { graph, interface, position: roots[0], color: roots[1], discard: roots[2] }
    }

    /// The nodes that decide a fragment's colour, in either stage.
    pub(super) fn shading(&self) -> Vec<NodeId> {
        self.graph.reachable([self.color, self.discard], |_| true)
    }

    /// A copy whose shading is rewritten. Existing nodes keep their ids, so their values can be
    /// reused; the ones that died stay until [`Shader::compact`].
    pub(super) fn rewritten(
        &self,
        replace: impl FnMut(&mut Graph, NodeId, &[NodeId]) -> Option<NodeId>,
    ) -> Self {
        let mut copy = self.clone();
        let roots = copy.graph.rewrite(&[self.color, self.discard], |_| true, replace);
        Self { color: roots[0], discard: roots[1], ..copy }
    }

    pub(super) fn stages(&self) -> Stages {
        let graph = &self.graph;
        let fragment = graph.reachable([self.color, self.discard], |it| it.op != Op::Interpolate);
        let varyings: Vec<NodeId> =
            fragment.iter().copied().filter(|&id| graph[id].op == Op::Interpolate).collect();
        let sent = varyings.iter().map(|&id| graph[id].operands[0]);
        Stages {
            vertex: graph.reachable(sent.chain([self.position]), |_| true),
            fragment,
            varyings,
        }
    }

    /// For each node, at how many points one fragment needs it. A vertex value is needed at the
    /// three corners. A fragment value is needed at the fragment, and if it is differentiated, one
    /// pixel to the right and one down as well.
    pub(super) fn points(&self) -> Vec<usize> {
        let graph = &self.graph;
        let mut points = vec![0; graph.len()];
        for id in self.shading().into_iter().rev() {
            let node = &graph[id];
            let own = match graph.rate(id) {
                Rate::Uniform => 1,
                Rate::Vertex => 3,
                Rate::Fragment if matches!(node.op, Op::Derivative(_)) => 1,
                Rate::Fragment => points[id.index()].max(1),
            };
            points[id.index()] = own;
            for (at, operand) in node.operands.iter().enumerate() {
                let wanted = if at == 0 && node.op.differentiates() { 3 } else { own };
                points[operand.index()] = points[operand.index()].max(wanted);
            }
        }
        points
    }

    /// Whether it ever discards a fragment.
    pub fn discards(&self) -> bool {
        debug_assert_eq!(self.graph[self.discard].ty.kind, Kind::Bool);
        self.graph.uniform_bits(self.discard) != Some(0)
    }
}
