//! Reading textures on columns, as WebGPU defines it. Anisotropy and the seams of a cube aside.

use std::sync::Arc;

use naga::ImageDimension;
use nalgebra::{Vector2, Vector3, Vector4};

use super::column::Column;
use crate::asset::{Sampler, Texture, Wrap};
use crate::shader::graph::{Bits, Kind, MipLevel, Query, Sample, Type};
use crate::shader::interface::TextureSlot;

/// Images of one size: an array's layers, a cube's faces or a volume's slices. Volumes and
/// one-dimensional textures have no mip levels.
pub type Layers = Arc<[Arc<Texture>]>;

/// A texture, as a shader declares it.
#[derive(Clone, Copy)]
pub struct Bound<'a> {
    pub slot: &'a TextureSlot,
    pub layers: &'a Layers,
}

fn vector(column: &Column, fragment: usize) -> Vector3<f32> {
    Vector4::from(column.bits(fragment).map(f32::from_bits)).xyz()
}

impl Bound<'_> {
    fn levels(self) -> usize {
        self.slot.mips(self.layers)
    }

    fn size(self, level: usize) -> [u32; 3] {
        let (width, height) = self.layers[0].levels[level.min(self.levels() - 1)].dimensions();
        [width, height, self.layers.len() as u32]
    }

    /// The mip level at coordinates that change by `slopes` from pixel to pixel.
    pub fn mip_level(self, coordinates: &Column, slopes: [&Column; 2]) -> Column {
        let size = Vector3::from(self.size(0)).xy().cast::<f32>();
        Column::gather(Type::FLOAT, coordinates.blocks(), |fragment, _| {
            let [x, y] = slopes.map(|slope| {
                let mut step = vector(slope, fragment);
                if self.slot.dimension == ImageDimension::Cube {
                    let here = vector(coordinates, fragment);
                    step = (on_face(face(here), here + step) - on_face(face(here), here)).push(0.0);
                }
                step.xy().component_mul(&size).norm_squared()
            });
            x.max(y).max(1e-12).log2() * 0.5
        })
    }

    /// `operands` are the sample's own.
    pub fn sample(
        self,
        sample: Sample,
        sampler: &Sampler,
        ty: Type,
        operands: &[&Column],
        levels: &Column,
    ) -> Column {
        let is_cube = self.slot.dimension == ImageDimension::Cube;
        let clamps = is_cube
            || sample.level == MipLevel::Base && sample.gather.is_none() && !sample.compares;
        let sampler =
            &Sampler { wrap: if clamps { [Wrap::Clamp; 2] } else { sampler.wrap }, ..*sampler };
        let (faces, offset) = (if is_cube { 6 } else { 1 }, [sample.offset[0], sample.offset[1]]);
        Column::from_fn(ty, levels.blocks(), |fragment| {
            let (at, level) = (vector(operands[0], fragment), levels.scalars(0)[fragment]);
            let layer = if self.slot.arrayed {
                (operands[1].bits(fragment)[0] as i32).max(0) as usize
            } else {
                0
            };
            let layer = layer.min(self.layers.len() / faces - 1) * faces;
            let (layer, uv) =
                if is_cube { (layer + face(at), on_face(face(at), at)) } else { (layer, at.xy()) };
            let reference = sample
                .compares
                .then(|| vector(operands[1 + usize::from(self.slot.arrayed)], fragment).x);
            let seen = |texel: [f32; 4]| {
                reference.map_or(texel, |depth| [f32::from(depth <= texel[0]); 4])
            };
            if let Some(channel) = sample.gather {
                let texels = self.layers[layer].around(sampler, uv.into(), offset);
                return texels.map(|texel| self.texel_bits(seen(texel))[usize::from(channel)]);
            }
            let flat =
                Sampler { mipmap: sampler.mipmap.filter(|_| self.slot.has_mips()), ..*sampler };
            let read =
                |layer: usize| self.layers[layer].filter(&flat, uv.into(), level, offset, seen);
            let color = if self.slot.dimension == ImageDimension::D3 {
                let (depth, filter) = (self.layers.len() as u32, sampler.filter(level));
                let z = at.z + f32::from(sample.offset[2]) / depth as f32;
                let ([near, far], between) = sampler.wrap[0].taps(z, depth, filter);
                read(near as usize).lerp(&read(far as usize), between)
            } else {
                read(layer)
            };
            <[f32; 4]>::from(color).map(f32::to_bits)
        })
    }

    /// Coordinates out of range are clamped, which is one of the answers that WGSL allows.
    pub fn load(self, ty: Type, operands: &[&Column]) -> Column {
        Column::from_fn(ty, operands[0].blocks(), |fragment| {
            let [x, y, z, _] = operands[0].bits(fragment);
            let scalar = |at: usize| operands.get(at).map_or(0, |it| it.bits(fragment)[0]);
            let level =
                (scalar(1 + usize::from(self.slot.arrayed)) as usize).min(self.levels() - 1);
            let [width, height, depth] = self.size(level);
            let layer = if self.slot.arrayed { scalar(1) } else { z }.min(depth - 1);
            self.texel_bits(self.layers[layer as usize].texel(
                level,
                x.min(width - 1),
                y.min(height - 1),
            ))
        })
    }

    pub fn query(self, query: Query, ty: Type, blocks: usize, level: Option<&Column>) -> Column {
        let faces = if self.slot.dimension == ImageDimension::Cube { 6 } else { 1 };
        Column::from_fn(ty, blocks, |fragment| {
            let [width, height, depth] =
                self.size(level.map_or(0, |it| it.bits(fragment)[0] as usize));
            match query {
                Query::Size => [width, height, depth, 0],
                Query::Levels => [self.levels() as u32; 4],
                Query::Layers => [depth / faces; 4],
            }
        })
    }

    fn texel_bits(self, texel: [f32; 4]) -> Bits {
        let byte = |unit: f32| (unit * 255.0).round() as u8;
        texel.map(|unit| match self.slot.kind {
            Some(Kind::Uint) => byte(unit).into(),
            Some(Kind::Int) => byte(unit) as i8 as u32,
            _ => unit.to_bits(),
        })
    }
}

/// The face that a direction meets: +X, -X, +Y, -Y, +Z or -Z.
fn face(direction: Vector3<f32>) -> usize {
    let axis = direction.iamax();
    2 * axis + usize::from(direction[axis] < 0.0)
}

fn on_face(face: usize, direction: Vector3<f32>) -> Vector2<f32> {
    let [x, y, z] = direction.into();
    let across = [[-z, -y], [z, -y], [x, z], [x, -z], [x, -y], [-x, -y]][face];
    (Vector2::from(across) / (2.0 * direction[face / 2].abs())).add_scalar(0.5)
}
