//! Makes a shader of each pass of a plan.

use std::sync::Arc;

use naga::ImageDimension;
use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{self, Class};
use super::problem::operands;
use crate::shader::graph::{Graph, Kind, NodeId, Op, Type};
use crate::shader::interface::{Interface, MOVED_OUTPUT, SAVED, Slot, TextureSlot};
use crate::shader::program::{Output, Shader};
use crate::shader::quads;

const TEXEL: Type = Type::vector(Kind::Uint, 4);

/// What a pass does, once nothing is saved that no later pass reads.
struct Outline {
    /// Nodes to save, or else the numbers of outputs among those with a location.
    results: Result<Vec<NodeId>, Vec<usize>>,
    /// All that it computes, receives or restores.
    nodes: Vec<NodeId>,
    restored: Vec<NodeId>,
}

/// An intermediate target, and a value's first component in it.
type Place = (usize, u8);

impl Shader {
    /// `nodes` are those of the plan's values. `None` if more is saved at once than can be bound.
    pub(super) fn passes(
        &self,
        plan: &[plan::Pass],
        (nodes, first_output): (&[NodeId], usize),
    ) -> Option<Vec<Self>> {
        let outlines = self.outlines(plan, (nodes, first_output));
        let (places, targets) = self.places(&outlines);
        let mut interface = Interface::clone(&self.interface);
        let first = interface.textures.len();
        u8::try_from(first + targets).ok()?;
        let (group, binding) = self.spare_binding();
        // The first spare binding is a transition's.
        interface.textures.extend((0..targets).map(|number| TextureSlot {
            slot: Slot {
                name: format!("{SAVED}{number}"),
                group,
                binding: binding + 1 + number as u32,
                stages: [false, true],
            },
            dimension: ImageDimension::D2,
            arrayed: false,
            kind: Some(Kind::Uint),
        }));
        let (interface, targets) = (
            Arc::new(interface),
            Vec::from_iter(self.outputs.iter().filter(|it| it.location().is_some())),
        );

        let pass = |outline: &Outline| {
            let mut graph = Graph::above(&self.graph).unfixed();
            let copies = graph.absorb(&self.graph, &outline.nodes, |graph, id, _| {
                match outline.restored.contains(&id) {
                    true => Some(restore(
                        graph,
                        self.position,
                        (first + places[&id].0, places[&id].1),
                        self.graph[id].ty,
                    )),
                    false => self.receives(id).then_some(id),
                }
            });
            let mut outputs =
                match &outline.results {
                    Ok(saved) => {
                        save(&mut graph, saved.iter().map(|it| (places[it], copies[it])).collect())
                    }
                    Err(own) => from_zero(own.iter().map(|&at| Output {
                        node: copies[&targets[at].node],
                        ..targets[at].clone()
                    })),
                };
            outputs.extend(self.outputs.iter().filter(|it| it.location().is_none()).cloned());
            Self {
                outputs,
                interface: interface.clone(),
                target: None,
                ..self.moved(graph, |id| id)
            }
        };
        Some(outlines.iter().map(pass).collect())
    }

    fn outlines(
        &self,
        plan: &[plan::Pass],
        (nodes, first_output): (&[NodeId], usize),
    ) -> Vec<Outline> {
        let numbers = FxHashMap::from_iter(nodes[..first_output].iter().copied().zip(0..));
        let (guard, mut wanted, mut outlines) = (self.guard(), FxHashSet::default(), Vec::new());
        for pass in plan.iter().rev() {
            let is_wanted = |&&it: &&usize| it >= first_output || wanted.contains(&nodes[it]);
            let mut results = Vec::from_iter(pass.results.iter().filter(is_wanted).copied());
            results.sort_unstable();
            let Some(&first) = results.first() else { continue };
            let roots = Vec::from_iter(results.iter().map(|&it| nodes[it]));
            let is_restored =
                |id| numbers.get(&id).is_some_and(|&it| pass.needs.contains((Class::Restore, it)));
            let (mut found, mut exact, mut open) =
                (FxHashSet::default(), guard.clone(), roots.clone());
            while let Some(id) = open.pop() {
                if found.insert(id)
                    && !is_restored(id)
                    && !self.receives(id)
                    && guard.binary_search(&id).is_err()
                {
                    let (differentiated, others) = operands(&self.graph[id]);
                    exact.extend(differentiated);
                    open.extend(others);
                }
            }
            let exact = self.cone(exact);
            let is_restored = |id: NodeId| is_restored(id) && exact.binary_search(&id).is_err();
            let nodes = self
                .graph
                .reachable(roots.iter().copied(), |id, _| !is_restored(id) && !self.receives(id));
            let restored = Vec::from_iter(nodes.iter().copied().filter(|&id| is_restored(id)));
            wanted.extend(restored.iter().copied());
            let results = if first < first_output {
                Ok(roots)
            } else {
                Err(results.iter().map(|it| it - first_output).collect())
            };
            outlines.push(Outline { results, nodes, restored });
        }
        outlines.reverse();
        outlines
    }

    /// Where each value is saved, and how many targets that takes. A target is used again once its last
    /// reader has run.
    fn places(&self, outlines: &[Outline]) -> (FxHashMap<NodeId, Place>, usize) {
        let readers = outlines
            .iter()
            .enumerate()
            .flat_map(|(at, it)| it.restored.iter().map(move |&id| (id, at)));
        let (last_readers, mut places) = (FxHashMap::from_iter(readers), FxHashMap::default());
        let mut busy_until = Vec::<usize>::new();
        for (at, outline) in outlines.iter().enumerate() {
            let Ok(saved) = &outline.results else { continue };
            let widths = Vec::from_iter(saved.iter().map(|&it| self.graph[it].ty.rows));
            let free = (0..).filter(|&it| busy_until.get(it).is_none_or(|&until| until < at));
            let targets = Vec::from_iter(free.take(quads::count(&widths)));
            for (id, (quad, offset)) in saved.iter().zip(quads::first_fit(&widths)) {
                let target = targets[quad];
                busy_until.resize(busy_until.len().max(target + 1), 0);
                busy_until[target] = busy_until[target].max(last_readers[id]);
                places.insert(*id, (target, offset));
            }
        }
        (places, busy_until.len())
    }
}

/// Outputs at the first locations, as a device with few targets has no others.
pub fn from_zero(outputs: impl Iterator<Item = Output>) -> Vec<Output> {
    let mut outputs = Vec::from_iter(outputs);
    outputs.sort_by_key(|it| it.location().unwrap_or(u32::MAX));
    let moved = |(location, output): (u32, Output)| match output.location() {
        Some(own) if own != location => {
            Output::at(format!("{MOVED_OUTPUT}{own}").into(), location, output.node)
        }
        _ => output,
    };
    (0..).zip(outputs).map(moved).collect()
}

/// The same bits as another kind. A boolean is 0 or 1.
fn cast(graph: &mut Graph, value: NodeId, kind: Kind) -> NodeId {
    let own = graph[value].ty;
    let op = if [own.kind, kind].contains(&Kind::Bool) { Op::Convert } else { Op::Bitcast };
    graph.add(op, Type::vector(kind, own.rows), &[value])
}

fn restore(graph: &mut Graph, position: NodeId, (texture, offset): Place, ty: Type) -> NodeId {
    let place = graph.add(Op::FragCoord, Type::FLOAT.with_rows(4), &[position]);
    let (place, level) =
        (graph.swizzle(place, &[0, 1]), graph.constant(Type::vector(Kind::Int, 1), 0));
    let pixel = graph.add(Op::Convert, Type::vector(Kind::Int, 2), &[place]);
    graph.suggest_name(pixel, Some("pixel".into()));
    let texel = graph.add(Op::Load(texture as u8), TEXEL, &[pixel, level]);
    let bits = graph.swizzle(texel, &[0, 1, 2, 3][offset.into()..][..ty.scalars()]);
    cast(graph, bits, ty.kind)
}

fn save(graph: &mut Graph, mut values: Vec<(Place, NodeId)>) -> Vec<Output> {
    values.sort_unstable();
    let output = |(location, values): (u32, &[(Place, NodeId)])| {
        let mut parts = Vec::from_iter(values.iter().map(|&(_, it)| cast(graph, it, Kind::Uint)));
        let spare = 4 - parts.iter().map(|&it| graph[it].ty.rows).sum::<u8>();
        parts.extend((spare > 0).then(|| graph.constant(TEXEL.with_rows(spare), 0)));
        let ((target, _), _) = values[0];
        Output::at(
            format!("{SAVED}{target}").into(),
            location,
            graph.add(Op::Compose, TEXEL, &parts),
        )
    };
    (0..).zip(values.chunk_by(|a, b| a.0.0 == b.0.0)).map(output).collect()
}
