//! The terms of glTF's material and of its extensions, and where a material's JSON holds them.

use serde_json::Value;

/// What an extension adds to the metallic-roughness material, or puts in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    Clearcoat,
    Sheen,
    Specular,
    Transmission,
    SpecularGlossiness,
    Unlit,
}

impl Layer {
    pub const ALL: [Self; 6] = [
        Self::Clearcoat,
        Self::Sheen,
        Self::Specular,
        Self::Transmission,
        Self::SpecularGlossiness,
        Self::Unlit,
    ];

    /// The switch of the built-in shader.
    pub fn switch(self) -> &'static str {
        [
            "has_clearcoat",
            "has_sheen",
            "has_specular",
            "has_transmission",
            "is_specular_glossiness",
            "is_unlit",
        ][self as usize]
    }

    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Clearcoat => &[CLEARCOAT],
            Self::Sheen => &[SHEEN],
            Self::Specular => &[SPECULAR, IOR],
            Self::Transmission => &[TRANSMISSION, VOLUME],
            Self::SpecularGlossiness => &[GLOSSY],
            Self::Unlit => &["KHR_materials_unlit"],
        }
    }

    /// The factor that turns it off when it is zero.
    pub(super) fn strength(self) -> Option<Factor> {
        match self {
            Self::Clearcoat => Some(Factor::Clearcoat),
            Self::Sheen => Some(Factor::SheenColor),
            Self::Transmission => Some(Factor::Transmission),
            _ => None,
        }
    }
}

const ROOT: &str = "";
const PBR: &str = "pbrMetallicRoughness";
const CLEARCOAT: &str = "KHR_materials_clearcoat";
const GLOSSY: &str = "KHR_materials_pbrSpecularGlossiness";
const IOR: &str = "KHR_materials_ior";
const SHEEN: &str = "KHR_materials_sheen";
const SPECULAR: &str = "KHR_materials_specular";
const TRANSMISSION: &str = "KHR_materials_transmission";
const VOLUME: &str = "KHR_materials_volume";
const EMISSIVE_STRENGTH: &str = "KHR_materials_emissive_strength";

/// Whether the built-in shader draws an extension of a material as its specification says.
pub fn is_shaded(extension: &str) -> bool {
    let of_a_layer = Layer::ALL.iter().any(|it| it.extensions().contains(&extension));
    extension == EMISSIVE_STRENGTH
        || of_a_layer && !Layer::Transmission.extensions().contains(&extension)
}

/// An object of a material, which is an extension unless it is one of the core's, and keys in it.
#[derive(Clone, Copy)]
pub(super) struct Place(&'static str, &'static [&'static str]);

impl Place {
    pub fn keys(self) -> Vec<&'static str> {
        let object: &[&str] = match self.0 {
            ROOT => &[],
            PBR => &[PBR],
            _ => &["extensions", self.0],
        };
        [object, self.1].concat()
    }

    pub fn of(self, material: &Value) -> &Value {
        self.keys().into_iter().fold(material, |json, key| &json[key])
    }

    /// It is made if it is absent. What leads to it must be objects, or absent.
    pub fn of_mut(self, material: &mut Value) -> &mut Value {
        self.keys().into_iter().fold(material, |json, key| &mut json[key])
    }

    fn layer(self) -> Option<Layer> {
        Layer::ALL.into_iter().find(|it| it.extensions().contains(&self.0))
    }

    /// Whether a material with these layers reads it.
    fn counts(self, layers: &[Layer]) -> bool {
        self.layer().is_none_or(|layer| layers.contains(&layer))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Factor {
    BaseColor,
    Metallic,
    Roughness,
    Emissive,
    NormalScale,
    OcclusionStrength,
    AlphaCutoff,
    EmissiveStrength,
    Clearcoat,
    ClearcoatRoughness,
    ClearcoatNormalScale,
    SheenColor,
    SheenRoughness,
    Specular,
    SpecularColor,
    Ior,
    Reflectance,
    Glossiness,
    Transmission,
    Thickness,
    AttenuationDistance,
    AttenuationColor,
}

/// Each with its name in the built-in shader, and its default.
const FACTORS: [(Factor, &str, Place, &[f32]); 22] = [
    (Factor::BaseColor, "base_color", Place(PBR, &["baseColorFactor"]), &[1.0; 4]),
    (Factor::Metallic, "metallic", Place(PBR, &["metallicFactor"]), &[1.0]),
    (Factor::Roughness, "roughness", Place(PBR, &["roughnessFactor"]), &[1.0]),
    (Factor::Emissive, "emissive", Place(ROOT, &["emissiveFactor"]), &[0.0; 3]),
    (Factor::NormalScale, "normal_scale", Place(ROOT, &["normalTexture", "scale"]), &[1.0]),
    (
        Factor::OcclusionStrength,
        "occlusion_strength",
        Place(ROOT, &["occlusionTexture", "strength"]),
        &[1.0],
    ),
    (Factor::AlphaCutoff, "alpha_cutoff", Place(ROOT, &["alphaCutoff"]), &[0.5]),
    (
        Factor::EmissiveStrength,
        "emissive_strength",
        Place(EMISSIVE_STRENGTH, &["emissiveStrength"]),
        &[1.0],
    ),
    (Factor::Clearcoat, "clearcoat", Place(CLEARCOAT, &["clearcoatFactor"]), &[0.0]),
    (
        Factor::ClearcoatRoughness,
        "clearcoat_roughness",
        Place(CLEARCOAT, &["clearcoatRoughnessFactor"]),
        &[0.0],
    ),
    (
        Factor::ClearcoatNormalScale,
        "clearcoat_normal_scale",
        Place(CLEARCOAT, &["clearcoatNormalTexture", "scale"]),
        &[1.0],
    ),
    (Factor::SheenColor, "sheen_color", Place(SHEEN, &["sheenColorFactor"]), &[0.0; 3]),
    (Factor::SheenRoughness, "sheen_roughness", Place(SHEEN, &["sheenRoughnessFactor"]), &[0.0]),
    (Factor::Specular, "specular", Place(SPECULAR, &["specularFactor"]), &[1.0]),
    (Factor::SpecularColor, "specular_color", Place(SPECULAR, &["specularColorFactor"]), &[1.0; 3]),
    (Factor::Ior, "ior", Place(IOR, &["ior"]), &[1.5]),
    (Factor::Reflectance, "reflectance", Place(GLOSSY, &["specularFactor"]), &[1.0; 3]),
    (Factor::Glossiness, "glossiness", Place(GLOSSY, &["glossinessFactor"]), &[1.0]),
    (Factor::Transmission, "transmission", Place(TRANSMISSION, &["transmissionFactor"]), &[0.0]),
    (Factor::Thickness, "thickness", Place(VOLUME, &["thicknessFactor"]), &[0.0]),
    (
        Factor::AttenuationDistance,
        "attenuation_distance",
        Place(VOLUME, &["attenuationDistance"]),
        &[1e30],
    ),
    (
        Factor::AttenuationColor,
        "attenuation_color",
        Place(VOLUME, &["attenuationColor"]),
        &[1.0; 3],
    ),
];

impl Factor {
    /// Those that a material with these layers has.
    pub fn of(layers: &[Layer]) -> impl Iterator<Item = Self> {
        FACTORS.iter().filter(|it| it.2.counts(layers)).map(|it| it.0)
    }

    pub fn name(self) -> &'static str {
        FACTORS[self as usize].1
    }

    pub fn layer(self) -> Option<Layer> {
        FACTORS[self as usize].2.layer()
    }

    pub(super) fn default(self) -> &'static [f32] {
        FACTORS[self as usize].3
    }

    pub(super) fn place(self, layers: &[Layer]) -> Place {
        match self {
            Self::BaseColor if layers.contains(&Layer::SpecularGlossiness) => {
                Place(GLOSSY, &["diffuseFactor"])
            }
            _ => FACTORS[self as usize].2,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapKind {
    BaseColor,
    MetallicRoughness,
    Normal,
    Occlusion,
    Emissive,
    Clearcoat,
    ClearcoatRoughness,
    ClearcoatNormal,
    SheenColor,
    SheenRoughness,
    Specular,
    SpecularColor,
    SpecularGlossiness,
    Transmission,
}

/// Factors that a map multiplies, each with the first of its channels.
type Scaled = &'static [(Factor, usize)];

/// Each with its name in the built-in shader.
const MAPS: [(MapKind, &str, Place, Scaled); 14] = [
    (
        MapKind::BaseColor,
        "base_color",
        Place(PBR, &["baseColorTexture"]),
        &[(Factor::BaseColor, 0)],
    ),
    (
        MapKind::MetallicRoughness,
        "metallic_roughness",
        Place(PBR, &["metallicRoughnessTexture"]),
        &[(Factor::Roughness, 1), (Factor::Metallic, 2)],
    ),
    (MapKind::Normal, "normal", Place(ROOT, &["normalTexture"]), &[]),
    (MapKind::Occlusion, "occlusion", Place(ROOT, &["occlusionTexture"]), &[]),
    (MapKind::Emissive, "emissive", Place(ROOT, &["emissiveTexture"]), &[(Factor::Emissive, 0)]),
    (
        MapKind::Clearcoat,
        "clearcoat",
        Place(CLEARCOAT, &["clearcoatTexture"]),
        &[(Factor::Clearcoat, 0)],
    ),
    (
        MapKind::ClearcoatRoughness,
        "clearcoat_roughness",
        Place(CLEARCOAT, &["clearcoatRoughnessTexture"]),
        &[(Factor::ClearcoatRoughness, 1)],
    ),
    (
        MapKind::ClearcoatNormal,
        "clearcoat_normal",
        Place(CLEARCOAT, &["clearcoatNormalTexture"]),
        &[],
    ),
    (
        MapKind::SheenColor,
        "sheen_color",
        Place(SHEEN, &["sheenColorTexture"]),
        &[(Factor::SheenColor, 0)],
    ),
    (
        MapKind::SheenRoughness,
        "sheen_roughness",
        Place(SHEEN, &["sheenRoughnessTexture"]),
        &[(Factor::SheenRoughness, 3)],
    ),
    (
        MapKind::Specular,
        "specular",
        Place(SPECULAR, &["specularTexture"]),
        &[(Factor::Specular, 3)],
    ),
    (
        MapKind::SpecularColor,
        "specular_color",
        Place(SPECULAR, &["specularColorTexture"]),
        &[(Factor::SpecularColor, 0)],
    ),
    (
        MapKind::SpecularGlossiness,
        "specular_glossiness",
        Place(GLOSSY, &["specularGlossinessTexture"]),
        &[(Factor::Reflectance, 0), (Factor::Glossiness, 3)],
    ),
    (
        MapKind::Transmission,
        "transmission",
        Place(TRANSMISSION, &["transmissionTexture"]),
        &[(Factor::Transmission, 0)],
    ),
];

impl MapKind {
    /// Those of the material without extensions.
    pub const CORE: [Self; 5] =
        [Self::BaseColor, Self::MetallicRoughness, Self::Normal, Self::Occlusion, Self::Emissive];

    pub fn all() -> impl Iterator<Item = Self> {
        MAPS.iter().map(|it| it.0)
    }

    pub fn name(self) -> &'static str {
        MAPS[self as usize].1
    }

    pub fn layer(self) -> Option<Layer> {
        MAPS[self as usize].2.layer()
    }

    pub fn scales(self) -> Scaled {
        MAPS[self as usize].3
    }

    pub(super) fn is_srgb(self) -> bool {
        use MapKind::*;
        matches!(self, BaseColor | Emissive | SheenColor | SpecularColor | SpecularGlossiness)
    }

    /// `None` if a material with these layers does not read it.
    pub(super) fn place(self, layers: &[Layer]) -> Option<Place> {
        let is_glossy = layers.contains(&Layer::SpecularGlossiness);
        match self {
            Self::BaseColor if is_glossy => Some(Place(GLOSSY, &["diffuseTexture"])),
            Self::MetallicRoughness if is_glossy => None,
            _ if self != Self::BaseColor && layers.contains(&Layer::Unlit) => None,
            _ => Some(MAPS[self as usize].2).filter(|it| it.counts(layers)),
        }
    }
}
