//! One typed, hash-consed expression graph that spans a shader's stages.
//!
//! Invariants:
//! - A node's operands have smaller ids than the node, so id order is an evaluation order.
//! - No two nodes have the same operation and operands: common subexpressions are one node, in
//!   whichever stage the author wrote them.
//! - There is no control flow. Calls are inlined, branches are selects, and a loop is unrolled or
//!   else one node, [`Op::Loop`], whose body is a graph of its own.
//! - Only [`Op::Interpolate`] and [`Op::FragCoord`] take a value from the vertex stage to the
//!   fragment stage, and only [`Op::Average`] takes one to the parameter stage.

mod node;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use node::*;

#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// A graph whose nodes come before this one's own, so that a variant need not copy them.
    base: Option<Arc<Graph>>,
    first: usize,
    nodes: Vec<(Node, Traits)>,
    ids: FxHashMap<Node, NodeId>,
    /// What the author called each value.
    names: FxHashMap<NodeId, Arc<str>>,
    /// Whether bindings must stay with the stages that read them now.
    pub fixed_stages: bool,
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.entry(id).0
    }
}

impl Graph {
    pub fn new(fixed_stages: bool) -> Self {
        Self { fixed_stages, ..Self::default() }
    }

    /// A graph that starts with all of `base`'s nodes.
    pub fn above(base: &Arc<Self>) -> Self {
        Self { base: Some(base.clone()), first: base.len(), ..Self::new(base.fixed_stages) }
    }

    /// The same graph, whose bindings may go to either stage or be left out.
    pub fn unfixed(self) -> Self {
        Self { fixed_stages: false, ..self }
    }

    fn entry(&self, id: NodeId) -> &(Node, Traits) {
        let mut graph = self;
        while let Some(base) = graph.base.as_deref().filter(|_| id.index() < graph.first) {
            graph = base;
        }
        &graph.nodes[id.index() - graph.first]
    }

    fn layers(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |graph| graph.base.as_deref())
    }

    pub fn len(&self) -> usize {
        self.first + self.nodes.len()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        self.ids_from(0)
    }

    pub fn ids_from(&self, first: usize) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (first as u32..self.len() as u32).map(NodeId)
    }

    pub fn traits(&self, id: NodeId) -> Traits {
        self.entry(id).1
    }

    pub fn rate(&self, id: NodeId) -> Rate {
        self.traits(id).rate
    }

    pub fn name(&self, id: NodeId) -> Option<&Arc<str>> {
        self.layers().find_map(|graph| graph.names.get(&id))
    }

    /// Names a node, unless it has a name already or is a constant, which stands for many things.
    pub fn suggest_name(&mut self, id: NodeId, name: Option<Arc<str>>) {
        if let Some(name) =
            name.filter(|_| self.name(id).is_none() && !matches!(self[id].op, Op::Constant(_)))
        {
            self.names.insert(id, name);
        }
    }

    pub(super) fn find(&self, node: &Node) -> Option<NodeId> {
        let newest = node.operands.iter().map(|id| id.index()).max();
        let possible = self.layers().take_while(|graph| newest.is_none_or(|it| it < graph.len()));
        possible.into_iter().find_map(|graph| graph.ids.get(node).copied())
    }

    /// Adds a node as it is. [`Graph::add`] simplifies it first.
    pub(super) fn intern(&mut self, node: Node) -> NodeId {
        if let Some(id) = self.find(&node) {
            return id;
        }
        let mut traits =
            node.operands.iter().fold(node.op.traits(), |all, &id| all.with(self.traits(id)));
        if node.op == Op::Average {
            traits.rate = Rate::Material;
        }
        let id = NodeId(self.len() as u32);
        self.ids.insert(node.clone(), id);
        self.nodes.push((node, traits));
        id
    }

    /// The nodes that `roots` need, in evaluation order. `descend` says whose operands count.
    pub fn reachable(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        descend: impl Fn(NodeId, &Node) -> bool,
    ) -> Vec<NodeId> {
        let (mut needed, mut found) = (vec![false; self.len()], Vec::new());
        roots.into_iter().for_each(|root| needed[root.index()] = true);
        for id in self.ids().rev() {
            if needed[id.index()] {
                found.push(id);
                let node = &self[id];
                if descend(id, node) {
                    node.operands.iter().for_each(|operand| needed[operand.index()] = true);
                }
            }
        }
        found.reverse();
        found
    }

    /// All that `roots` need, in whichever stage.
    pub fn needed(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        self.reachable(roots, |_, _| true)
    }

    /// Copies nodes of another graph, with their names, and returns each one's copy. Operands must
    /// be among the nodes before. `replace` gets a node and its operands' copies, and either makes
    /// the copy or leaves it to the default.
    pub fn absorb(
        &mut self,
        other: &Self,
        nodes: &[NodeId],
        mut replace: impl FnMut(&mut Self, NodeId, &[NodeId]) -> Option<NodeId>,
    ) -> FxHashMap<NodeId, NodeId> {
        let mut copies = FxHashMap::default();
        for &id in nodes {
            let node = &other[id];
            let operands: Operands =
                node.operands.iter().filter_map(|it| copies.get(it).copied()).collect();
            let copy = replace(self, id, &operands)
                .unwrap_or_else(|| self.add(node.op, node.ty, &operands));
            self.suggest_name(copy, other.name(id).cloned());
            copies.insert(id, copy);
        }
        copies
    }

    /// `nodes` with all that they need, in an evaluation order that keeps theirs where it can.
    pub fn in_order(&self, nodes: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        let (mut placed, mut order) = (vec![false; self.len()], Vec::new());
        for id in nodes {
            let mut stack = vec![id];
            while let Some(&id) = stack.last() {
                match self[id].operands.iter().find(|it| !placed[it.index()]) {
                    Some(&waiting) => stack.push(waiting),
                    None => {
                        stack.pop();
                        order.extend(
                            (!std::mem::replace(&mut placed[id.index()], true)).then_some(id),
                        );
                    }
                }
            }
        }
        order
    }
}
