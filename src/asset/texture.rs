//! Decoded images with their mip levels, and the samplers that read them.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use gltf::json::texture::{MagFilter, MinFilter, WrappingMode};
use image::RgbaImage;
use nalgebra::Vector4;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use wide::f32x4;

use super::document::Document;
use super::fault::{Checked, Fault, follow, known};
use super::images::decode_image;

/// The extensions that give a texture an image of another format.
pub const SOURCES: [&str; 2] = ["EXT_texture_webp", "KHR_texture_basisu"];
/// WebGPU's default limit. Larger mip levels are far finer than any level's pixels.
const MAX_TEXTURE_SIDE: u32 = 8192;

/// How a sampler reads between texels, or between mip levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Filter {
    /// It takes the nearest.
    Nearest,
    /// It interpolates.
    Linear,
}

/// What a sampler reads beyond a texture's edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Wrap {
    /// The texture again.
    Repeat,
    /// Its mirror image.
    Mirror,
    /// The edge.
    Clamp,
}

impl Wrap {
    /// The two texels that a coordinate lies between, and the second one's weight.
    #[inline(always)]
    pub(crate) fn taps(self, coordinate: f32, size: u32, filter: Filter) -> ([u32; 2], f32) {
        let linear = filter == Filter::Linear;
        let position = coordinate * size as f32 - if linear { 0.5 } else { 0.0 };
        // Nearly all lie inside, where rounding down needs no call.
        let (texels, first) = match position >= 0.0 && position < (size - 1) as f32 {
            true => ([position as u32, position as u32 + 1], position as u32 as f32),
            false => self.outer_taps(position.floor(), size as i32),
        };
        (texels, if linear { position - first } else { 0.0 })
    }

    fn outer_taps(self, first: f32, size: i32) -> ([u32; 2], f32) {
        let wrapped = |texel: i32| match self {
            Wrap::Clamp => texel.clamp(0, size - 1) as u32,
            Wrap::Repeat => texel.rem_euclid(size) as u32,
            Wrap::Mirror => texel.rem_euclid(2 * size).min((!texel).rem_euclid(2 * size)) as u32,
        };
        ([wrapped(first as i32), wrapped((first as i32).wrapping_add(1))], first)
    }
}

/// How a texture is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Sampler {
    /// Where a texel is larger than a pixel.
    pub magnify: Filter,
    /// Where it is smaller.
    pub minify: Filter,
    /// `None` reads the largest level only.
    pub mipmap: Option<Filter>,
    /// Across and down. A volume's depth wraps as the first.
    pub wrap: [Wrap; 2],
}

impl Sampler {
    pub(crate) fn filter(&self, level: f32) -> Filter {
        if level > 0.0 { self.minify } else { self.magnify }
    }

    /// The sampler that may read integers.
    pub(crate) fn unfiltered(self) -> Self {
        Self { magnify: Filter::Nearest, minify: Filter::Nearest, mipmap: None, ..self }
    }
}

impl Default for Sampler {
    fn default() -> Self {
        use Filter::Linear;
        Self { magnify: Linear, minify: Linear, mipmap: Some(Linear), wrap: [Wrap::Repeat; 2] }
    }
}

/// An image and its mip levels, down to one texel.
#[derive(Debug)]
pub struct Texture {
    pub levels: Vec<RgbaImage>,
    /// Whether the colour channels are sRGB-encoded. Alpha never is.
    pub srgb: bool,
}

static SRGB_TO_LINEAR: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0)));

static UNIT: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| byte as f32 / 255.0));
/// By sixteen bits of linear light.
static LINEAR_TO_SRGB: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..=u16::MAX).map(|it| (linear_to_srgb(f32::from(it) / 65535.0) * 255.0 + 0.5) as u8).collect()
});

pub fn srgb_to_linear(x: f32) -> f32 {
    if x <= 0.04045 { x / 12.92 } else { ((x + 0.055) / 1.055).powf(2.4) }
}

pub fn linear_to_srgb(x: f32) -> f32 {
    if x <= 0.003_130_8 { x * 12.92 } else { 1.055 * x.powf(1.0 / 2.4) - 0.055 }
}

impl Texture {
    pub fn new(image: RgbaImage, srgb: bool) -> Self {
        let mut texture = Self { levels: vec![image], srgb };
        while texture.levels.last().is_some_and(|last| last.dimensions() != (1, 1)) {
            texture.levels.push(texture.halve(texture.levels.len() - 1));
        }
        texture.levels.retain(|level| level.width().max(level.height()) <= MAX_TEXTURE_SIDE);
        texture
    }

    /// Of all its levels, at four bytes a texel.
    pub fn bytes(&self) -> usize {
        self.levels.iter().map(|level| level.len()).sum()
    }

    /// A texel in linear light.
    #[inline]
    pub fn texel(&self, level: usize, x: u32, y: u32) -> [f32; 4] {
        let [r, g, b, a] = self.levels[level].get_pixel(x, y).0;
        let (unit, color) = (&*UNIT, if self.srgb { &*SRGB_TO_LINEAR } else { &*UNIT });
        [color[usize::from(r)], color[usize::from(g)], color[usize::from(b)], unit[usize::from(a)]]
    }

    /// Samples as WebGPU defines it, without anisotropy.
    pub fn sample(&self, sampler: &Sampler, uv: [f32; 2], level: f32) -> Vector4<f32> {
        self.filter(sampler, uv, level, [0; 2], |texel| texel)
    }

    /// The four texels around a place in the largest level, in the order of `textureGather`.
    pub fn around(&self, sampler: &Sampler, uv: [f32; 2], offset: [i8; 2]) -> [[f32; 4]; 4] {
        let [([left, right], _), ([top, bottom], _)] =
            self.taps(sampler, uv, 0, offset, Filter::Linear);
        [(left, bottom), (right, bottom), (right, top), (left, top)]
            .map(|(x, y)| self.texel(0, x, y))
    }

    #[inline(always)]
    fn taps(
        &self,
        sampler: &Sampler,
        uv: [f32; 2],
        level: usize,
        offset: [i8; 2],
        filter: Filter,
    ) -> [([u32; 2], f32); 2] {
        let size: [u32; 2] = self.levels[level].dimensions().into();
        let along = |axis: usize| {
            sampler.wrap[axis].taps(
                uv[axis] + f32::from(offset[axis]) / size[axis] as f32,
                size[axis],
                filter,
            )
        };
        [along(0), along(1)]
    }

    /// A sample that is `offset` texels away, of what `seen` makes of each texel.
    pub fn filter(
        &self,
        sampler: &Sampler,
        uv: [f32; 2],
        level: f32,
        offset: [i8; 2],
        seen: impl Fn([f32; 4]) -> [f32; 4],
    ) -> Vector4<f32> {
        let filter = sampler.filter(level);
        let read = |level: f32| {
            let [([left, right], across), ([top, bottom], down)] =
                self.taps(sampler, uv, level as usize, offset, filter);
            let texel = |x, y| Vector4::from(seen(self.texel(level as usize, x, y)));
            let row = |y| texel(left, y).lerp(&texel(right, y), across);
            row(top).lerp(&row(bottom), down)
        };
        let level = level.clamp(0.0, (self.levels.len() - 1) as f32);
        match sampler.mipmap {
            None => read(0.0),
            Some(Filter::Linear) if level.fract() > 0.0 => {
                read(level).lerp(&read(level + 1.0), level.fract())
            }
            Some(_) => read(level.round()),
        }
    }

    /// The next level: a box filter in linear light.
    fn halve(&self, level: usize) -> RgbaImage {
        let (width, height) = self.levels[level].dimensions();
        let mut half = RgbaImage::new((width / 2).max(1), (height / 2).max(1));
        let (columns, rows) = half.dimensions();
        let span = |at: u32, from: u32, to: u32| at * from / to..((at + 1) * from).div_ceil(to);
        let (texels, _) = self.levels[level].as_raw().as_chunks::<4>();
        let (to_linear, to_byte) =
            if self.srgb { (&*SRGB_TO_LINEAR, Some(&*LINEAR_TO_SRGB)) } else { (&*UNIT, None) };
        half.par_chunks_mut(columns as usize * 4).enumerate().for_each(|(row, bytes)| {
            let lines = span(row as u32, height, rows);
            for (column, texel) in bytes.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let (across, mut sum) = (span(column as u32, width, columns), f32x4::ZERO);
                for y in lines.clone() {
                    for &[r, g, b, a] in
                        &texels[(y * width + across.start) as usize..][..across.len()]
                    {
                        let color = |byte: u8| to_linear[usize::from(byte)];
                        sum += f32x4::from([color(r), color(g), color(b), f32::from(a) / 255.0]);
                    }
                }
                let [r, g, b, a] = (sum / (lines.len() * across.len()) as f32).to_array();
                let plain = |mean: f32| (mean * 255.0 + 0.5) as u8;
                let color = |mean: f32| {
                    to_byte.map_or(plain(mean), |it| it[usize::from((mean * 65535.0 + 0.5) as u16)])
                };
                *texel = [color(r), color(g), color(b), plain(a)];
            }
        });
        half
    }
}

/// Decodes each image once for each colour space that it is used in.
#[derive(Default)]
pub struct Decoder {
    decoded: BTreeMap<(usize, bool), Arc<Texture>>,
}

impl Decoder {
    /// The texture that JSON path `from` refers to.
    pub fn texture(
        &mut self,
        document: &Document,
        index: usize,
        srgb: bool,
        from: &str,
    ) -> Checked<(Arc<Texture>, Sampler)> {
        let texture = follow(&document.textures, "textures", index, from)?;
        let at = format!("textures[{index}]");
        let json = &document.json["textures"][index];
        let sources = [&json["source"]]
            .into_iter()
            .chain(SOURCES.map(|name| &json["extensions"][name]["source"]));
        let source = sources.into_iter().find_map(super::glb::index);
        let source =
            source.ok_or_else(|| Fault::new(&at, "has no PNG, JPEG, WebP or KTX2 source"))?;
        let sampler = match texture.sampler {
            Some(sampler) => read_sampler(document, sampler.value(), &format!("{at}.sampler"))?,
            None => Sampler::default(),
        };
        let key = (source, srgb);
        if let Some(decoded) = self.decoded.get(&key) {
            return Ok((decoded.clone(), sampler));
        }
        let decoded =
            Arc::new(Texture::new(decode(document, key.0, &format!("{at}.source"))?, srgb));
        self.decoded.insert(key, decoded.clone());
        Ok((decoded, sampler))
    }
}

fn decode(document: &Document, index: usize, from: &str) -> Checked<RgbaImage> {
    let at = format!("images[{index}]");
    decode_image(document.image(index, from)?).map_err(|error| {
        let file = document.images[index].uri.as_ref().filter(|uri| !uri.starts_with("data:"));
        let name = file.map_or("it".to_owned(), |uri| format!("{uri:?}"));
        Fault::new(at, format!("cannot decode {name} {error}"))
    })
}

fn read_sampler(document: &Document, index: usize, from: &str) -> Checked<Sampler> {
    use Filter::{Linear, Nearest};
    let sampler = follow(&document.samplers, "samplers", index, from)?;
    let at = |field: &str| format!("samplers[{index}].{field}");
    let magnify = sampler.mag_filter.map(|filter| known(&filter, &at("magFilter"))).transpose()?;
    let minify = sampler.min_filter.map(|filter| known(&filter, &at("minFilter"))).transpose()?;
    let (minify, mipmap) = match minify {
        Some(MinFilter::Nearest) => (Nearest, None),
        Some(MinFilter::Linear) => (Linear, None),
        Some(MinFilter::NearestMipmapNearest) => (Nearest, Some(Nearest)),
        Some(MinFilter::LinearMipmapNearest) => (Linear, Some(Nearest)),
        Some(MinFilter::NearestMipmapLinear) => (Nearest, Some(Linear)),
        Some(MinFilter::LinearMipmapLinear) | None => (Linear, Some(Linear)),
    };
    let wrap = [known(&sampler.wrap_s, &at("wrapS"))?, known(&sampler.wrap_t, &at("wrapT"))?];
    Ok(Sampler {
        magnify: if magnify == Some(MagFilter::Nearest) { Nearest } else { Linear },
        minify,
        mipmap,
        wrap: wrap.map(|mode| match mode {
            WrappingMode::Repeat => Wrap::Repeat,
            WrappingMode::MirroredRepeat => Wrap::Mirror,
            WrappingMode::ClampToEdge => Wrap::Clamp,
        }),
    })
}
