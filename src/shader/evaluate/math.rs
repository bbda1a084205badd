//! WGSL's built-in functions on columns.

use naga::MathFunction::{self, *};

use super::column::{Column, Lanes};
use super::operators::{number, reduce};
use super::packing;
use crate::shader::graph::{Kind, Type};

/// The functions that the graph can hold, with their WGSL names.
pub const FUNCTIONS: &[(MathFunction, &str)] = &[
    (Abs, "abs"),
    (Acos, "acos"),
    (Acosh, "acosh"),
    (Asin, "asin"),
    (Asinh, "asinh"),
    (Atan, "atan"),
    (Atan2, "atan2"),
    (Atanh, "atanh"),
    (Ceil, "ceil"),
    (Clamp, "clamp"),
    (Cos, "cos"),
    (Cosh, "cosh"),
    (CountLeadingZeros, "countLeadingZeros"),
    (CountOneBits, "countOneBits"),
    (CountTrailingZeros, "countTrailingZeros"),
    (Cross, "cross"),
    (Degrees, "degrees"),
    (Determinant, "determinant"),
    (Distance, "distance"),
    (Dot, "dot"),
    (Dot4I8Packed, "dot4I8Packed"),
    (Dot4U8Packed, "dot4U8Packed"),
    (Exp, "exp"),
    (Exp2, "exp2"),
    (ExtractBits, "extractBits"),
    (FaceForward, "faceForward"),
    (FirstLeadingBit, "firstLeadingBit"),
    (FirstTrailingBit, "firstTrailingBit"),
    (Floor, "floor"),
    (Fma, "fma"),
    (Fract, "fract"),
    (InsertBits, "insertBits"),
    (InverseSqrt, "inverseSqrt"),
    (Ldexp, "ldexp"),
    (Length, "length"),
    (Log, "log"),
    (Log2, "log2"),
    (Max, "max"),
    (Min, "min"),
    (Mix, "mix"),
    (Normalize, "normalize"),
    (Pack2x16float, "pack2x16float"),
    (Pack2x16snorm, "pack2x16snorm"),
    (Pack2x16unorm, "pack2x16unorm"),
    (Pack4x8snorm, "pack4x8snorm"),
    (Pack4x8unorm, "pack4x8unorm"),
    (Pack4xI8, "pack4xI8"),
    (Pack4xI8Clamp, "pack4xI8Clamp"),
    (Pack4xU8, "pack4xU8"),
    (Pack4xU8Clamp, "pack4xU8Clamp"),
    (Pow, "pow"),
    (QuantizeToF16, "quantizeToF16"),
    (Radians, "radians"),
    (Reflect, "reflect"),
    (Refract, "refract"),
    (ReverseBits, "reverseBits"),
    (Round, "round"),
    (Saturate, "saturate"),
    (Sign, "sign"),
    (Sin, "sin"),
    (Sinh, "sinh"),
    (SmoothStep, "smoothstep"),
    (Sqrt, "sqrt"),
    (Step, "step"),
    (Tan, "tan"),
    (Tanh, "tanh"),
    (Transpose, "transpose"),
    (Trunc, "trunc"),
    (Unpack2x16float, "unpack2x16float"),
    (Unpack2x16snorm, "unpack2x16snorm"),
    (Unpack2x16unorm, "unpack2x16unorm"),
    (Unpack4x8snorm, "unpack4x8snorm"),
    (Unpack4x8unorm, "unpack4x8unorm"),
    (Unpack4xI8, "unpack4xI8"),
    (Unpack4xU8, "unpack4xU8"),
];

pub fn wgsl_name(function: MathFunction) -> Option<&'static str> {
    FUNCTIONS.iter().find(|(known, _)| *known == function).map(|(_, name)| *name)
}

pub fn is_builtin(name: &str) -> bool {
    FUNCTIONS.iter().any(|(_, known)| *known == name)
}

const ZERO: Lanes = Lanes::ZERO;
const ONE: Lanes = Lanes::ONE;

pub fn apply(function: MathFunction, ty: Type, operands: &[&Column]) -> Column {
    if let Some(result) = packing::apply(function, ty, operands) {
        return result;
    }
    if ty.kind != Kind::Float {
        return integer(function, ty, operands);
    }
    match *operands {
        [a] => unary(function, ty, a),
        [a, b] => binary(function, ty, [a, b]),
        [a, b, c] => ternary(function, ty, [a, b, c]),
        _ => unreachable!("{function:?} is not in FUNCTIONS"),
    }
}

fn unary(function: MathFunction, ty: Type, a: &Column) -> Column {
    let rare = |f: fn(f32) -> f32| Column::each(ty, [a], |[x]| f(x));
    match function {
        Abs => Column::each(ty, [a], |[x]| x.abs()),
        Saturate => Column::map(ty, [a], |[x]| saturate(x)),
        Sign => Column::map(ty, [a], |[x]| (x.simd_gt(ZERO) & ONE) - (x.simd_lt(ZERO) & ONE)),
        Ceil => Column::each(ty, [a], |[x]| x.ceil()),
        Floor => Column::each(ty, [a], |[x]| x.floor()),
        Round => Column::each(ty, [a], |[x]| x.round_ties_even()),
        Trunc => Column::each(ty, [a], |[x]| x.trunc()),
        Fract => Column::each(ty, [a], |[x]| x - x.floor()),
        Radians => Column::map(ty, [a], |[x]| x.to_radians()),
        Degrees => Column::map(ty, [a], |[x]| x.to_degrees()),
        Sqrt => Column::each(ty, [a], |[x]| x.sqrt()),
        InverseSqrt => Column::each(ty, [a], |[x]| 1.0 / x.sqrt()),
        Exp => Column::map(ty, [a], |[x]| x.exp()),
        Exp2 => Column::map(ty, [a], |[x]| x.exp2()),
        Log => Column::map(ty, [a], |[x]| x.ln()),
        Log2 => Column::map(ty, [a], |[x]| x.log2()),
        Sin => Column::map(ty, [a], |[x]| x.sin()),
        Cos => Column::map(ty, [a], |[x]| x.cos()),
        Tan => Column::map(ty, [a], |[x]| x.tan()),
        Asin => Column::map(ty, [a], |[x]| x.asin()),
        Acos => Column::map(ty, [a], |[x]| x.acos()),
        Atan => Column::map(ty, [a], |[x]| x.atan()),
        Sinh => rare(f32::sinh),
        Cosh => rare(f32::cosh),
        Tanh => rare(f32::tanh),
        Asinh => rare(f32::asinh),
        Acosh => rare(f32::acosh),
        Atanh => rare(f32::atanh),
        QuantizeToF16 => rare(|x| half::f16::from_f32(x).to_f32()),
        Length => length(a),
        Normalize => Column::each(ty, [a, &length(a)], |[x, length]| x / length),
        Transpose => {
            let (rows, columns) = (usize::from(ty.rows), usize::from(ty.columns));
            a.pick(ty, |at| at % rows * columns + at / rows)
        }
        Determinant => Column::gather(ty, a.blocks(), |fragment, _| {
            // Padding with the identity leaves the determinant as it is.
            let n = usize::from(a.ty.rows);
            let entry = |row: usize, column: usize| match row.max(column) < n {
                true => a.scalars(column * n + row)[fragment],
                false => f32::from(row == column),
            };
            nalgebra::Matrix4::from_fn(entry).determinant()
        }),
        _ => unreachable!("{function:?} takes more than one float"),
    }
}

fn binary(function: MathFunction, ty: Type, operands @ [a, b]: [&Column; 2]) -> Column {
    match function {
        Min => Column::map(ty, operands, |[x, y]| x.min(y)),
        Max => Column::map(ty, operands, |[x, y]| x.max(y)),
        Step => Column::map(ty, operands, |[edge, x]| edge.simd_le(x) & ONE),
        Atan2 => Column::map(ty, operands, |[y, x]| y.atan2(x)),
        // Drivers take the base's logarithm, so a negative base has no answer even for x².
        Pow => Column::map(ty, operands, |[x, y]| x.simd_lt(ZERO) | x.powf_simd(y)),
        Ldexp => Column::map_bits(ty, operands, |[x, by]| {
            ((f64::from(f32::from_bits(x)) * f64::from(by as i32).exp2()) as f32).to_bits()
        }),
        Dot => dot(a, b),
        Distance => length(&Column::each(a.ty, operands, |[x, y]| x - y)),
        Reflect => Column::each(ty, [a, b, &dot(a, b)], |[i, n, d]| i - n * (d + d)),
        Cross => {
            let term =
                |i, j| Column::products(ty, operands, 1, |at, _| ((at + i) % 3, (at + j) % 3));
            Column::each(ty, [&term(1, 2), &term(2, 1)], |[x, y]| x - y)
        }
        _ => unreachable!("{function:?} does not take two floats"),
    }
}

fn ternary(function: MathFunction, ty: Type, operands @ [a, b, c]: [&Column; 3]) -> Column {
    match function {
        Clamp => Column::map(ty, operands, |[x, low, high]| x.max(low).min(high)),
        Fma => Column::each(ty, operands, |[x, y, z]| x * y + z),
        Mix => Column::each(ty, operands, |[x, y, t]| x + (y - x) * t),
        SmoothStep => Column::map(ty, operands, |[low, high, x]| {
            let t = saturate((x - low) / (high - low));
            t * t * (Lanes::splat(3.0) - t - t)
        }),
        FaceForward => Column::map(ty, [a, &dot(b, c)], |[n, d]| d.simd_lt(ZERO).select(n, -n)),
        Refract => Column::map(ty, [a, b, c, &dot(a, b)], |[i, n, eta, d]| {
            let k = ONE - eta * eta * (ONE - d * d);
            k.simd_ge(ZERO) & (eta * i - (eta * d + k.sqrt()) * n)
        }),
        _ => unreachable!("{function:?} does not take three floats"),
    }
}

fn integer(function: MathFunction, ty: Type, operands: &[&Column]) -> Column {
    let operand = |at: usize| operands[at.min(operands.len() - 1)];
    let each = |f: fn([i64; 3]) -> i64| {
        Column::map_bits(ty, [0, 1, 2].map(operand), |bits| {
            f(bits.map(|it| number(ty.kind, it))) as u32
        })
    };
    match function {
        Abs => each(|[x, ..]| x.abs()),
        Sign => each(|[x, ..]| x.signum()),
        Min => each(|[x, y, _]| x.min(y)),
        Max => each(|[x, y, _]| x.max(y)),
        Clamp => each(|[x, low, high]| x.max(low).min(high)),
        CountLeadingZeros => each(|[x, ..]| (x as u32).leading_zeros().into()),
        CountTrailingZeros => each(|[x, ..]| (x as u32).trailing_zeros().into()),
        CountOneBits => each(|[x, ..]| (x as u32).count_ones().into()),
        FirstTrailingBit => each(|[x, ..]| if x == 0 { -1 } else { x.trailing_zeros().into() }),
        FirstLeadingBit => each(|[x, ..]| 63 - i64::from(x.max(!x).leading_zeros())),
        ExtractBits => Column::map_bits(ty, [0, 1, 2].map(operand), |[x, offset, count]| {
            let (offset, count) = bit_range(offset, count);
            let raised = u64::from(x).unbounded_shl(64 - offset - count);
            match ty.kind {
                Kind::Int if count > 0 => (raised as i64 >> (64 - count)) as u32,
                _ => raised.unbounded_shr(64 - count) as u32,
            }
        }),
        InsertBits => Column::map_bits(ty, [0, 1, 2, 3].map(operand), |[x, new, offset, count]| {
            let (offset, count) = bit_range(offset, count);
            let mask = (((1u64 << count) - 1) << offset) as u32;
            x & !mask | new.unbounded_shl(offset) & mask
        }),
        ReverseBits => each(|[x, ..]| (x as u32).reverse_bits().into()),
        Dot => {
            let terms =
                Column::map_bits(operand(0).ty, [0, 1].map(operand), |[x, y]| x.wrapping_mul(y));
            reduce(&terms, |pair| {
                let [x, y]: [wide::u32x8; 2] = pair.map(bytemuck::cast);
                bytemuck::cast(x + y)
            })
        }
        _ => unreachable!("naga admits no {function:?} on integers"),
    }
}

/// An offset and a count, cut to fit a word.
fn bit_range(offset: u32, count: u32) -> (u32, u32) {
    (offset.min(32), count.min(32 - offset.min(32)))
}

fn saturate(x: Lanes) -> Lanes {
    x.max(ZERO).min(ONE)
}

fn dot(a: &Column, b: &Column) -> Column {
    Column::products(Type::FLOAT, [a, b], a.ty.scalars(), |_, at| (at, at))
}

fn length(a: &Column) -> Column {
    Column::each(Type::FLOAT, [&dot(a, a)], |[squared]| squared.sqrt())
}
