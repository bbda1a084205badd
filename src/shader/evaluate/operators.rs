//! WGSL's operators, conversions and vector plumbing on columns.

use naga::{BinaryOperator as Binary, UnaryOperator as Unary};

use super::column::{Column, Lanes};
use super::math;
use crate::shader::graph::{Kind, Node, Op, TRUE, Type};

/// Applies a pure operation.
pub fn apply(node: &Node, operands: &[&Column]) -> Column {
    let ty = node.ty;
    match (node.op, operands) {
        (Op::Compose, _) => {
            let parts =
                operands.iter().flat_map(|it| (0..it.ty.scalars()).map(|at| it.component(at)));
            let parts: Vec<&[Lanes]> = parts.collect();
            Column::new(ty, operands[0].blocks(), |at| parts[at].iter().copied())
        }
        (Op::Swizzle(pattern), [a]) => a.pick(ty, |at| pattern[at].into()),
        (Op::Column(column), [a]) => a.pick(ty, |at| usize::from(column * ty.rows) + at),
        (Op::Bitcast, [a]) => a.pick(ty, |at| at),
        (Op::Convert, [a]) => Column::map_bits(ty, [a], |[bits]| convert(a.ty.kind, ty.kind, bits)),
        (Op::Unary(Unary::Negate), [a]) if ty.kind == Kind::Float => Column::map(ty, [a], |[a]| -a),
        (Op::Unary(Unary::Negate), [a]) => Column::map_bits(ty, [a], |[a]| a.wrapping_neg()),
        (Op::Unary(_), [a]) => Column::map(ty, [a], |[a]| !a),
        (Op::Select, [condition, yes, no]) => {
            Column::map(ty, [condition, yes, no], |[mask, yes, no]| mask & yes | !mask & no)
        }
        (Op::All, [a]) => reduce(a, |[a, b]| a & b),
        (Op::Any, [a]) => reduce(a, |[a, b]| a | b),
        (Op::Binary(op), [a, b]) if a.ty.kind == Kind::Float => float_binary(op, ty, [a, b]),
        (Op::Binary(op), [a, b]) => {
            Column::map_bits(ty, [a, b], |[x, y]| integer_binary(op, a.ty.kind, x, y))
        }
        (Op::Math(function), _) => math::apply(function, ty, operands),
        (op, _) => unreachable!("{op:?} is not a pure operation on {} operands", operands.len()),
    }
}

/// Folds a vector's components into one.
pub fn reduce(vector: &Column, f: impl Fn([Lanes; 2]) -> Lanes) -> Column {
    let ty = vector.ty.with_rows(1);
    let component = |at| vector.pick(ty, |_| at);
    (1..vector.ty.scalars())
        .fold(component(0), |all, at| Column::map(ty, [&all, &component(at)], &f))
}

fn float_binary(op: Binary, ty: Type, operands: [&Column; 2]) -> Column {
    let [a, b] = operands.map(|operand| operand.ty);
    match op {
        Binary::Multiply if (a.is_matrix() || b.is_matrix()) && a.rows > 1 && b.rows > 1 => {
            // A vector on the left is a matrix of one row.
            let (rows, inner) = (if a.is_matrix() { a.rows.into() } else { 1 }, b.rows.into());
            Column::products(ty, operands, inner, |at, k| {
                (k * rows + at % rows, at / rows * inner + k)
            })
        }
        Binary::Add => Column::map(ty, operands, |[a, b]| a + b),
        Binary::Subtract => Column::map(ty, operands, |[a, b]| a - b),
        Binary::Multiply => Column::map(ty, operands, |[a, b]| a * b),
        Binary::Divide => Column::map(ty, operands, |[a, b]| a / b),
        Binary::Modulo => Column::map(ty, operands, |[a, b]| a - b * (a / b).trunc()),
        Binary::Equal => Column::map(ty, operands, |[a, b]| a.simd_eq(b)),
        Binary::NotEqual => Column::map(ty, operands, |[a, b]| !a.simd_eq(b)),
        Binary::Less => Column::map(ty, operands, |[a, b]| a.simd_lt(b)),
        Binary::LessEqual => Column::map(ty, operands, |[a, b]| a.simd_le(b)),
        Binary::Greater => Column::map(ty, operands, |[a, b]| a.simd_gt(b)),
        Binary::GreaterEqual => Column::map(ty, operands, |[a, b]| a.simd_ge(b)),
        _ => unreachable!("naga admits no {op:?} on floats"),
    }
}

/// The number that an integer's bits stand for.
pub fn number(kind: Kind, bits: u32) -> i64 {
    if kind == Kind::Int { (bits as i32).into() } else { bits.into() }
}

fn integer_binary(op: Binary, kind: Kind, a: u32, b: u32) -> u32 {
    let (x, y) = (number(kind, a), number(kind, b));
    let truth = |holds| TRUE * u32::from(holds);
    match op {
        Binary::Add => a.wrapping_add(b),
        Binary::Subtract => a.wrapping_sub(b),
        Binary::Multiply => a.wrapping_mul(b),
        Binary::Divide => x.checked_div(y).unwrap_or(x) as u32,
        Binary::Modulo => x.checked_rem(y).unwrap_or(0) as u32,
        Binary::Equal => truth(x == y),
        Binary::NotEqual => truth(x != y),
        Binary::Less => truth(x < y),
        Binary::LessEqual => truth(x <= y),
        Binary::Greater => truth(x > y),
        Binary::GreaterEqual => truth(x >= y),
        Binary::And | Binary::LogicalAnd => a & b,
        Binary::InclusiveOr | Binary::LogicalOr => a | b,
        Binary::ExclusiveOr => a ^ b,
        Binary::ShiftLeft => a << (b % 32),
        Binary::ShiftRight => (x >> (b % 32)) as u32,
    }
}

fn convert(from: Kind, to: Kind, bits: u32) -> u32 {
    let float = f32::from_bits(bits);
    let bits = if from == Kind::Bool { bits & 1 } else { bits };
    match (from, to) {
        (Kind::Float, Kind::Float) => bits,
        (Kind::Float, Kind::Int) => float as i32 as u32,
        (Kind::Float, Kind::Uint) => float as u32,
        (Kind::Float, Kind::Bool) => TRUE * u32::from(float != 0.0),
        (_, Kind::Float) => (number(from, bits) as f32).to_bits(),
        (_, Kind::Bool) => TRUE * u32::from(bits != 0),
        (_, Kind::Int | Kind::Uint) => bits,
    }
}
