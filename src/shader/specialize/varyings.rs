//! Packs short varyings that are interpolated alike into one location.

use rustc_hash::FxHashMap;

use crate::shader::emit::labels;
use crate::shader::graph::{Graph, NodeId, Op, Operands};
use crate::shader::program::Shader;
use crate::shader::quads;

impl Shader {
    /// `None` if no two fit together.
    pub(super) fn with_packed_varyings(&self) -> Option<Self> {
        let (old, split) = (&self.graph, self.split());
        let (mut left, mut packs) = (split.varyings.clone(), Vec::<Vec<NodeId>>::new());
        while let Some(&first) = left.first() {
            let is_alike = |it: &mut NodeId| {
                (old[*it].op, old[*it].ty.kind) == (old[first].op, old[first].ty.kind)
            };
            let alike = Vec::from_iter(left.extract_if(.., is_alike));
            let places = quads::first_fit(&Vec::from_iter(alike.iter().map(|&it| old[it].ty.rows)));
            let mut placed = Vec::from_iter(places.into_iter().zip(alike));
            placed.sort_unstable();
            let shared = placed.chunk_by(|a, b| a.0.0 == b.0.0).filter(|it| it.len() > 1);
            packs.extend(shared.map(|pack| pack.iter().map(|&(_, id)| id).collect()));
        }
        if packs.is_empty() {
            return None;
        }

        // All that is sent comes first, so that a pack can be made at the first of its members.
        let sent = packs.iter().flatten().flat_map(|&it| old[it].operands.clone());
        let (mut graph, labels) =
            (Graph::new(self.keeps_layout()), labels(self, old, &split.fragment));
        let early = graph.absorb(old, &old.needed(sent), |_, _, _| None);
        let mut parts = FxHashMap::default();
        for pack in &packs {
            let (first, rows) = (&old[pack[0]], pack.iter().map(|&it| old[it].ty.rows).sum());
            let values: Operands = pack.iter().map(|&it| early[&old[it].operands[0]]).collect();
            let mut operands: Operands = first.operands.iter().map(|it| early[it]).collect();
            operands[0] = graph.add(Op::Compose, first.ty.with_rows(rows), &values);
            let (whole, mut picks) =
                (graph.add(first.op, first.ty.with_rows(rows), &operands), 0..rows);
            let names = Vec::from_iter(pack.iter().map(|it| labels[it].as_str()));
            graph.suggest_name(whole, Some(names.join("_and_").into()));
            for &id in pack {
                let picks = Vec::from_iter(picks.by_ref().take(old[id].ty.scalars()));
                parts.insert(id, graph.swizzle(whole, &picks));
            }
        }
        let copies =
            graph.absorb(old, &old.needed(self.roots()), |_, id, _| parts.get(&id).copied());
        Some(self.moved(graph, |id| copies[&id]))
    }
}
