//! A shader's fragment stage as a [`Problem`].
//!
//! A saved value is right only at the pixel that shows, so two things never rest on one. What is
//! differentiated is also needed at the neighbouring pixels, which may show another triangle. And what
//! decides whether a fragment shows is needed by those that do not.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{CLASSES, Class, Counts, Need, Needs, Problem, Value};
use crate::shader::graph::{Node, NodeId, Op};
use crate::shader::program::Shader;
use crate::shader::target::{Demand, Target, Usage};

/// The operands that a node needs at the neighbouring pixels too, and the others.
pub fn operands(node: &Node) -> (&[NodeId], &[NodeId]) {
    node.operands.split_at(match node.op {
        Op::Loop { .. } if node.op.differentiates() => node.operands.len(),
        op => op.differentiates().into(),
    })
}

impl Shader {
    /// Whether the fragment stage is given a value.
    pub(super) fn receives(&self, id: NodeId) -> bool {
        self.graph[id].op.is_received() || self.is_parameter(id)
    }

    /// All that the fragment stage computes or receives for `roots`.
    pub(super) fn cone(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        self.graph.reachable(roots, |id, _| !self.receives(id))
    }

    /// What decides whether a fragment shows.
    pub(super) fn guard(&self) -> Vec<NodeId> {
        let depth = self.outputs.iter().filter(|it| it.location().is_none()).map(|it| it.node);
        self.cone(depth.chain([self.discard]))
    }

    /// With the node of each value.
    pub(super) fn problem(&self, target: &Target) -> (Problem, Vec<NodeId>) {
        let (graph, guard) = (&self.graph, self.guard());
        let outputs = Vec::from_iter(
            self.outputs.iter().filter(|it| it.location().is_some()).map(|it| it.node),
        );
        let is_given = |id: NodeId| self.receives(id) || guard.binary_search(&id).is_ok();
        let open = |id: NodeId| if is_given(id) { &[][..] } else { operands(&graph[id]).1 };

        let mut is_live = vec![false; graph.len()];
        outputs.iter().for_each(|it| is_live[it.index()] = true);
        for id in graph.ids().rev() {
            if is_live[id.index()] {
                open(id).iter().for_each(|it| is_live[it.index()] = true);
            }
        }

        // A node that cannot be saved, or that is free, is a part of each of its users.
        let mut parts = FxHashMap::<NodeId, (FxHashSet<Demand>, Vec<usize>)>::default();
        let (mut nodes, mut numbers) = (Vec::new(), Numbers::default());
        let mut values = Vec::new();
        for id in graph.ids().filter(|it| is_live[it.index()]) {
            let (node, mut own) = (&graph[id], vec![id]);
            if !is_given(id) && node.op.differentiates() {
                own.extend(self.cone(operands(node).0.iter().copied()));
            }
            let (mut demands, mut operands) =
                (FxHashSet::from_iter(self.demands(&own)), Vec::new());
            for (more, further) in open(id).iter().map(|it| &parts[it]) {
                demands.extend(more);
                operands.extend(further);
            }
            operands.sort_unstable();
            operands.dedup();
            let is_free = operands.is_empty()
                && !demands.iter().any(|it| matches!(it, Demand::Operation(..)));
            let can_be_saved = node.ty.rows > 0 && !node.ty.is_matrix() && node.op != Op::Export;
            if can_be_saved && !is_free && !is_given(id) {
                let needs = numbers.of(std::mem::take(&mut demands));
                let operands = std::mem::replace(&mut operands, vec![values.len()]);
                values.push(Value { needs, operands, width: node.ty.rows });
                nodes.push(id);
            }
            parts.insert(id, (demands, operands));
        }
        let first_output = values.len();
        for &id in &outputs {
            let (demands, operands) = parts[&id].clone();
            values.push(Value { needs: numbers.of(demands), operands, width: 4 });
        }
        nodes.extend(outputs);

        let guard = numbers.of(self.demands(&guard));
        numbers.sizes[Class::Restore as usize] = values.len();
        let mut always = Needs::new(numbers.sizes);
        guard.into_iter().for_each(|need| always.insert(need));
        let Target { textures, samplers, varyings, uniform_vectors, operations, .. } = *target;
        let none = usize::MAX;
        let limits =
            [operations.unwrap_or(none), none, textures, samplers, varyings, uniform_vectors, none];
        let targets = [target.saved_targets(), target.render_targets];
        (Problem { values, first_output, always, limits, targets }, nodes)
    }
}

pub fn usage(counts: Counts) -> Usage {
    let [operations, fetches, textures, samplers, varyings, uniform_vectors, _] = counts;
    Usage { operations, fetches, textures, samplers, varyings, uniform_vectors, render_targets: 1 }
}

/// Numbers the demands of each class as they come up.
#[derive(Default)]
struct Numbers {
    known: FxHashMap<Demand, Need>,
    sizes: [usize; CLASSES],
}

impl Numbers {
    fn of(&mut self, demands: impl IntoIterator<Item = Demand>) -> Vec<Need> {
        let number = |demand: Demand| {
            let class = match demand {
                Demand::Operation(..) => Class::Operation,
                Demand::Fetch(..) => Class::Fetch,
                Demand::Texture(_) => Class::Texture,
                Demand::Sampler(_) => Class::Sampler,
                Demand::Varying(_) => Class::Varying,
                Demand::Uniform(..) | Demand::Parameter(_) => Class::Uniform,
            };
            *self.known.entry(demand).or_insert_with(|| {
                self.sizes[class as usize] += 1;
                (class, self.sizes[class as usize] - 1)
            })
        };
        demands.into_iter().map(number).collect()
    }
}
