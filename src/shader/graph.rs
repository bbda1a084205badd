//! One typed, hash-consed expression graph that spans a shader's stages.
//!
//! Invariants:
//! - A node's operands have smaller ids than the node, so id order is an evaluation order.
//! - No two nodes have the same operation and operands: common subexpressions are one node, in
//!   whichever stage the author wrote them.
//! - There is no control flow. Calls are inlined, loops unrolled, and branches are selects.
//! - Only [`Op::Interpolate`] turns a vertex-rate value into a fragment-rate one.

use std::sync::Arc;

use arrayvec::ArrayVec;
use naga::{BinaryOperator, DerivativeAxis, MathFunction, UnaryOperator};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Float,
    Int,
    Uint,
    Bool,
}

/// A scalar, a vector (one column) or a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub kind: Kind,
    pub rows: u8,
    pub columns: u8,
}

impl Type {
    pub const BOOL: Self = Self::vector(Kind::Bool, 1);
    pub const FLOAT: Self = Self::vector(Kind::Float, 1);

    pub const fn vector(kind: Kind, rows: u8) -> Self {
        Self { kind, rows, columns: 1 }
    }

    pub fn with_rows(self, rows: u8) -> Self {
        Self::vector(self.kind, rows)
    }

    pub fn scalars(self) -> usize {
        usize::from(self.rows * self.columns)
    }

    pub fn is_matrix(self) -> bool {
        self.columns > 1
    }

    /// Whether it is a float scalar or vector: what can be averaged or interpolated.
    pub fn is_float_vector(self) -> bool {
        self.kind == Kind::Float && !self.is_matrix()
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (scalar, suffix) = match self.kind {
            Kind::Float => ("f32", "f"),
            Kind::Int => ("i32", "i"),
            Kind::Uint => ("u32", "u"),
            Kind::Bool => ("bool", "<bool>"),
        };
        match (self.columns, self.rows) {
            (1, 1) => f.write_str(scalar),
            (1, rows) => write!(f, "vec{rows}{suffix}"),
            (columns, rows) => write!(f, "mat{columns}x{rows}{suffix}"),
        }
    }
}

/// The components of a scalar or vector, padded with zeros. True has every bit set.
pub type Bits = [u32; 4];
pub const TRUE: u32 = u32::MAX;

/// How a sample chooses its mip level. The operands that follow the coordinates say more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MipLevel {
    Auto,
    Bias,
    Exact,
    Gradient,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(Bits),
    /// A float value that the CPU supplies when the material is bound.
    Parameter(Bits),
    /// A field of one of the interface's uniform blocks.
    Uniform {
        block: u16,
        field: u16,
    },
    /// The interface's vertex attribute with this index.
    Attribute(u8),
    FrontFacing,
    Interpolate,
    /// A vector from scalars and vectors, or a matrix from columns.
    Compose,
    /// Picks components. Of a scalar, it is a splat.
    Swizzle([u8; 4]),
    Column(u8),
    Unary(UnaryOperator),
    Binary(BinaryOperator),
    Math(MathFunction),
    /// Operands: the condition, the value if it holds, the value if not.
    Select,
    All,
    Any,
    Convert,
    Bitcast,
    Derivative(DerivativeAxis),
    Sample {
        texture: u8,
        sampler: u8,
        level: MipLevel,
    },
}

impl Op {
    /// Whether it looks at its first operand in neighbouring pixels.
    pub fn differentiates(self) -> bool {
        matches!(
            self,
            Op::Derivative(_) | Op::Sample { level: MipLevel::Auto | MipLevel::Bias, .. }
        )
    }

    /// Whether it is arithmetic: its operands alone decide its result.
    pub fn is_pure(self) -> bool {
        !self.is_input() && !matches!(self, Op::Interpolate | Op::Derivative(_) | Op::Sample { .. })
    }

    pub fn is_input(self) -> bool {
        use Op::{Attribute, Constant, FrontFacing, Parameter, Uniform};
        matches!(self, Constant(_) | Parameter(_) | Uniform { .. } | Attribute(_) | FrontFacing)
    }

    /// The value, if it is known before drawing.
    pub fn bits(self) -> Option<Bits> {
        match self {
            Op::Constant(bits) | Op::Parameter(bits) => Some(bits),
            _ => None,
        }
    }
}

pub type Operands = ArrayVec<NodeId, 4>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    pub ty: Type,
    pub operands: Operands,
}

/// How often a value changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rate {
    Uniform,
    Vertex,
    Fragment,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    rates: Vec<Rate>,
    /// What the author called each value.
    names: Vec<Option<Arc<str>>>,
    ids: FxHashMap<Node, NodeId>,
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    pub fn rate(&self, id: NodeId) -> Rate {
        self.rates[id.index()]
    }

    pub fn name(&self, id: NodeId) -> Option<&Arc<str>> {
        self.names[id.index()].as_ref()
    }

    /// Names a node, unless it has a name already.
    pub fn suggest_name(&mut self, id: NodeId, name: Option<Arc<str>>) {
        let slot = &mut self.names[id.index()];
        *slot = slot.take().or(name);
    }

    pub(super) fn find(&self, node: &Node) -> Option<NodeId> {
        self.ids.get(node).copied()
    }

    /// Adds a node as it is. [`Graph::add`] simplifies it first.
    pub(super) fn intern(&mut self, node: Node) -> NodeId {
        if let Some(id) = self.find(&node) {
            return id;
        }
        let rate = match node.op {
            Op::Attribute(_) => Rate::Vertex,
            Op::FrontFacing | Op::Interpolate => Rate::Fragment,
            op if op.differentiates() => Rate::Fragment,
            _ => node.operands.iter().map(|&id| self.rate(id)).max().unwrap_or(Rate::Uniform),
        };
        let id = NodeId(self.nodes.len() as u32);
        self.ids.insert(node.clone(), id);
        self.nodes.push(node);
        self.rates.push(rate);
        self.names.push(None);
        id
    }

    /// The nodes that `roots` need, in evaluation order. `descend` says whose operands count.
    pub fn reachable(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        descend: impl Fn(&Node) -> bool,
    ) -> Vec<NodeId> {
        let mut needed = vec![false; self.len()];
        roots.into_iter().for_each(|root| needed[root.index()] = true);
        for id in self.ids().rev() {
            if needed[id.index()] && descend(&self[id]) {
                self[id].operands.iter().for_each(|operand| needed[operand.index()] = true);
            }
        }
        self.ids().filter(|id| needed[id.index()]).collect()
    }

    /// Copies what `roots` need through `replace`, and returns the roots' copies. `replace` gets a
    /// node and its operands' copies, and either makes the copy or leaves it to the default.
    pub fn rewrite(
        &mut self,
        roots: &[NodeId],
        descend: impl Fn(&Node) -> bool,
        mut replace: impl FnMut(&mut Self, NodeId, &[NodeId]) -> Option<NodeId>,
    ) -> Vec<NodeId> {
        let mut copies: Vec<NodeId> = self.ids().collect();
        for id in self.reachable(roots.iter().copied(), descend) {
            let Node { op, ty, operands: old } = self[id].clone();
            let operands: Operands = old.iter().map(|operand| copies[operand.index()]).collect();
            let first_new = self.len();
            let copy = match replace(self, id, &operands) {
                Some(copy) => copy,
                None if operands == old => id,
                None => self.add(op, ty, &operands),
            };
            if copy.index() >= first_new {
                self.suggest_name(copy, self.name(id).cloned());
            }
            copies[id.index()] = copy;
        }
        roots.iter().map(|root| copies[root.index()]).collect()
    }

    /// A graph of only what `roots` need, and the roots in it.
    pub fn compact(&self, roots: &[NodeId]) -> (Self, Vec<NodeId>) {
        // Depth first, so that the order follows from structure and not from the order of edits.
        let mut graph = Self::default();
        let mut copies: Vec<Option<NodeId>> = vec![None; self.len()];
        let mut stack: Vec<NodeId> = roots.iter().rev().copied().collect();
        while let Some(&id) = stack.last() {
            let node = &self[id];
            if let Some(&waiting) = node.operands.iter().find(|it| copies[it.index()].is_none()) {
                stack.push(waiting);
                continue;
            }
            let operands = node.operands.iter().filter_map(|it| copies[it.index()]).collect();
            let copy = graph.intern(Node { operands, ..*node });
            graph.suggest_name(copy, self.name(id).cloned());
            copies[id.index()] = Some(copy);
            stack.pop();
        }
        (graph, roots.iter().filter_map(|root| copies[root.index()]).collect())
    }
}
