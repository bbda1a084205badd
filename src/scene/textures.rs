//! Image files as the textures that a shader declares.

use std::collections::BTreeMap;
use std::sync::Arc;

use image::RgbaImage;
use naga::ImageDimension::{Cube, D1, D2, D3};

use super::shading::Shading;
use super::wiring::TextureSource;
use crate::asset::{MapKind, Material, Texture, decode_image};
use crate::shader::{Kind, Layers, TextureSlot};

/// WebGPU's default limits.
const MAX_LAYERS: usize = 256;
const MAX_VOLUME_SIDE: u32 = 2048;

/// Makes a texture from image files. One file may hold several layers, as a strip of squares.
pub fn decode(slot: &TextureSlot, files: &[&[u8]], srgb: bool) -> Result<Layers, String> {
    let name = &slot.slot.name;
    let decode = |(number, bytes): (usize, &&[u8])| {
        decode_image(bytes)
            .map_err(|why| format!("cannot decode image {} of `{name}` {why}", number + 1))
    };
    let mut images: Vec<RgbaImage> =
        files.iter().enumerate().map(decode).collect::<Result<_, _>>()?;
    if let [image] = &images[..] {
        let (width, height) = image.dimensions();
        let (side, crop) = (width.min(height), |x, y, width, height| {
            image::imageops::crop_imm(image, x, y, width, height).to_image()
        });
        let squares = (0..width.max(height) / side)
            .map(|at| crop(at * side % width, at * side % height, side, side));
        images = match slot.dimension {
            D1 => vec![crop(0, 0, width, 1)],
            Cube if width == height => vec![image.clone(); 6],
            D2 if !slot.arrayed => images,
            _ if width.max(height) % side == 0 => {
                squares.take(MAX_VOLUME_SIDE as usize + 1).collect()
            }
            _ => images,
        };
    }
    let srgb = srgb && slot.kind == Some(Kind::Float);
    let layers: Layers =
        images.into_iter().map(|image| Arc::new(Texture::new(image, srgb))).collect();
    check(slot, &layers).map(|()| layers)
}

/// Whether the images make a texture of the slot's shape.
pub fn check(slot: &TextureSlot, layers: &Layers) -> Result<(), String> {
    let (count, size) =
        (layers.len(), layers.first().map_or((0, 0), |it| it.levels[0].dimensions()));
    let needs = match (slot.dimension, slot.arrayed) {
        _ if layers.iter().any(|it| it.levels[0].dimensions() != size) => {
            "images of one size".to_owned()
        }
        (D1 | D2, false) if count != 1 => "one image".to_owned(),
        (Cube, false) if count != 6 || size.0 != size.1 => {
            "six square images, or one strip of them".to_owned()
        }
        (Cube, true) if count % 6 != 0 || size.0 != size.1 => {
            "six square images for each cube".to_owned()
        }
        (D3, _) if count == 0 || (count as u32).max(size.0).max(size.1) > MAX_VOLUME_SIDE => {
            format!("1 to {MAX_VOLUME_SIDE} texels a side")
        }
        (_, true) if !(1..=MAX_LAYERS).contains(&count) => format!("1 to {MAX_LAYERS} layers"),
        _ => return Ok(()),
    };
    Err(format!(
        "`{}` is a {} and needs {needs}; it has {count} of {} by {}",
        slot.slot.name,
        slot.type_name(),
        size.0,
        size.1
    ))
}

/// Image files by their paths in a bundle, and the textures that have been made of them.
#[derive(Default)]
pub struct Images {
    pub files: BTreeMap<String, Vec<u8>>,
    /// What those paths begin with.
    pub prefix: String,
    decoded: Vec<(TextureSource, String, Layers)>,
}

impl Images {
    /// Keeps a file, once, and returns its path in a bundle.
    pub fn add(&mut self, name: &str, bytes: Vec<u8>) -> String {
        let known =
            self.files.iter().find(|(_, known)| **known == bytes).map(|(path, _)| path.clone());
        let plain = String::from_iter(
            name.chars().map(|it| if it.is_ascii_alphanumeric() || it == '.' { it } else { '_' }),
        );
        let path = known.unwrap_or(format!("{}textures/{}_{plain}", self.prefix, self.files.len()));
        self.files.insert(path.clone(), bytes);
        path
    }

    /// Binds what the material's wiring names for a texture.
    pub fn bind(
        &mut self,
        shading: &mut Shading,
        material: &Material,
        slot: &TextureSlot,
    ) -> Result<(), String> {
        let (name, shape) = (&slot.slot.name, slot.type_name());
        let Some(source) = shading.wiring.textures.get(name) else { return Ok(()) };
        let known = self
            .decoded
            .iter()
            .find(|(other, other_shape, _)| (other, other_shape) == (source, &shape));
        let layers = match (source, known) {
            (_, Some((.., layers))) => layers.clone(),
            (TextureSource::Images { images, srgb }, None) => {
                let files: Vec<&[u8]> =
                    images.iter().filter_map(|path| Some(&self.files.get(path)?[..])).collect();
                let layers = decode(slot, &files, *srgb)?;
                self.decoded.push((source.clone(), shape, layers.clone()));
                layers
            }
            (TextureSource::Map { map }, None) => {
                let kind = MapKind::all().find(|kind| kind.name() == map);
                let kind = kind.ok_or_else(|| {
                    crate::text::unknown("map", map, MapKind::all().map(MapKind::name))
                })?;
                let absent = || {
                    format!(
                        "the material `{}` has no {map} map",
                        material.name.as_deref().unwrap_or_default()
                    )
                };
                let map = material.map(kind).ok_or_else(absent)?;
                shading.maps.insert(name.clone(), (map.index, map.sampler));
                [map.texture.clone()].into()
            }
        };
        check(slot, &layers)?;
        shading.textures.insert(name.clone(), layers);
        Ok(())
    }
}

/// The textures that have an id, each with the type that it is bound as.
#[derive(Default)]
pub struct TextureIds(Vec<(Layers, String)>);

impl TextureIds {
    /// Ids count from 0, as new textures turn up.
    pub fn of(&mut self, layers: &Layers, slot: &TextureSlot) -> usize {
        let wanted = slot.type_name();
        let is_it = |(known, ty): &(Layers, String)| {
            *ty == wanted && known.iter().map(Arc::as_ptr).eq(layers.iter().map(Arc::as_ptr))
        };
        self.0.iter().position(is_it).unwrap_or_else(|| {
            self.0.push((layers.clone(), wanted));
            self.0.len() - 1
        })
    }
}
