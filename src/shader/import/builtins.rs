//! Functions that the graph holds as several nodes: those that return a struct, and GLSL's that
//! WGSL lacks.

use naga::BinaryOperator::{Add, And, Divide, Equal, Greater, Multiply, ShiftRight, Subtract};
use naga::{MathFunction, UnaryOperator};

use super::value::Value;
use crate::shader::graph::{Graph, Kind, NodeId, Op, Type};

const EXPONENT_BITS: u32 = 0x7f80_0000;

impl Graph {
    pub(super) fn expand(&mut self, function: MathFunction, operands: &[NodeId]) -> Option<Value> {
        let (x, pair) =
            (operands[0], |nodes: [NodeId; 2]| Value::List(nodes.map(Value::Node).into()));
        Some(match function {
            MathFunction::Modf => {
                let whole = self.math(MathFunction::Trunc, &[x]);
                pair([self.binary(Subtract, x, whole), whole])
            }
            MathFunction::Frexp => pair(self.frexp(x)),
            MathFunction::Outer => {
                let factors: Vec<NodeId> = (0..self[operands[1]].ty.rows)
                    .map(|at| self.swizzle(operands[1], &[at]))
                    .collect();
                let columns: Vec<NodeId> =
                    factors.into_iter().map(|it| self.binary(Multiply, x, it)).collect();
                Value::Node(self.add(
                    Op::Compose,
                    Type { columns: columns.len() as u8, ..self[x].ty },
                    &columns,
                ))
            }
            MathFunction::Inverse => Value::Node(self.inverse(x)),
            _ => return None,
        })
    }

    /// Whether a float is a NaN, or else whether it is infinite. By its bits, as compilers assume
    /// that neither occurs.
    pub(super) fn is_special(&mut self, x: NodeId, nan: bool) -> NodeId {
        let magnitude = self.magnitude_bits(x);
        let infinity = self.constant(self[magnitude].ty, EXPONENT_BITS);
        let comparison = Op::Binary(if nan { Greater } else { Equal });
        self.add(comparison, Type::BOOL.with_rows(self[x].ty.rows), &[magnitude, infinity])
    }

    fn magnitude_bits(&mut self, x: NodeId) -> NodeId {
        let ty = Type::UINT.with_rows(self[x].ty.rows);
        let (bits, mask) = (self.add(Op::Bitcast, ty, &[x]), self.constant(ty, u32::MAX >> 1));
        self.binary(And, bits, mask)
    }

    fn frexp(&mut self, x: NodeId) -> [NodeId; 2] {
        let (magnitude, ty) = (self.magnitude_bits(x), Type::vector(Kind::Int, self[x].ty.rows));
        let shift = self.constant(self[magnitude].ty, 23);
        let biased = self.binary(ShiftRight, magnitude, shift);
        let (biased, bias, zero) =
            (self.add(Op::Bitcast, ty, &[biased]), self.constant(ty, 126), self.constant(ty, 0));
        let is_zero = self.add(Op::Binary(Equal), Type::BOOL.with_rows(ty.rows), &[biased, zero]);
        let exponent = self.binary(Subtract, biased, bias);
        let exponent = self.select(is_zero, zero, exponent);
        let down = self.add(Op::Unary(UnaryOperator::Negate), ty, &[exponent]);
        [self.math(MathFunction::Ldexp, &[x, down]), exponent]
    }

    /// The adjugate over the determinant.
    fn inverse(&mut self, matrix: NodeId) -> NodeId {
        let ty = self[matrix].ty;
        let all: Vec<u8> = (0..ty.rows).collect();
        let (determinant, one) = (self.minor(matrix, &all, &all), self.float(1.0));
        let scale = self.binary(Divide, one, determinant);
        let mut column = |column: u8| {
            let mut entry = |row: u8| {
                let cofactor = self.minor(matrix, &without(&all, column), &without(&all, row));
                let sign = self.float(if (row + column).is_multiple_of(2) { 1.0 } else { -1.0 });
                self.binary(Multiply, cofactor, sign)
            };
            let entries: Vec<NodeId> = (0..ty.rows).map(&mut entry).collect();
            let entries = self.add(Op::Compose, ty.with_rows(ty.rows), &entries);
            self.binary(Multiply, entries, scale)
        };
        let columns: Vec<NodeId> = (0..ty.rows).map(&mut column).collect();
        self.add(Op::Compose, ty, &columns)
    }

    /// The determinant of some of a matrix's rows and columns.
    fn minor(&mut self, matrix: NodeId, rows: &[u8], columns: &[u8]) -> NodeId {
        let Some((&first, rest)) = columns.split_first() else { return self.float(1.0) };
        let column =
            self.add(Op::Column(first), Type::FLOAT.with_rows(self[matrix].ty.rows), &[matrix]);
        let mut sum = self.float(0.0);
        for (at, &row) in rows.iter().enumerate() {
            let (entry, minor) =
                (self.swizzle(column, &[row]), self.minor(matrix, &without(rows, row), rest));
            let term = self.binary(Multiply, entry, minor);
            sum = self.binary(if at % 2 == 0 { Add } else { Subtract }, sum, term);
        }
        sum
    }
}

fn without(all: &[u8], one: u8) -> Vec<u8> {
    all.iter().copied().filter(|&it| it != one).collect()
}
