//! Texture sampling as WebGPU defines it, without anisotropy.

use nalgebra::Vector4;

use super::column::{Column, Lanes};
use crate::asset::{Filter, Sampler, Texture, Wrap};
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
        points.map(|((&u, &v), &level)| filter(texture, sampler, [u, v], level)).collect();
    Column::gather(Type::FLOAT.with_rows(4), uv.blocks(), |fragment, channel| {
        texels[fragment][channel]
    })
}

fn filter(texture: &Texture, sampler: &Sampler, uv: [f32; 2], level: f32) -> Vector4<f32> {
    let within = if level > 0.0 { sampler.minify } else { sampler.magnify };
    let read = |level: f32| filter_level(texture, level as usize, within, sampler.wrap, uv);
    let level = level.clamp(0.0, (texture.levels.len() - 1) as f32);
    match sampler.mipmap {
        None => read(0.0),
        Some(Filter::Linear) if level.fract() > 0.0 => {
            read(level).lerp(&read(level + 1.0), level.fract())
        }
        Some(_) => read(level.round()),
    }
}

fn filter_level(
    texture: &Texture,
    level: usize,
    filter: Filter,
    wrap: [Wrap; 2],
    uv: [f32; 2],
) -> Vector4<f32> {
    let (width, height) = texture.levels[level].dimensions();
    let ([left, right], across) = wrap[0].taps(uv[0], width, filter);
    let ([top, bottom], down) = wrap[1].taps(uv[1], height, filter);
    let texel = |x, y| Vector4::from(texture.texel(level, x, y));
    let row = |y| texel(left, y).lerp(&texel(right, y), across);
    row(top).lerp(&row(bottom), down)
}
