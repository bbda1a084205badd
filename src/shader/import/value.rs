//! Symbolic values. Structs, arrays and pointers exist only here; the graph never sees them.

use std::rc::Rc;

use naga::{ArraySize, BinaryOperator, Handle, TypeInner};

use super::Importer;
use crate::shader::graph::{Feed, Kind, NodeId, Op, Type};
use crate::shader::interface::value_type;
use crate::shader::{Result, ShaderError, unsupported};

/// The most elements of an array that is held as a value.
const MAX_ELEMENTS: u32 = 4096;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Node(NodeId),
    /// The members of a struct or the elements of an array.
    List(Rc<[Value]>),
    /// A place in [`Memory`], and the indices that lead into it.
    Pointer {
        variable: usize,
        path: Vec<NodeId>,
    },
    /// A struct or an array in one of the interface's blocks, which is read only part by part.
    /// `offset` is where it would lie if all `indices` so far were 0.
    Block {
        block: usize,
        ty: Handle<naga::Type>,
        offset: u32,
        indices: Vec<NodeId>,
    },
    /// An index into the interface's textures or samplers.
    Resource(u8),
    /// Something the graph cannot express. It is an error only once it is used.
    Unreadable(String),
}

/// Whether the fragment is discarded, the global variables, then the locals of each call in progress.
pub type Memory = Vec<Value>;
pub const DISCARDED: usize = 0;
pub const GLOBALS: usize = 1;

impl Value {
    pub fn node(&self) -> Result<NodeId> {
        match self {
            Self::Node(node) => Ok(*node),
            Self::Unreadable(what) => unsupported(what),
            _ => unsupported("a struct, array or pointer where the graph needs a number"),
        }
    }

    /// The nodes in it, in order.
    pub fn leaves(&self) -> Vec<NodeId> {
        match self {
            Self::Node(node) => vec![*node],
            Self::List(parts) => parts.iter().flat_map(Self::leaves).collect(),
            _ => Vec::new(),
        }
    }

    /// The value with other nodes for its [`Value::leaves`].
    pub fn with_leaves(&self, leaves: &mut impl Iterator<Item = NodeId>) -> Self {
        match self {
            Self::Node(node) => Self::Node(leaves.next().unwrap_or(*node)),
            Self::List(parts) => {
                Self::List(parts.iter().map(|it| it.with_leaves(leaves)).collect())
            }
            other => other.clone(),
        }
    }
}

impl Importer<'_> {
    /// How many members or elements a type has; `None` for a scalar, vector or matrix.
    fn length(&self, ty: Handle<naga::Type>) -> Result<Option<u32>> {
        match &self.unit.module.types[ty].inner {
            TypeInner::Struct { members, .. } => Ok(Some(members.len() as u32)),
            &TypeInner::Array { size: ArraySize::Constant(count), .. }
                if count.get() <= MAX_ELEMENTS =>
            {
                Ok(Some(count.get()))
            }
            TypeInner::Array { .. } => {
                unsupported(format!("an array without a constant length of at most {MAX_ELEMENTS}"))
            }
            _ => Ok(None),
        }
    }

    pub(super) fn zero(&mut self, ty: Handle<naga::Type>) -> Result<Value> {
        let length = self.length(ty)?.unwrap_or(0) as usize;
        self.step(length)?;
        match &self.unit.module.types[ty].inner {
            TypeInner::Struct { members, .. } => {
                members.iter().map(|it| self.zero(it.ty)).collect::<Result<_>>().map(Value::List)
            }
            &TypeInner::Array { base, .. } => {
                (0..length).map(|_| self.zero(base)).collect::<Result<_>>().map(Value::List)
            }
            inner => Ok(Value::Node(self.graph.constant(value_type(inner)?, 0))),
        }
    }

    pub(super) fn index(&mut self, index: u32) -> NodeId {
        self.graph.constant(Type::UINT, index)
    }

    pub(super) fn equals(&mut self, value: NodeId, bits: u32) -> NodeId {
        let constant = self.graph.constant(self.graph[value].ty, bits);
        self.graph.test(BinaryOperator::Equal, value, constant)
    }

    /// `yes` where the condition holds, `no` elsewhere.
    pub(super) fn choose(&mut self, condition: NodeId, yes: &Value, no: &Value) -> Value {
        match (yes, no) {
            (Value::List(a), Value::List(b)) if Rc::ptr_eq(a, b) => yes.clone(),
            _ if yes == no => yes.clone(),
            (&Value::Node(a), &Value::Node(b)) if !self.graph[a].ty.is_matrix() => {
                Value::Node(self.graph.select(condition, a, b))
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
            return Ok(parts.to_vec());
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
        let &Value::Node(like) = like else { return Ok(Value::List(parts.into())) };
        let parts: Vec<NodeId> = parts.iter().map(Value::node).collect::<Result<_>>()?;
        Ok(Value::Node(self.graph.add(Op::Compose, self.graph[like].ty, &parts)))
    }

    /// `whole[index]`. An index out of range gives the last part, as WGSL allows.
    pub(super) fn access(&mut self, whole: &Value, index: NodeId) -> Result<Value> {
        match whole {
            Value::Pointer { variable, path } => Ok(Value::Pointer {
                variable: *variable,
                path: path.iter().copied().chain([index]).collect(),
            }),
            Value::Block { block, ty, offset, indices } => {
                let (block, known) = (*block, self.graph.uniform_bits(index));
                let (ty, offset, index) = match &self.unit.module.types[*ty].inner {
                    TypeInner::Struct { members, .. } => {
                        let member = &members[known.unwrap_or(0) as usize];
                        (member.ty, offset + member.offset, None)
                    }
                    &TypeInner::Array { base, size, .. } => {
                        let last = if let ArraySize::Constant(count) = size {
                            count.get() - 1
                        } else {
                            u32::MAX
                        };
                        (base, *offset, Some(known.map_or(index, |at| self.index(at.min(last)))))
                    }
                    _ => return self.load(whole).and_then(|whole| self.access(&whole, index)),
                };
                Ok(Value::Block {
                    block,
                    ty,
                    offset,
                    indices: indices.iter().copied().chain(index).collect(),
                })
            }
            _ => {
                let parts = self.parts(whole)?;
                Ok(match self.graph.uniform_bits(index) {
                    Some(at) => parts[(at as usize).min(parts.len() - 1)].clone(),
                    None => self.pick(&parts, index),
                })
            }
        }
    }

    fn pick(&mut self, parts: &[Value], index: NodeId) -> Value {
        let leaves: Vec<Vec<NodeId>> = parts.iter().map(Value::leaves).collect();
        let mut picked = (0..leaves[0].len()).map(|leaf| {
            let elements: Vec<NodeId> = leaves.iter().map(|part| part[leaf]).collect();
            let table = self.graph.add(Op::Table, Type::SEVERAL, &elements);
            self.graph.add(Op::Pick, self.graph[elements[0]].ty, &[table, index])
        });
        parts[0].with_leaves(&mut picked)
    }

    /// A value itself, if it is still in its block.
    pub(super) fn load(&mut self, value: &Value) -> Result<Value> {
        let &Value::Block { block, ty, offset, ref indices } = value else {
            return Ok(value.clone());
        };
        if let Some(length) = self.length(ty)? {
            let part = |at| {
                let index = self.index(at);
                self.access(value, index).and_then(|part| self.load(&part))
            };
            return (0..length).map(part).collect::<Result<_>>().map(Value::List);
        }
        let (ty, described) =
            (value_type(&self.unit.module.types[ty].inner)?, &self.interface.blocks[block]);
        let same = |it: &crate::shader::interface::Field| {
            (it.offset, it.ty, it.arrays.len()) == (offset, ty, indices.len())
        };
        let differs = || {
            ShaderError::invalid(format!(
                "the two stages declare `{}` differently",
                described.slot.name
            ))
        };
        let field = described.fields.iter().position(same).ok_or_else(differs)?;
        let covers =
            |path: &String| described.locate(path).is_some_and(|(other, _)| other == field);
        let feeding = &self.import.feeding;
        let feed = match () {
            _ if feeding.roles.iter().any(covers) => Feed::Role,
            _ if feeding.ranged.iter().any(covers) => Feed::Ranged,
            _ => Feed::Fixed,
        };
        let node = self.graph.add(
            Op::Uniform { block: block as u16, field: field as u16, feed },
            ty,
            indices,
        );
        let name =
            described.fields[field].pattern.rsplit('.').next().and_then(|it| it.split('[').next());
        self.graph.suggest_name(node, name.map(Into::into));
        Ok(Value::Node(node))
    }

    /// `whole` with the part at `path` replaced by `new`.
    pub(super) fn update(&mut self, whole: &Value, path: &[NodeId], new: &Value) -> Result<Value> {
        let Some((&index, rest)) = path.split_first() else { return Ok(new.clone()) };
        let mut parts = self.parts(whole)?;
        self.step(parts.len() / 16)?;
        assert_ne!(self.graph[index].ty.kind, Kind::Float);
        let known = self.graph.uniform_bits(index);
        for (at, part) in (0..).zip(&mut parts).filter(|&(at, _)| known.is_none_or(|it| it == at)) {
            let (hit, updated) = (self.equals(index, at), self.update(part, rest, new)?);
            *part = if known.is_some() { updated } else { self.choose(hit, &updated, part) };
        }
        self.assemble(whole, parts)
    }
}

fn unchoosable() -> Value {
    Value::Unreadable("a branch between values that the graph cannot hold".to_owned())
}
