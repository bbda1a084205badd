//! Symbolic values. Structs, arrays and pointers exist only here; the graph never sees them.

use naga::{ArraySize, BinaryOperator, Handle, TypeInner};

use super::{Importer, Result};
use crate::shader::graph::{Graph, Kind, NodeId, Op, Type};
use crate::shader::interface::value_type;
use crate::shader::unsupported;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Node(NodeId),
    /// The members of a struct or the elements of an array.
    List(Vec<Value>),
    /// A place in [`Memory`], and the indices that lead into it.
    Pointer {
        variable: usize,
        path: Vec<NodeId>,
    },
    /// An index into the interface's textures or samplers.
    Resource(u8),
    /// Something the graph cannot express. It is an error only once it is used.
    Unreadable(String),
}

/// The global variables, then the locals of each call in progress.
pub type Memory = Vec<Value>;

impl Value {
    pub fn node(&self) -> Result<NodeId> {
        match self {
            Self::Node(node) => Ok(*node),
            Self::Unreadable(what) => unsupported(what),
            _ => unsupported("a struct, array or pointer where the graph needs a number"),
        }
    }
}

impl Importer<'_> {
    /// A value of type `ty`, with each scalar, vector and matrix in it made by `leaf`, in order.
    pub(super) fn build(
        &mut self,
        ty: Handle<naga::Type>,
        leaf: &mut dyn FnMut(&mut Graph, Type) -> NodeId,
    ) -> Result<Value> {
        let parts: Vec<_> = match &self.source.module.types[ty].inner {
            TypeInner::Struct { members, .. } => members.iter().map(|member| member.ty).collect(),
            &TypeInner::Array { base, size: ArraySize::Constant(count), .. } => {
                vec![base; count.get() as usize]
            }
            inner => return Ok(Value::Node(leaf(&mut self.graph, value_type(inner)?))),
        };
        parts.into_iter().map(|part| self.build(part, leaf)).collect::<Result<_>>().map(Value::List)
    }

    pub(super) fn zero(&mut self, ty: Handle<naga::Type>) -> Result<Value> {
        self.build(ty, &mut |graph, ty| graph.constant(ty, 0))
    }

    pub(super) fn index(&mut self, index: u32) -> NodeId {
        self.graph.constant(Type::vector(Kind::Uint, 1), index)
    }

    pub(super) fn equals(&mut self, value: NodeId, bits: u32) -> NodeId {
        let constant = self.graph.constant(self.graph[value].ty, bits);
        self.graph.test(BinaryOperator::Equal, value, constant)
    }

    /// `yes` where the condition holds, `no` elsewhere.
    pub(super) fn choose(&mut self, condition: NodeId, yes: &Value, no: &Value) -> Value {
        match (yes, no) {
            _ if yes == no => yes.clone(),
            (&Value::Node(a), &Value::Node(b)) if !self.graph[a].ty.is_matrix() => {
                Value::Node(self.graph.add(Op::Select, self.graph[a].ty, &[condition, a, b]))
            }
            _ => match (self.parts(yes), self.parts(no)) {
                (Ok(a), Ok(b)) => {
                    let parts = a.iter().zip(&b).map(|(a, b)| self.choose(condition, a, b));
                    let parts = parts.collect();
                    self.assemble(yes, parts).unwrap_or_else(|_| unchoosable())
                }
                _ => unchoosable(),
            },
        }
    }

    /// Members, elements, columns or components.
    fn parts(&mut self, whole: &Value) -> Result<Vec<Value>> {
        if let Value::List(parts) = whole {
            return Ok(parts.clone());
        }
        let node = whole.node()?;
        let ty = self.graph[node].ty;
        let parts: Vec<NodeId> = if ty.is_matrix() {
            let column = |at| self.graph.add(Op::Column(at), ty.with_rows(ty.rows), &[node]);
            (0..ty.columns).map(column).collect()
        } else {
            (0..ty.rows).map(|at| self.graph.swizzle(node, &[at])).collect()
        };
        Ok(parts.into_iter().map(Value::Node).collect())
    }

    /// The inverse of [`Self::parts`], for a value of the same type as `like`.
    fn assemble(&mut self, like: &Value, parts: Vec<Value>) -> Result<Value> {
        let &Value::Node(like) = like else { return Ok(Value::List(parts)) };
        let parts: Vec<NodeId> = parts.iter().map(Value::node).collect::<Result<_>>()?;
        Ok(Value::Node(self.graph.add(Op::Compose, self.graph[like].ty, &parts)))
    }

    /// `whole[index]`. An index out of range gives the last part, as WGSL allows.
    pub(super) fn access(&mut self, whole: &Value, index: NodeId) -> Result<Value> {
        if let Value::Pointer { variable, path } = whole {
            let path = path.iter().copied().chain([index]).collect();
            return Ok(Value::Pointer { variable: *variable, path });
        }
        let mut parts = self.parts(whole)?;
        if let Some(at) = self.graph.uniform_bits(index) {
            return Ok(parts.swap_remove((at as usize).min(parts.len() - 1)));
        }
        let mut chosen = parts[parts.len() - 1].clone();
        for (at, part) in parts.iter().enumerate().rev().skip(1) {
            let hit = self.equals(index, at as u32);
            chosen = self.choose(hit, part, &chosen);
        }
        Ok(chosen)
    }

    /// `whole` with the part at `path` replaced by `new`.
    pub(super) fn update(&mut self, whole: &Value, path: &[NodeId], new: &Value) -> Result<Value> {
        let Some((&index, rest)) = path.split_first() else { return Ok(new.clone()) };
        let mut parts = self.parts(whole)?;
        for (at, part) in parts.iter_mut().enumerate() {
            let hit = self.equals(index, at as u32);
            if self.graph.uniform_bits(hit) != Some(0) {
                let updated = self.update(part, rest, new)?;
                *part = self.choose(hit, &updated, part);
            }
        }
        self.assemble(whole, parts)
    }
}

fn unchoosable() -> Value {
    Value::Unreadable("a branch between values that the graph cannot hold".to_owned())
}
