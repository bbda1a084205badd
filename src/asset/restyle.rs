//! Changes to a material that glTF can still express, and the JSON of the result.

use std::io::Cursor;
use std::sync::Arc;

use serde_json::{Value, json};

use super::fault::{Checked, Fault};
use super::glb::{self, Builder};
use super::material::{AlphaMode, Map, Material, read_factor};
use super::meshes::rename;
use super::terms::{self, Factor, Layer, MapKind};
use super::texture::Texture;

impl Material {
    /// Whether a change to its look is judged by all that an engine would draw of it.
    pub fn is_fully_shaded(&self) -> bool {
        !self.is_animated
            && self.unread.is_empty()
            && self.foreign_extensions().all(|(name, _)| !name.starts_with("KHR_materials_"))
    }

    fn foreign_extensions(&self) -> impl Iterator<Item = (&String, &Value)> {
        let extensions = self.json["extensions"].as_object().into_iter().flatten();
        extensions.filter(|(name, _)| !terms::is_shaded(name))
    }

    /// Whether one glTF material could stand for both.
    pub fn is_like(&self, other: &Self) -> bool {
        let same_map = |(a, b): (&Map, &Map)| a.kind == b.kind && a.reads_like(b);
        (&self.factors, &self.layers, self.alpha_mode, self.double_sided)
            == (&other.factors, &other.layers, other.alpha_mode, other.double_sided)
            && (self.key.vertex_colors, self.maps.len())
                == (other.key.vertex_colors, other.maps.len())
            && self.maps.iter().zip(&other.maps).all(same_map)
            && self.json["extras"] == other.json["extras"]
            && self.foreign_extensions().eq(other.foreign_extensions())
            && (self.key == other.key
                || [self, other].iter().all(|it| !it.is_animated && it.unread.is_empty()))
    }

    /// Multiplies a factor's first components. None grows past 1, where glTF's ranges end.
    pub fn scale(&mut self, factor: Factor, by: &[f32]) {
        for (value, by) in self.factors.get_mut(&factor).into_iter().flatten().zip(by) {
            *value = ((*value * by).min(value.max(1.0)) * 1e4).round() / 1e4;
        }
    }

    /// Puts a map's mean into the factors that it multiplies.
    pub fn drop_map(&mut self, kind: MapKind, mean: [f32; 4]) {
        self.maps.retain(|map| map.kind != kind);
        kind.scales().iter().for_each(|&(factor, first)| self.scale(factor, &mean[first..]));
        let own = match kind {
            MapKind::Normal => Factor::NormalScale,
            MapKind::Occlusion => Factor::OcclusionStrength,
            MapKind::ClearcoatNormal => Factor::ClearcoatNormalScale,
            _ => return,
        };
        self.reset(own);
    }

    pub fn drop_layer(&mut self, layer: Layer) {
        self.layers.retain(|&it| it != layer);
        self.maps.retain(|map| map.kind.layer() != Some(layer));
        self.factors.retain(|factor, _| factor.layer() != Some(layer));
    }

    pub fn make_opaque(&mut self) {
        self.alpha_mode = AlphaMode::Opaque;
        self.reset(Factor::AlphaCutoff);
    }

    /// Leaves the base colour to the vertex colours, which the mesh must then have. It must be opaque.
    pub fn paint(&mut self) {
        self.maps.retain(|map| map.kind != MapKind::BaseColor);
        self.reset(Factor::BaseColor);
        (self.key.vertex_colors, self.is_painted) = (true, true);
    }

    fn reset(&mut self, factor: Factor) {
        self.factors.entry(factor).and_modify(|it| *it = factor.default().to_vec());
    }

    /// The file's JSON with all that has changed, but for reduced textures.
    fn edited_json(&self, source: &Self) -> Checked<Value> {
        let mut json = Value::clone(&self.json);
        for place in source
            .maps
            .iter()
            .filter(|it| self.map(it.kind).is_none())
            .filter_map(|it| it.kind.place(&source.layers))
        {
            let mut keys = place.keys();
            let last = keys.pop().unwrap_or_default();
            glb::remove(keys.into_iter().fold(&mut json, |json, key| &mut json[key]), last);
        }
        let dropped = source.layers.iter().filter(|it| !self.layers.contains(it));
        for name in dropped.flat_map(|it| it.extensions()).chain(&[super::levels::EXTENSION]) {
            glb::remove_nested(&mut json, "extensions", name);
        }
        if self.alpha_mode != source.alpha_mode {
            ["alphaMode", "alphaCutoff"].iter().for_each(|key| drop(glb::remove(&mut json, key)));
        }
        for (&factor, value) in &self.factors {
            if read_factor(&json, factor, &self.layers, "")? != *value {
                // By way of its text, so that 0.1 is not written as 0.10000000149.
                let numbers = Vec::from_iter(
                    value.iter().map(|it| json!(it.to_string().parse::<f64>().ok())),
                );
                *factor.place(&self.layers).of_mut(&mut json) =
                    if let [one] = &numbers[..] { one.clone() } else { json!(numbers) };
            }
        }
        Ok(json)
    }
}

/// Adds levels' materials to a document: one for all that are alike, and each smaller image once.
pub struct Wardrobe {
    materials: Vec<Material>,
    /// Each with its index in `images`, and then that in `textures` for each of the file's.
    reduced: Vec<(Arc<Texture>, usize, Vec<[usize; 2]>)>,
}

impl Wardrobe {
    pub fn new(sources: &[Material]) -> Self {
        Self { materials: sources.to_vec(), reduced: Vec::new() }
    }

    /// `material`, a version of `source`, as the document now holds it. A new one gets `suffix` after
    /// its name.
    pub fn add(
        &mut self,
        builder: &mut Builder,
        [source, material]: [&Material; 2],
        suffix: &str,
    ) -> Checked<Material> {
        // A variant has no way to name the default material.
        let serves = |it: &&Material| {
            it.is_like(material) && (it.key.index.is_some() || source.key.index.is_none())
        };
        if let Some(known) = self.materials.iter().find(serves) {
            return Ok(known.clone());
        }
        let (mut json, mut added) = (material.edited_json(source)?, material.clone());
        for map in added.maps.iter_mut().filter(|map| map.is_reduced) {
            let Some(place) = map.kind.place(&material.layers) else { continue };
            map.index = self.texture(builder, map)?;
            place.of_mut(&mut json)["index"] = json!(map.index);
        }
        rename(&mut json, suffix);
        added.key.index = Some(builder.push("materials", json));
        self.materials.push(added.clone());
        Ok(added)
    }

    fn texture(&mut self, builder: &mut Builder, map: &Map) -> Checked<usize> {
        let known = self.reduced.iter().position(|(it, ..)| Arc::ptr_eq(it, &map.texture));
        if known.is_none() {
            let view = builder.push_view(&png(&map.texture)?, json!({}));
            let image =
                builder.push("images", json!({ "bufferView": view, "mimeType": "image/png" }));
            self.reduced.push((map.texture.clone(), image, Vec::new()));
        }
        let at = known.unwrap_or(self.reduced.len() - 1);
        let (_, image, textures) = &mut self.reduced[at];
        if let Some(&[_, texture]) = textures.iter().find(|[own, _]| *own == map.index) {
            return Ok(texture);
        }
        let mut texture = json!({ "source": image });
        if let Some(sampler) = builder.json["textures"][map.index].get("sampler") {
            texture["sampler"] = sampler.clone();
        }
        let texture = builder.push("textures", texture);
        textures.push([map.index, texture]);
        Ok(texture)
    }
}

/// Without loss, so that what is drawn is what was measured.
fn png(texture: &Texture) -> Checked<Vec<u8>> {
    use image::codecs::png::{CompressionType, FilterType, PngEncoder};
    let mut image = image::DynamicImage::from(texture.levels[0].clone());
    if texture.levels[0].pixels().all(|texel| texel[3] == u8::MAX) {
        image = image.into_rgb8().into();
    }
    let mut bytes = Cursor::new(Vec::new());
    let encoder =
        PngEncoder::new_with_quality(&mut bytes, CompressionType::Default, FilterType::Adaptive);
    image.write_with_encoder(encoder).map_err(Fault::whole)?;
    Ok(bytes.into_inner())
}
