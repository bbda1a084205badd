//! The rewrite rules that trade accuracy for cost. A rule is one file, and one line in [`RULES`].
//!
//! No rule knows what a value means: they see only operations, types and rates. Each offers a
//! stand-in for a node of the source, and adds it to the source's graph. An [`Edit`] is such a swap,
//! and a variant is a list of edits, so an edit stays the same thing throughout a search.

mod average;
mod build;
mod change;
mod common_subexpression;
mod move_to_parameter;
mod move_to_vertex;
mod remove_operation;
mod renormalise;
mod substitute;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::evaluate::{Evaluation, Lanes};
use super::graph::{Bits, Graph, NodeId, Op, Rate};
use super::import::{Notes, ShortcutKind};
use super::program::Shader;
pub use build::Built;
use build::open_operands;
pub use change::Change;
pub use renormalise::Renormalisation;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    RemoveOperation,
    CommonSubexpression,
    Substitute,
    Average,
    MoveToParameter,
    MoveToVertex,
    /// Found by the importer, as are the substitutes that an author declares.
    DropIteration,
}

/// Returns what could stand in for a node.
type Propose = fn(&mut Study, NodeId) -> Vec<NodeId>;

/// Moving to the vertices comes last: it copies a node, and needs copies of its stand-ins first.
const RULES: [(Rule, Propose); 6] = [
    (Rule::RemoveOperation, remove_operation::propose),
    (Rule::CommonSubexpression, common_subexpression::propose),
    (Rule::Substitute, substitute::propose),
    (Rule::Average, average::propose),
    (Rule::MoveToParameter, move_to_parameter::propose),
    (Rule::MoveToVertex, move_to_vertex::propose),
];

/// What the rules know of a source.
struct Study<'a> {
    source: &'a Shader,
    evaluation: &'a Evaluation<'a>,
    /// The source's graph and all stand-ins.
    graph: Graph,
    /// Of each float node that varies.
    means: FxHashMap<NodeId, Bits>,
    /// A few values of each such node so far.
    excerpts: Vec<(NodeId, Vec<Lanes>)>,
    /// Each fragment value as the vertex stage would compute it, if it could.
    twins: FxHashMap<NodeId, Option<NodeId>>,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct EditId(u32);

impl EditId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

struct Edit {
    rule: Rule,
    /// Each node and its stand-in. The first is one that the author wrote.
    swaps: Vec<[NodeId; 2]>,
    /// Its index among the importer's shortcuts, if it is one.
    shortcut: Option<usize>,
}

/// Every edit that the rules offer for one source.
pub struct Edits {
    /// With the stand-ins in its graph.
    source: Shader,
    notes: Arc<Notes>,
    edits: Vec<Edit>,
    /// The graph's nodes, each after its operands and its stand-ins.
    order: Vec<NodeId>,
    /// The marked operations that every variant must still do.
    marked: Vec<NodeId>,
    max_varyings: usize,
}

impl Edits {
    /// `evaluation` holds every node of `source`.
    pub fn new(source: &Shader, evaluation: &Evaluation) -> Self {
        let (notes, own) = (source.notes.clone().unwrap_or_default(), &source.graph);
        let stand_ins =
            notes.shortcuts.iter().flat_map(|it| &it.swaps).map(|&[_, stand_in, _]| stand_in);
        let sites =
            own.reachable(source.written().chain(stand_ins), |_, node| node.op != Op::FragCoord);
        let varies = |id: &NodeId| own.rate(*id) >= Rate::Draw && own[*id].ty.is_float_vector();
        let floats: Vec<NodeId> = sites.iter().copied().filter(varies).collect();
        let means = floats.iter().copied().zip(evaluation.means(source, &floats)).collect();
        let (graph, excerpts, twins) = (Graph::above(own), Vec::new(), FxHashMap::default());
        let mut study = Study { source, evaluation, graph, means, excerpts, twins };

        let is_editable = |id: NodeId| {
            own.rate(id) >= Rate::Draw
                && (source.edits_vertices || own.rate(id) != Rate::Vertex)
                && !matches!(own[id].op, Op::Export | Op::FragCoord)
                && notes.marked.binary_search(&id).is_err()
        };
        let (mut edits, mut ranks) = (Vec::new(), Vec::from_iter(own.ids()));
        for &site in &sites {
            for (rule, propose) in RULES {
                for stand_in in propose(&mut study, site).into_iter().filter(|&it| {
                    it != site
                        && is_editable(site)
                        && (source.edits_vertices || rule != Rule::MoveToVertex)
                }) {
                    study.twin(stand_in);
                    edits.push(Edit { rule, swaps: vec![[site, stand_in]], shortcut: None });
                }
            }
            study.twin(site);
            ranks.resize(study.graph.len(), site);
        }
        for (number, shortcut) in notes.shortcuts.iter().enumerate() {
            let rule = match shortcut.kind {
                ShortcutKind::Iteration(_) => Rule::DropIteration,
                ShortcutKind::Substitute(..) => Rule::Substitute,
            };
            let swaps: Vec<_> = shortcut
                .swaps
                .iter()
                .map(|&[value, stand_in, _]| [value, stand_in])
                .filter(|it| is_editable(it[0]))
                .collect();
            edits.extend((!swaps.is_empty()).then_some(Edit {
                rule,
                swaps,
                shortcut: Some(number),
            }));
        }
        let order = study.finish(&mut edits, &ranks);
        let hoists = !source.keeps_layout();
        let source = Shader { hoists, ..source.moved(study.graph, |id| id) };
        let mut this =
            Self { source, notes, edits, order, marked: Vec::new(), max_varyings: usize::MAX };
        this.set_limits();
        this
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = EditId> + use<> {
        (0..self.edits.len() as u32).map(EditId)
    }

    pub fn rule(&self, edit: EditId) -> Rule {
        self.edits[edit.index()].rule
    }
}

impl Study<'_> {
    /// Makes each edit apply to the vertex stage's copies too, and returns an order that has every
    /// stand-in before its node. `ranks` are the source nodes that each node was made for.
    fn finish(&self, edits: &mut Vec<Edit>, ranks: &[NodeId]) -> Vec<NodeId> {
        let (graph, sources) = (&self.graph, self.source.graph.len());
        let key = |id: NodeId| {
            (!graph[id].operands.is_empty(), ranks[id.index()], id.index() < sources, id)
        };
        // A stand-in may turn out to use what the author computes only later. Then it is not used.
        let mut in_order = Vec::new();
        for id in graph.ids() {
            in_order.push(
                open_operands(&graph[id])
                    .iter()
                    .all(|&it| in_order[it.index()] && key(it) < key(id)),
            );
        }
        let is_sound = |&[node, stand_in]: &[NodeId; 2]| {
            in_order[stand_in.index()] && key(stand_in) < key(node)
        };
        edits.retain(|edit| edit.swaps.iter().all(is_sound));
        for edit in edits {
            let twin = |id: NodeId| self.twins.get(&id).copied().unwrap_or(Some(id));
            let twins = edit.swaps.iter().filter_map(|&[node, stand_in]| {
                let own =
                    twin(node).filter(|it| it.index() >= sources && ranks[it.index()] == node)?;
                Some([own, twin(stand_in)?])
            });
            edit.swaps.extend(Vec::from_iter(twins.filter(is_sound)));
        }
        let mut order: Vec<NodeId> = graph.ids().filter(|id| in_order[id.index()]).collect();
        order.sort_unstable_by_key(|&id| key(id));
        order
    }

    /// A value of the vertex stage, or a slower one, as the fragment stage would get it.
    fn interpolated(&mut self, value: NodeId) -> NodeId {
        match self.graph.rate(value) {
            Rate::Vertex => self.graph.add(
                Op::Interpolate(super::graph::Varying::SMOOTH),
                self.graph[value].ty,
                &[value],
            ),
            _ => value,
        }
    }
}
