//! Texture sampling on columns.

use super::column::{Column, Lanes};
use crate::asset::{Sampler, Texture};
use crate::shader::graph::Type;

/// The mip level for coordinates that change by `dx` and `dy` from pixel to pixel.
pub fn mip_level(texture: &Texture, dx: &Column, dy: &Column) -> Column {
    let (width, height) = texture.levels[0].dimensions();
    let squared = |slope: &Column, block: usize| {
        let (u, v) =
            (slope.component(0)[block] * width as f32, slope.component(1)[block] * height as f32);
        u * u + v * v
    };
    Column::new(Type::FLOAT, dx.blocks(), |_| {
        let longest = |block| squared(dx, block).max(squared(dy, block)).max(Lanes::splat(1e-12));
        (0..dx.blocks()).map(move |block| longest(block).log2() * 0.5)
    })
}

pub fn sample(texture: &Texture, sampler: &Sampler, uv: &Column, levels: &Column) -> Column {
    let points = uv.scalars(0).iter().zip(uv.scalars(1)).zip(levels.scalars(0));
    let texels: Vec<_> =
        points.map(|((&u, &v), &level)| texture.sample(sampler, [u, v], level)).collect();
    Column::gather(Type::FLOAT.with_rows(4), uv.blocks(), |fragment, channel| {
        texels[fragment][channel]
    })
}
