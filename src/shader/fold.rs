//! Builds nodes in their simplest form: constant folding and algebraic identities.
//!
//! Like WGSL compilers, the identities assume that values are finite: `x * 0` is 0.

use naga::MathFunction::{
    self, Abs, Clamp, Dot, ExtractBits, InsertBits, Max, Min, Mix, Normalize, Saturate, SmoothStep,
    Step,
};
use naga::{BinaryOperator as Binary, UnaryOperator};

use super::evaluate;
use super::graph::{Bits, Graph, Kind, Node, NodeId, Op, Operands, Rate, TRUE, Type};

const ONE: u32 = 1f32.to_bits();

impl Graph {
    /// The node for an operation, or for something simpler that equals it.
    pub fn add(&mut self, op: Op, ty: Type, operands: &[NodeId]) -> NodeId {
        let node = Node { op, ty, operands: operands.iter().copied().collect() };
        self.fold_values(&node)
            .or_else(|| self.simplify(&node))
            .or_else(|| self.legalise(&node))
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

    pub fn float(&mut self, value: f32) -> NodeId {
        self.constant(Type::FLOAT, value.to_bits())
    }

    /// A binary operation whose result has the type of its wider operand.
    pub fn binary(&mut self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        let ty = std::cmp::max_by_key(self[b].ty, self[a].ty, |ty| ty.scalars());
        self.add(Op::Binary(op), ty, &[a, b])
    }

    /// A function whose result has the type of its first operand.
    pub fn math(&mut self, function: MathFunction, operands: &[NodeId]) -> NodeId {
        self.add(Op::Math(function), self[operands[0]].ty, operands)
    }

    pub fn select(&mut self, condition: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        self.add(Op::Select, self[yes].ty, &[condition, yes, no])
    }

    pub fn bits(&self, id: NodeId) -> Option<Bits> {
        match self[id].op {
            Op::Constant(bits) => Some(bits),
            _ => None,
        }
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
        let bits = self.bits(id)?;
        bits[..self[id].ty.scalars()].iter().all(|&it| it == bits[0]).then_some(bits[0])
    }

    fn fold_values(&mut self, node: &Node) -> Option<NodeId> {
        let known = |&id: &NodeId| Some((self[id].ty, self.bits(id)?));
        if !node.op.is_pure()
            || node.ty.is_matrix()
            || !node.operands.iter().all(|it| known(it).is_some())
        {
            return None;
        }
        let operands: Vec<(Type, Bits)> = node.operands.iter().filter_map(known).collect();
        Some(self.add(Op::Constant(evaluate::fold(node, &operands)), node.ty, &[]))
    }

    /// WGSL defines some operations for all values at run time, and forbids the same values as
    /// constants. Folding can turn the one into the other.
    fn legalise(&mut self, node: &Node) -> Option<NodeId> {
        let operands = node.operands.as_slice();
        let mut adjusted = |at: usize, adjust: &dyn Fn(u32) -> u32| {
            let (ty, old) = (self[operands[at]].ty, self.bits(operands[at])?);
            let new =
                std::array::from_fn(|row| if row < ty.scalars() { adjust(old[row]) } else { 0 });
            let mut operands = node.operands.clone();
            operands[at] = self.add(Op::Constant(new), ty, &[]);
            (new != old).then(|| self.add(node.op, node.ty, &operands))
        };
        match (node.op, operands) {
            (Op::Binary(Binary::Divide | Binary::Modulo), _) if node.ty.kind != Kind::Float => {
                adjusted(1, &|divisor| divisor.max(1))
            }
            (Op::Binary(Binary::ShiftLeft | Binary::ShiftRight), _) => adjusted(1, &|by| by % 32),
            (Op::Math(ExtractBits | InsertBits), &[.., offset, _]) => {
                let moved = adjusted(operands.len() - 2, &|offset| offset.min(32));
                let room = 32 - self.uniform_bits(offset)?.min(32);
                let count = self.uniform_bits(operands[operands.len() - 1])?;
                moved.or_else(|| {
                    let mut operands = node.operands.clone();
                    *operands.last_mut()? = self.constant(Type::UINT, room);
                    (count > room).then(|| self.add(node.op, node.ty, &operands))
                })
            }
            (Op::Math(Clamp), &[x, low, high]) if self.anywhere(Binary::Greater, low, high) => {
                let raised = self.math(Max, &[x, low]);
                Some(self.math(Min, &[raised, high]))
            }
            (Op::Math(SmoothStep), &[low, high, x]) if self.anywhere(Binary::Equal, low, high) => {
                Some(self.math(Step, &[low, x]))
            }
            _ => None,
        }
    }

    /// Whether two values are constants, and a comparison holds in one of their components.
    fn anywhere(&mut self, comparison: Binary, a: NodeId, b: NodeId) -> bool {
        self.bits(a).and(self.bits(b)).is_some() && {
            let holds =
                self.add(Op::Binary(comparison), Type::BOOL.with_rows(self[a].ty.rows), &[a, b]);
            self.uniform_bits(holds) != Some(0)
        }
    }

    fn simplify(&mut self, node: &Node) -> Option<NodeId> {
        let operands = node.operands.as_slice();
        match (node.op, operands) {
            (Op::Interpolate(_), &[value, ..]) => {
                let anywhere = self.rate(value) == Rate::Constant || self[value].op == Op::Average;
                (anywhere || self.rate(value) <= Rate::Draw && !self.fixed_stages).then_some(value)
            }
            (Op::Average, &[value]) if self.rate(value) == Rate::Constant => Some(value),
            (Op::Derivative(_), &[value]) if self.rate(value) <= Rate::Draw => {
                Some(self.constant(node.ty, 0))
            }
            (Op::Pick, &[table, index]) => {
                let elements = &self[table].operands;
                Some(elements[(self.uniform_bits(index)? as usize).min(elements.len() - 1)])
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
            (Op::Select, &[condition, yes, no]) => self.simplify_select(condition, yes, no),
            (Op::Swizzle(pattern), &[value]) => {
                self.simplify_swizzle(value, &pattern[..node.ty.rows.into()])
            }
            (Op::Compose, _) if !node.ty.is_matrix() => self.simplify_compose(node),
            (Op::Binary(Binary::Multiply), &[a, b])
                if self[a].ty.is_matrix() || self[b].ty.is_matrix() =>
            {
                self.simplify_product(node.ty, a, b)
            }
            (Op::Binary(op), &[a, b]) => self.simplify_binary(op, node.ty, a, b),
            (Op::Math(Mix), &[a, b, weight]) => match self.uniform_bits(weight) {
                Some(ONE) => Some(b),
                bits => (a == b || bits == Some(0)).then_some(a),
            },
            (Op::Math(Dot), &[a, b])
                if [a, b].iter().any(|&it| self.uniform_bits(it) == Some(0)) =>
            {
                Some(self.constant(node.ty, 0))
            }
            _ => None,
        }
    }

    /// The columns of a constant matrix.
    fn columns(&self, id: NodeId) -> Option<Operands> {
        let is_constant = self[id].ty.is_matrix()
            && self[id].op == Op::Compose
            && self.rate(id) == Rate::Constant;
        is_constant.then(|| self[id].operands.clone())
    }

    /// A product with a matrix that is the identity, or of a constant matrix and another constant.
    fn simplify_product(&mut self, ty: Type, a: NodeId, b: NodeId) -> Option<NodeId> {
        let is_identity = |id: NodeId| {
            let is_axis = |(axis, &column): (usize, &NodeId)| {
                self.bits(column)
                    == Some(std::array::from_fn(|row| if row == axis { ONE } else { 0 }))
            };
            self[id].ty.rows == self[id].ty.columns
                && self.columns(id).is_some_and(|it| it.iter().enumerate().all(is_axis))
        };
        if let Some((other, _)) = [(a, b), (b, a)]
            .into_iter()
            .find(|&(other, it)| self[other].ty == ty && is_identity(it))
        {
            return Some(other);
        }
        let (columns, column) = (self.columns(a)?, ty.with_rows(ty.rows));
        if let Some(others) = self.columns(b) {
            let product = |&it: &NodeId| self.add(Op::Binary(Binary::Multiply), column, &[a, it]);
            let products: Operands = others.iter().map(product).collect();
            return Some(self.add(Op::Compose, ty, &products));
        }
        self.bits(b).filter(|_| ty == column)?;
        let zero = self.constant(ty, 0);
        Some((0..).zip(columns).fold(zero, |sum, (at, column)| {
            let weight = self.swizzle(b, &[at]);
            let term = self.binary(Binary::Multiply, column, weight);
            self.binary(Binary::Add, sum, term)
        }))
    }

    fn simplify_select(&mut self, condition: NodeId, yes: NodeId, no: NodeId) -> Option<NodeId> {
        if let Some(bits) = self.uniform_bits(condition) {
            return Some(if bits == 0 { no } else { yes });
        }
        if self[condition].op == Op::Unary(UnaryOperator::LogicalNot) {
            return Some(self.select(self[condition].operands[0], no, yes));
        }
        match (self[yes].ty, self.uniform_bits(yes), self.uniform_bits(no)) {
            (Type::BOOL, Some(TRUE), _) => Some(self.test(Binary::LogicalOr, condition, no)),
            (Type::BOOL, _, Some(0)) => Some(self.test(Binary::LogicalAnd, condition, yes)),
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
        let one = if ty.kind == Kind::Float { ONE } else { 1 };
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
