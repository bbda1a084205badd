//! Makes the shader that a list of edits stands for.

use std::sync::Arc;

use super::{EditId, Edits, Renormalisation};
use crate::shader::cost::ShaderCost;
use crate::shader::graph::{Graph, Node, NodeId, Op, Operands, Rate, Type};
use crate::shader::program::{Output, Shader, Split};

/// A variant may have this many varyings, or its source's. A transition needs those of two
/// variants, within [`MAX_VARYINGS`](crate::shader::MAX_VARYINGS).
const VARIANT_VARYINGS: usize = 10;

/// A variant, in a graph above its source's or its parent's.
pub struct Built {
    pub shader: Shader,
    pub cost: ShaderCost,
    /// The edits that have an effect, in the order that they were made.
    pub edits: Vec<EditId>,
    pub renormalisation: Option<Renormalisation>,
    /// By node of the source and its stand-ins: what stands in for it, and what it has become if
    /// it is needed.
    stand_ins: Vec<Option<NodeId>>,
    copies: Vec<Option<NodeId>>,
}

/// The operands that edits reach. They reach neither the clip position nor what is averaged.
pub(super) fn open_operands(node: &Node) -> &[NodeId] {
    match node.op {
        Op::Average | Op::FragCoord => &[],
        Op::Interpolate(_) => &node.operands[..1],
        _ => &node.operands,
    }
}

impl Edits {
    /// The source, with its work on the material's uniforms moved to the parameter stage.
    pub fn start(&self) -> Built {
        self.build(None, &[], None).expect("a source keeps to its own limits")
    }

    pub(super) fn set_limits(&mut self) {
        let (start, graph) = (self.start(), &self.source.graph);
        let works = |&id: &NodeId| {
            let is_received = graph[id].op.is_received() || graph[id].operands.is_empty();
            graph.rate(id) >= Rate::Draw && !is_received && self.source.node_cost(graph, id) > 0.0
        };
        let split = start.shader.split();
        let drawn = |id: &NodeId| start.copies[id.index()].is_some() && split.computes(*id);
        self.marked = self.notes.marked.iter().copied().filter(works).filter(drawn).collect();
        self.max_varyings = start.cost.varyings.max(VARIANT_VARYINGS);
    }

    /// Whether an edit would change a variant.
    pub fn applies(&self, edit: EditId, variant: &Built) -> bool {
        let changes = |&[node, stand_in]: &[NodeId; 2]| {
            variant.copies[node.index()].is_some()
                && variant.stand_ins[node.index()] != Some(stand_in)
        };
        self.edits[edit.index()].swaps.iter().any(changes)
    }

    /// Of two edits at one node, the later counts. With a `parent`, only what differs from it is
    /// built. `None` if the variant would lose marked code or leave its source's limits.
    pub fn build(
        &self,
        parent: Option<&Built>,
        edits: &[EditId],
        renormalisation: Option<Renormalisation>,
    ) -> Option<Built> {
        let source = &self.source;
        let mut stand_ins = vec![None; source.graph.len()];
        for &[node, stand_in] in edits.iter().flat_map(|it| &self.edits[it.index()].swaps) {
            stand_ins[node.index()] = Some(stand_in);
        }
        let first = source.outputs.iter().find(|it| it.location() == Some(0)).map(|it| it.node);
        let corrected = match renormalisation {
            Some(_) => Some(first.filter(|&it| {
                source.graph[it].ty == Type::FLOAT.with_rows(4) && source.may_average(it)
            })?),
            None => None,
        };

        let mut graph = Graph::above(parent.map_or(&source.graph, |it| &it.shader.graph));
        let mut copies: Vec<Option<NodeId>> = vec![None; source.graph.len()];
        for id in self.needed(&stand_ins) {
            let (node, open) = (&source.graph[id], open_operands(&source.graph[id]));
            let unchanged = |it: &&Built| {
                it.stand_ins[id.index()].is_none()
                    && open.iter().all(|at| it.copies[at.index()] == copies[at.index()])
            };
            let known = parent
                .filter(|_| Some(id) != corrected)
                .filter(unchanged)
                .and_then(|it| it.copies[id.index()]);
            copies[id.index()] =
                stand_ins[id.index()].map_or(known, |it| copies[it.index()]).or_else(|| {
                    let mut operands: Operands = node.operands.clone();
                    operands[..open.len()]
                        .iter_mut()
                        .for_each(|it| *it = copies[it.index()].unwrap_or(*it));
                    if let Some(how) = renormalisation.filter(|_| Some(id) == corrected) {
                        operands[0] = how.apply(&mut graph, node.operands[0], operands[0]);
                    }
                    Some(if operands == node.operands {
                        id
                    } else {
                        graph.add(node.op, node.ty, &operands)
                    })
                });
        }
        let copy = |id: NodeId| copies[id.index()].unwrap_or(id);
        let outputs = source
            .outputs
            .iter()
            .map(|it| Output { node: it.edited(&mut graph, copy(it.node)), ..it.clone() })
            .collect();
        let shader = Shader {
            outputs,
            graph: Arc::new(graph),
            discard: copy(source.discard),
            color: copy(source.color),
            ..source.clone()
        };

        let split = shader.split();
        let still_done = |&id: &NodeId| {
            let same = |it: NodeId| {
                shader.graph[it].op == source.graph[id].op
                    && shader.graph.rate(it) == source.graph.rate(id)
            };
            copies[id.index()].is_some_and(|it| same(it) && split.computes(it))
        };
        if split.varyings.len() > self.max_varyings
            || !self.marked.iter().all(still_done)
            || !shader.keeps_to_its_stages(&split)
        {
            return None;
        }
        let counts = |&[node, stand_in]: &[NodeId; 2]| {
            copies[node.index()].is_some() && stand_ins[node.index()] == Some(stand_in)
        };
        let edits = edits
            .iter()
            .copied()
            .filter(|it| self.edits[it.index()].swaps.iter().any(counts))
            .collect();
        Some(Built {
            cost: shader.cost_of(&split),
            shader,
            edits,
            renormalisation,
            stand_ins,
            copies,
        })
    }

    /// The nodes that the judged colour needs, in order.
    fn needed(&self, stand_ins: &[Option<NodeId>]) -> Vec<NodeId> {
        let (mut needed, mut found) = (vec![false; stand_ins.len()], Vec::new());
        [self.source.color, self.source.discard]
            .iter()
            .for_each(|root| needed[root.index()] = true);
        for &id in self.order.iter().rev() {
            if needed[id.index()] {
                found.push(id);
                match stand_ins[id.index()] {
                    Some(stand_in) => needed[stand_in.index()] = true,
                    None => open_operands(&self.source.graph[id])
                        .iter()
                        .for_each(|it| needed[it.index()] = true),
                }
            }
        }
        found.reverse();
        found
    }

    /// The variant in a graph of its own, in the author's order and with their names.
    pub fn finish(&self, variant: &Built) -> Shader {
        let (shader, mut named) = (&variant.shader, Graph::above(&variant.shader.graph));
        let copies = || self.order.iter().filter_map(|&id| Some((id, variant.copies[id.index()]?)));
        let twins = self
            .edits
            .iter()
            .filter(|it| it.rule == super::Rule::MoveToVertex)
            .map(|it| it.swaps[0]);
        for [node, stand_in] in twins {
            let twin = self.source.graph[stand_in]
                .operands
                .first()
                .and_then(|it| variant.copies[it.index()]);
            twin.into_iter()
                .for_each(|twin| named.suggest_name(twin, self.source.graph.name(node).cloned()));
        }
        copies()
            .for_each(|(id, copy)| named.suggest_name(copy, self.source.graph.name(id).cloned()));
        let live = shader.graph.needed(shader.roots());
        let written = copies().map(|(_, copy)| copy).filter(|it| live.binary_search(it).is_ok());
        let nodes =
            named.in_order([shader.position].into_iter().chain(written).chain(shader.roots()));
        shader.moved(named, |id| id).copied(Graph::new(shader.keeps_layout()), &nodes)
    }
}

impl Output {
    /// The output with the measured components of `copy`, and its own others.
    fn edited(&self, graph: &mut Graph, copy: NodeId) -> NodeId {
        let ty = graph[copy].ty;
        if copy == self.node || !self.measured[..ty.scalars()].contains(&false) {
            return copy;
        }
        let [own, edited] = [self.node, copy].map(|wall| graph[wall].operands[0]);
        let pick = |at: u8| {
            graph.swizzle(if self.measured[usize::from(at)] { edited } else { own }, &[at])
        };
        let components: Vec<NodeId> = (0..ty.rows).map(pick).collect();
        let whole = graph.add(Op::Compose, ty, &components);
        graph.add(Op::Export, ty, &[whole])
    }
}

impl Split {
    fn computes(&self, id: NodeId) -> bool {
        self.vertex.binary_search(&id).is_ok() || self.fragment.binary_search(&id).is_ok()
    }
}
