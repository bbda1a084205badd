//! WGSL's functions that pack a vector into a word, or take one apart.

use half::f16;
use naga::MathFunction::{self, *};

use super::column::Column;
use crate::shader::graph::Type;

/// `None` for any other function.
pub fn apply(function: MathFunction, ty: Type, operands: &[&Column]) -> Option<Column> {
    let (a, blocks) = (operands[0], operands[0].blocks());
    let float = f32::from_bits;
    let pack = |part: &dyn Fn(u32) -> u32| {
        let width = 32 / a.ty.scalars();
        Column::from_fn(ty, blocks, |fragment| {
            let parts = a.bits(fragment).into_iter().take(a.ty.scalars()).enumerate();
            [
                parts.map(|(at, bits)| (part(bits) & ((1 << width) - 1)) << (at * width)).sum(),
                0,
                0,
                0,
            ]
        })
    };
    let unpack = |part: &dyn Fn(u32) -> u32| {
        let width = 32 / ty.scalars();
        Column::gather(ty, blocks, |fragment, at| {
            float(part((a.bits(fragment)[0] >> (at * width)) & ((1 << width) - 1)))
        })
    };
    let scaled = |low: f32, most: f32| {
        move |bits| (0.5 + most * float(bits).clamp(low, 1.0)).floor() as i32 as u32
    };
    let dot = |number: fn(u8) -> i32| {
        Column::map_bits(ty, [a, operands[1]], |words| {
            let [x, y] = words.map(|word| word.to_le_bytes().map(number));
            x.iter().zip(y).map(|(x, y)| x * y).sum::<i32>() as u32
        })
    };
    Some(match function {
        Pack4x8snorm => pack(&scaled(-1.0, 127.0)),
        Pack4x8unorm => pack(&scaled(0.0, 255.0)),
        Pack2x16snorm => pack(&scaled(-1.0, 32767.0)),
        Pack2x16unorm => pack(&scaled(0.0, 65535.0)),
        Pack2x16float => pack(&|bits| f16::from_f32(float(bits)).to_bits().into()),
        Pack4xI8 | Pack4xU8 => pack(&|bits| bits),
        Pack4xI8Clamp => pack(&|bits| (bits as i32).clamp(-128, 127) as u32),
        Pack4xU8Clamp => pack(&|bits| bits.min(255)),
        Unpack4x8snorm => unpack(&|part| (f32::from(part as i8) / 127.0).max(-1.0).to_bits()),
        Unpack4x8unorm => unpack(&|part| (part as f32 / 255.0).to_bits()),
        Unpack2x16snorm => unpack(&|part| (f32::from(part as i16) / 32767.0).max(-1.0).to_bits()),
        Unpack2x16unorm => unpack(&|part| (part as f32 / 65535.0).to_bits()),
        Unpack2x16float => unpack(&|part| f16::from_bits(part as u16).to_f32().to_bits()),
        Unpack4xI8 => unpack(&|part| part as i8 as u32),
        Unpack4xU8 => unpack(&|part| part),
        Dot4I8Packed => dot(|byte| (byte as i8).into()),
        Dot4U8Packed => dot(i32::from),
        _ => return None,
    })
}
