//! Follows each scalar element through the graph: which are read, and what each is made of.

use naga::MathFunction::{Cross, FaceForward, Normalize, Reflect, Refract};

use crate::shader::graph::{Graph, Node, NodeId, Op, Type};
use crate::shader::program::Shader;

/// A bit for each element of a value. Matrices go by columns.
pub type Mask = u16;

/// A table or a loop counts as one element.
pub fn count(ty: Type) -> usize {
    ty.scalars().max(1)
}

pub fn all(ty: Type) -> Mask {
    Mask::MAX >> (16 - count(ty))
}

pub fn each(mask: Mask) -> impl Iterator<Item = usize> {
    (0..16).filter(move |at| mask >> at & 1 != 0)
}

/// Whether each element of the result comes from the same element of each operand, or from a scalar.
pub fn is_elementwise(graph: &Graph, node: &Node) -> bool {
    let has_matrix = node.operands.iter().any(|&it| graph[it].ty.is_matrix());
    !has_matrix
        && match node.op {
            Op::Math(Cross | FaceForward | Normalize | Reflect | Refract) => false,
            Op::Math(_) | Op::Bitcast => graph[node.operands[0]].ty.rows == node.ty.rows,
            Op::Unary(_) | Op::Binary(_) | Op::Select | Op::Convert => true,
            Op::Derivative(_) | Op::Interpolate(_) | Op::Export => true,
            _ => false,
        }
}

/// For each of a node's operands, the elements that one of its own is made of.
pub fn sources(graph: &Graph, id: NodeId, element: usize) -> impl Iterator<Item = (NodeId, Mask)> {
    let (node, mut first) = (&graph[id], 0);
    let is_elementwise = is_elementwise(graph, node);
    node.operands.iter().enumerate().map(move |(at, &operand)| {
        let ty = graph[operand].ty;
        let mask = match node.op {
            Op::Swizzle(pattern) => 1 << pattern[element],
            Op::Column(column) => 1 << (usize::from(column * ty.rows) + element),
            Op::Compose => {
                let own = first..first + ty.scalars();
                first = own.end;
                if own.contains(&element) { 1 << (element - own.start) } else { 0 }
            }
            Op::Interpolate(_) if at > 0 => all(ty),
            _ if is_elementwise && ty.rows > 1 => 1 << element,
            _ => all(ty),
        };
        (operand, mask)
    })
}

impl Shader {
    /// For each node, the elements that the position or what is written depends on.
    pub(super) fn live(&self) -> Vec<Mask> {
        let (graph, mut live) = (&self.graph, vec![0; self.graph.len()]);
        self.written().chain([self.position]).for_each(|it| live[it.index()] = all(graph[it].ty));
        for id in graph.ids().rev() {
            for (operand, mask) in each(live[id.index()]).flat_map(|it| sources(graph, id, it)) {
                live[operand.index()] |= mask;
            }
        }
        live
    }
}
