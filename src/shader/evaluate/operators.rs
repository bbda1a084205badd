//! WGSL's operators, conversions and vector plumbing on columns.

use naga::{BinaryOperator as Binary, UnaryOperator as Unary};

use super::column::{Column, Lanes};
use super::math;
use crate::shader::graph::{Kind, Node, Op, TRUE, Type};

/// A conversion stops at the last integer that a float can hold.
const LARGEST_INT: f32 = 2_147_483_520.0;
const LARGEST_UINT: f32 = 4_294_967_040.0;

/// Applies a pure operation.
pub fn apply(node: &Node, operands: &[&Column]) -> Column {
    let ty = node.ty;
    match (node.op, operands) {
        (Op::Compose, _) => Column::join(ty, operands),
        (Op::Swizzle(pattern), [a]) => a.pick(ty, |at| pattern[at].into()),
        (Op::Column(column), [a]) => a.pick(ty, |at| usize::from(column * ty.rows) + at),
        (Op::Bitcast, [a]) => a.pick(ty, |at| at),
        (Op::Convert, [a]) => convert(a, ty),
        (Op::Unary(Unary::Negate), [a]) if ty.kind == Kind::Float => {
            Column::each(ty, [a], |[a]| -a)
        }
        (Op::Unary(Unary::Negate), [a]) => Column::map_bits(ty, [a], |[a]| a.wrapping_neg()),
        (Op::Unary(_), [a]) => Column::map(ty, [a], |[a]| !a),
        (Op::Select, [condition, yes, no]) => Column::select(condition, yes, no),
        (Op::All, [a]) => reduce(a, |[a, b]| a & b),
        (Op::Any, [a]) => reduce(a, |[a, b]| a | b),
        (Op::Binary(op), [a, b]) if a.ty.kind == Kind::Float => float_binary(op, ty, [a, b]),
        (Op::Binary(op), [a, b]) => integer_binary(op, ty, [a, b]),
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
        Binary::Add => Column::each(ty, operands, |[a, b]| a + b),
        Binary::Subtract => Column::each(ty, operands, |[a, b]| a - b),
        Binary::Multiply => Column::each(ty, operands, |[a, b]| a * b),
        Binary::Divide => Column::each(ty, operands, |[a, b]| a / b),
        Binary::Modulo => Column::each(ty, operands, |[a, b]| a - b * (a / b).trunc()),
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

/// Each arm has a closure of its own, which the compiler turns into vector code.
fn integer_binary(op: Binary, ty: Type, operands: [&Column; 2]) -> Column {
    let kind = operands[0].ty.kind;
    let numbers = |f: fn(i64, i64) -> u32| {
        Column::map_bits(ty, operands, |[a, b]| f(number(kind, a), number(kind, b)))
    };
    match op {
        Binary::Add => Column::map_bits(ty, operands, |[a, b]| a.wrapping_add(b)),
        Binary::Subtract => Column::map_bits(ty, operands, |[a, b]| a.wrapping_sub(b)),
        Binary::Multiply => Column::map_bits(ty, operands, |[a, b]| a.wrapping_mul(b)),
        Binary::And | Binary::LogicalAnd => Column::map_bits(ty, operands, |[a, b]| a & b),
        Binary::InclusiveOr | Binary::LogicalOr => Column::map_bits(ty, operands, |[a, b]| a | b),
        Binary::ExclusiveOr => Column::map_bits(ty, operands, |[a, b]| a ^ b),
        Binary::ShiftLeft => Column::map_bits(ty, operands, |[a, b]| a << (b % 32)),
        Binary::ShiftRight if kind == Kind::Uint => {
            Column::map_bits(ty, operands, |[a, b]| a >> (b % 32))
        }
        Binary::ShiftRight => {
            Column::map_bits(ty, operands, |[a, b]| (a as i32 >> (b % 32)) as u32)
        }
        Binary::Equal => Column::map_bits(ty, operands, |[a, b]| truth(a == b)),
        Binary::NotEqual => Column::map_bits(ty, operands, |[a, b]| truth(a != b)),
        Binary::Divide => numbers(|x, y| x.checked_div(y).unwrap_or(x) as u32),
        Binary::Modulo => numbers(|x, y| x.checked_rem(y).unwrap_or(0) as u32),
        Binary::Less => numbers(|x, y| truth(x < y)),
        Binary::LessEqual => numbers(|x, y| truth(x <= y)),
        Binary::Greater => numbers(|x, y| truth(x > y)),
        Binary::GreaterEqual => numbers(|x, y| truth(x >= y)),
    }
}

fn truth(holds: bool) -> u32 {
    TRUE * u32::from(holds)
}

fn convert(a: &Column, ty: Type) -> Column {
    let float = f32::from_bits;
    match (a.ty.kind, ty.kind) {
        (Kind::Float, Kind::Float) | (Kind::Int | Kind::Uint, Kind::Int | Kind::Uint) => {
            a.pick(ty, |at| at)
        }
        (Kind::Float, Kind::Int) => Column::map(ty, [a], |[x]| {
            bytemuck::cast(x.fast_min(Lanes::splat(LARGEST_INT)).trunc_int())
        }),
        (Kind::Float, Kind::Uint) => {
            Column::map_bits(ty, [a], |[x]| float(x).min(LARGEST_UINT) as u32)
        }
        (Kind::Float, Kind::Bool) => Column::map_bits(ty, [a], |[x]| truth(float(x) != 0.0)),
        (Kind::Int, Kind::Float) => Column::map_bits(ty, [a], |[x]| (x as i32 as f32).to_bits()),
        (Kind::Uint, Kind::Float) => Column::map_bits(ty, [a], |[x]| (x as f32).to_bits()),
        (Kind::Bool, Kind::Float) => Column::map(ty, [a], |[x]| x & Lanes::ONE),
        (Kind::Bool, Kind::Int | Kind::Uint) => Column::map_bits(ty, [a], |[x]| x & 1),
        (_, Kind::Bool) => Column::map_bits(ty, [a], |[x]| truth(x != 0)),
    }
}
