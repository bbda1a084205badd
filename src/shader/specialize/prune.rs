//! Narrows each vector operation to the components that are read, differ, and are not constant.

use super::elements::{Mask, each, is_elementwise};
use crate::shader::graph::{Graph, Node, NodeId, Op, Operands};
use crate::shader::program::Shader;

/// A component that turns out constant can leave others unread.
const ROUNDS: usize = 4;

impl Shader {
    /// `None` if that saves nothing.
    pub(super) fn pruned(&self) -> Option<Self> {
        let total = |it: &Self| it.cost().vertex + it.cost().fragment;
        let round = |shader: &Self| {
            let live = shader.live();
            let next = shader.rewritten(|graph, id, operands| {
                let node = &shader.graph[id];
                let narrows = node.ty.rows > 1
                    && node.op != Op::Export
                    && is_elementwise(&shader.graph, node);
                let (narrow, whole) =
                    narrows.then(|| narrowed(graph, node, operands, live[id.index()]))??;
                narrow
                    .into_iter()
                    .for_each(|it| graph.suggest_name(it, shader.graph.name(id).cloned()));
                Some(whole)
            });
            (total(&next) < total(shader)).then_some(next)
        };
        std::iter::successors(round(self), round).take(ROUNDS).last()
    }
}

/// The narrow operation, if any is left, and a value of the old type that has zeros where none is read.
fn narrowed(
    graph: &mut Graph,
    node: &Node,
    operands: &[NodeId],
    live: Mask,
) -> Option<(Option<NodeId>, NodeId)> {
    let on = |graph: &mut Graph, picks: &[u8]| {
        let mut operands: Operands = operands.into();
        // An interpolation's second operand is the clip position.
        let own = if matches!(node.op, Op::Interpolate(_)) { 1 } else { operands.len() };
        for operand in &mut operands[..own] {
            if graph[*operand].ty.rows > 1 {
                *operand = graph.swizzle(*operand, picks);
            }
        }
        graph.add(node.op, node.ty.with_rows(picks.len() as u8), &operands)
    };
    let zero = graph.constant(node.ty.with_rows(1), 0);
    let (mut scalars, mut picks) = (vec![zero; node.ty.scalars()], Vec::<u8>::new());
    for at in each(live) {
        scalars[at] = on(graph, &[at as u8]);
        let is_new = graph.bits(scalars[at]).is_none() && !scalars[..at].contains(&scalars[at]);
        picks.extend(is_new.then_some(at as u8));
    }
    if live == 0 || picks.len() == scalars.len() {
        return None;
    }
    let narrow = (!picks.is_empty()).then(|| on(graph, &picks));
    let part = |&scalar: &NodeId| {
        let at = picks.iter().position(|&it| scalars[usize::from(it)] == scalar);
        narrow.zip(at).map_or(scalar, |(narrow, at)| graph.swizzle(narrow, &[at as u8]))
    };
    let parts: Operands = scalars.iter().map(part).collect();
    Some((narrow, graph.add(Op::Compose, node.ty, &parts)))
}
