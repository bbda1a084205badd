//! The metallic-roughness material as data.

use std::sync::Arc;

use gltf::json::extensions::texture::TextureTransform;
use gltf::json::material as schema;
use serde::Deserialize;

use super::document::Document;
use super::fault::{Checked, Fault, finite, known};
use super::glb::index;
use super::texture::{Decoder, Sampler, Texture};

/// What decides a primitive's shader. Engines compile one for each such combination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaterialKey {
    /// The glTF material; `None` is the default material.
    pub index: Option<usize>,
    pub vertex_colors: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AlphaMode {
    Opaque,
    Mask,
    Blend,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapKind {
    BaseColor,
    MetallicRoughness,
    Normal,
    Occlusion,
    Emissive,
}

impl MapKind {
    pub const ALL: [Self; 5] =
        [Self::BaseColor, Self::MetallicRoughness, Self::Normal, Self::Occlusion, Self::Emissive];

    pub fn name(self) -> &'static str {
        ["base_color", "metallic_roughness", "normal", "occlusion", "emissive"][self as usize]
    }

    /// Where a material's JSON holds this map.
    fn pointer(self) -> &'static str {
        match self {
            Self::BaseColor => "/pbrMetallicRoughness/baseColorTexture",
            Self::MetallicRoughness => "/pbrMetallicRoughness/metallicRoughnessTexture",
            Self::Normal => "/normalTexture",
            Self::Occlusion => "/occlusionTexture",
            Self::Emissive => "/emissiveTexture",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Map {
    pub kind: MapKind,
    /// Index into the file's `textures`.
    pub index: usize,
    pub texture: Arc<Texture>,
    pub sampler: Sampler,
    /// 0 or 1.
    pub uv_set: usize,
    /// The two rows of `KHR_texture_transform`'s matrix, unless it is the identity.
    pub transform: Option<[[f32; 3]; 2]>,
}

#[derive(Clone, Debug)]
pub struct Material {
    pub key: MaterialKey,
    pub name: Option<String>,
    pub base_color: [f32; 4],
    pub metallic: f32,
    pub roughness: f32,
    pub emissive: [f32; 3],
    pub normal_scale: f32,
    pub occlusion_strength: f32,
    pub alpha_mode: AlphaMode,
    pub alpha_cutoff: f32,
    pub double_sided: bool,
    pub maps: Vec<Map>,
    /// The UV set that tangents follow, if its shader needs tangents.
    pub tangent_uv_set: Option<usize>,
}

impl Material {
    pub fn map(&self, kind: MapKind) -> Option<&Map> {
        self.maps.iter().find(|map| map.kind == kind)
    }
}

pub fn read(document: &Document, key: MaterialKey, decoder: &mut Decoder) -> Checked<Material> {
    let default = schema::Material::default();
    let source = key.index.map_or(&default, |index| &document.materials[index]);
    let at = format!("materials[{}]", key.index.unwrap_or(0));
    let mut maps = Vec::new();
    if let Some(index) = key.index {
        for kind in MapKind::ALL {
            maps.extend(read_map(document, index, kind, decoder)?);
        }
    }
    let pbr = &source.pbr_metallic_roughness;
    let material = Material {
        key,
        name: source.name.clone(),
        base_color: pbr.base_color_factor.0,
        metallic: pbr.metallic_factor.0,
        roughness: pbr.roughness_factor.0,
        emissive: source.emissive_factor.0,
        normal_scale: source.normal_texture.as_ref().map_or(1.0, |map| map.scale),
        occlusion_strength: source.occlusion_texture.as_ref().map_or(1.0, |map| map.strength.0),
        alpha_mode: match known(&source.alpha_mode, &format!("{at}.alphaMode"))? {
            schema::AlphaMode::Opaque => AlphaMode::Opaque,
            schema::AlphaMode::Mask => AlphaMode::Mask,
            schema::AlphaMode::Blend => AlphaMode::Blend,
        },
        alpha_cutoff: source.alpha_cutoff.map_or(0.5, |cutoff| cutoff.0),
        double_sided: source.double_sided,
        tangent_uv_set: maps.iter().find(|map| map.kind == MapKind::Normal).map(|map| map.uv_set),
        maps,
    };
    let Material { metallic, roughness, normal_scale, occlusion_strength, alpha_cutoff, .. } =
        material;
    let scalars = [metallic, roughness, normal_scale, occlusion_strength, alpha_cutoff];
    finite(scalars.iter().chain(&material.base_color).chain(&material.emissive), &at)?;
    Ok(material)
}

fn read_map(
    document: &Document,
    material: usize,
    kind: MapKind,
    decoder: &mut Decoder,
) -> Checked<Option<Map>> {
    let json = document.json["materials"][material].pointer(kind.pointer());
    let Some(json) = json.filter(|json| !json.is_null()) else { return Ok(None) };
    let at = format!("materials[{material}]{}", kind.pointer().replace('/', "."));
    let transform = match json["extensions"].get("KHR_texture_transform") {
        Some(json) => TextureTransform::deserialize(json)
            .map_err(|error| Fault::new(format!("{at}.extensions.KHR_texture_transform"), error))?,
        None => TextureTransform::default(),
    };
    let uv_set =
        transform.tex_coord.map(|set| set as usize).or(index(&json["texCoord"])).unwrap_or(0);
    if uv_set > 1 {
        return Err(Fault::new(at, format!("uses TEXCOORD_{uv_set}; lodsmith reads sets 0 and 1")));
    }
    let (sin, cos) = transform.rotation.0.sin_cos();
    let ([x, y], [u, v]) = (transform.scale.0, transform.offset.0);
    let rows = [[cos * x, sin * y, u], [-sin * x, cos * y, v]];
    finite(rows.as_flattened(), &at)?;
    let transform = (rows != [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]).then_some(rows);
    let index = index(&json["index"]).ok_or_else(|| Fault::new(&at, "names no texture"))?;
    let srgb = matches!(kind, MapKind::BaseColor | MapKind::Emissive);
    let (texture, sampler) = decoder.texture(document, index, srgb, &format!("{at}.index"))?;
    Ok(Some(Map { kind, index, texture, sampler, uv_set, transform }))
}
