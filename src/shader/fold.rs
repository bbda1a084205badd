//! Builds nodes in their simplest form: constant folding and algebraic identities.
//!
//! Like WGSL compilers, the identities assume that values are finite: `x * 0` is 0.

use naga::MathFunction::{Abs, Normalize, Saturate};
use naga::{BinaryOperator as Binary, UnaryOperator};

use super::evaluate;
use super::graph::{Bits, Graph, Kind, Node, NodeId, Op, Operands, Rate, TRUE, Type};

impl Graph {
    /// The node for an operation, or for something simpler that equals it.
    pub fn add(&mut self, op: Op, ty: Type, operands: &[NodeId]) -> NodeId {
        let node = Node { op, ty, operands: operands.iter().copied().collect() };
        self.fold_values(&node)
            .or_else(|| self.simplify(&node))
            .unwrap_or_else(|| self.intern(node))
    }

    /// A constant with the same bits in every component.
    pub fn constant(&mut self, ty: Type, bits: u32) -> NodeId {
        let column = std::array::from_fn(|row| if row < ty.rows.into() { bits } else { 0 });
        let column = self.add(Op::Constant(column), ty.with_rows(ty.rows), &[]);
        if ty.is_matrix() {
            return self.add(Op::Compose, ty, &vec![column; ty.columns.into()]);
        }
        column
    }

    pub fn boolean(&mut self, value: bool) -> NodeId {
        self.constant(Type::BOOL, if value { TRUE } else { 0 })
    }

    pub fn not(&mut self, value: NodeId) -> NodeId {
        self.add(Op::Unary(UnaryOperator::LogicalNot), Type::BOOL, &[value])
    }

    /// A binary operation whose result is one boolean.
    pub fn test(&mut self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        self.add(Op::Binary(op), Type::BOOL, &[a, b])
    }

    pub fn swizzle(&mut self, value: NodeId, picks: &[u8]) -> NodeId {
        let pattern = std::array::from_fn(|at| picks.get(at).copied().unwrap_or(0));
        self.add(Op::Swizzle(pattern), self[value].ty.with_rows(picks.len() as u8), &[value])
    }

    /// `value` as type `ty`, if it has that type or is a scalar that can be splatted to it.
    pub fn widen(&mut self, value: NodeId, ty: Type) -> Option<NodeId> {
        match self[value].ty {
            own if own == ty => Some(value),
            own if own == ty.with_rows(1) && !ty.is_matrix() => {
                Some(self.swizzle(value, &[0; 4][..ty.rows.into()]))
            }
            _ => None,
        }
    }

    /// The bits that every component of a constant has.
    pub fn uniform_bits(&self, id: NodeId) -> Option<u32> {
        let Op::Constant(bits) = self[id].op else { return None };
        bits[..self[id].ty.scalars()].iter().all(|&it| it == bits[0]).then_some(bits[0])
    }

    /// Work on constants gives a constant. With a parameter among them, it moves to the CPU.
    fn fold_values(&mut self, node: &Node) -> Option<NodeId> {
        if !node.op.is_pure() || node.ty.is_matrix() {
            return None;
        }
        let known = |&id: &NodeId| Some((self[id].ty, self[id].op.bits()?));
        let operands: Vec<(Type, Bits)> = node.operands.iter().map(known).collect::<Option<_>>()?;
        let bits = evaluate::fold(node, &operands);
        let fed = node.operands.iter().any(|&id| matches!(self[id].op, Op::Parameter(_)));
        let op = if fed && node.ty.kind == Kind::Float { Op::Parameter } else { Op::Constant };
        Some(self.add(op(bits), node.ty, &[]))
    }

    fn simplify(&mut self, node: &Node) -> Option<NodeId> {
        let operands = node.operands.as_slice();
        match (node.op, operands) {
            (Op::Interpolate, &[value]) if self.rate(value) == Rate::Uniform => Some(value),
            (Op::Derivative(_), &[value]) if self.rate(value) == Rate::Uniform => {
                Some(self.constant(node.ty, 0))
            }
            (Op::Convert | Op::Bitcast, &[value]) if self[value].ty == node.ty => Some(value),
            (Op::All | Op::Any, &[value]) if self[value].ty == node.ty => Some(value),
            (Op::Unary(_), &[value]) if self[value].op == node.op => Some(self[value].operands[0]),
            (Op::Math(Abs | Normalize | Saturate), &[value]) if self[value].op == node.op => {
                Some(value)
            }
            (Op::Column(column), &[matrix]) if self[matrix].op == Op::Compose => {
                Some(self[matrix].operands[usize::from(column)])
            }
            (Op::Select, &[_, yes, no]) if yes == no => Some(yes),
            (Op::Select, &[condition, yes, no]) => {
                self.uniform_bits(condition).map(|bits| if bits == 0 { no } else { yes })
            }
            (Op::Swizzle(pattern), &[value]) => {
                self.simplify_swizzle(value, &pattern[..node.ty.rows.into()])
            }
            (Op::Compose, _) if !node.ty.is_matrix() => self.simplify_compose(node),
            (Op::Binary(op), &[a, b]) => self.simplify_binary(op, node.ty, a, b),
            _ => None,
        }
    }

    /// The node and component that a component of `value` was copied from.
    fn source(&self, value: NodeId, mut component: u8) -> (NodeId, u8) {
        let node = &self[value];
        if let Op::Swizzle(pattern) = node.op {
            return self.source(node.operands[0], pattern[usize::from(component)]);
        }
        for &part in node.operands.iter().filter(|_| node.op == Op::Compose) {
            match component.checked_sub(self[part].ty.rows) {
                Some(further) => component = further,
                None => return self.source(part, component),
            }
        }
        (value, component)
    }

    /// One swizzle for each run of components that come from the same node.
    fn gather(&mut self, sources: &[(NodeId, u8)]) -> Operands {
        let run = |run: &[(NodeId, u8)]| {
            self.swizzle(run[0].0, &run.iter().map(|&(_, pick)| pick).collect::<Vec<_>>())
        };
        sources.chunk_by(|a, b| a.0 == b.0).map(run).collect()
    }

    fn simplify_swizzle(&mut self, value: NodeId, picks: &[u8]) -> Option<NodeId> {
        if picks.iter().copied().eq(0..self[value].ty.rows) {
            return Some(value);
        }
        if !matches!(self[value].op, Op::Swizzle(_) | Op::Compose) {
            return None;
        }
        let sources: Vec<_> = picks.iter().map(|&pick| self.source(value, pick)).collect();
        let parts = self.gather(&sources);
        Some(self.add(Op::Compose, self[value].ty.with_rows(picks.len() as u8), &parts))
    }

    fn simplify_compose(&mut self, node: &Node) -> Option<NodeId> {
        if let [only] = node.operands[..] {
            return Some(only);
        }
        let components = |&part: &NodeId| (0..self[part].ty.rows).map(move |row| (part, row));
        let sources = node.operands.iter().flat_map(components);
        let sources: Vec<_> = sources.map(|(part, row)| self.source(part, row)).collect();
        let parts = self.gather(&sources);
        (parts.len() < node.operands.len()).then(|| self.add(Op::Compose, node.ty, &parts))
    }

    fn simplify_binary(&mut self, op: Binary, ty: Type, a: NodeId, b: NodeId) -> Option<NodeId> {
        if self[a].ty.is_matrix() || self[b].ty.is_matrix() {
            return None;
        }
        let one = if ty.kind == Kind::Float { 1f32.to_bits() } else { 1 };
        // The operand that changes nothing, the one that decides alone, and whether order is free.
        let (neutral, absorbing, commutes) = match op {
            Binary::Add | Binary::ExclusiveOr => (0, None, true),
            Binary::Multiply => (one, Some(0), true),
            Binary::And | Binary::LogicalAnd => (TRUE, Some(0), true),
            Binary::InclusiveOr | Binary::LogicalOr => (0, Some(TRUE), true),
            Binary::Subtract | Binary::ShiftLeft | Binary::ShiftRight => (0, None, false),
            Binary::Divide => (one, None, false),
            _ => return None,
        };
        for (other, constant) in [(a, b), (b, a)].into_iter().take(1 + usize::from(commutes)) {
            match self.uniform_bits(constant) {
                Some(bits) if bits == neutral => return self.widen(other, ty),
                Some(bits) if Some(bits) == absorbing => return Some(self.constant(ty, bits)),
                _ => {}
            }
        }
        let swapped = Node { op: Op::Binary(op), ty, operands: [b, a].into_iter().collect() };
        self.find(&swapped).filter(|_| commutes)
    }
}
