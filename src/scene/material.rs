//! Binds a glTF material to the built-in shader.

use std::collections::BTreeMap;

use crate::asset::{AlphaMode, Map, MapKind, Material};
use crate::shader::{Interface, Resources, Shader, ShaderError, Values};

pub const GLTF_WGSL: &str = concat!(
    include_str!("../../shaders/material/surface.wgsl"),
    include_str!("../../shaders/material/gltf.wgsl"),
    include_str!("../../shaders/material/lighting.wgsl"),
    include_str!("../../shaders/material/forward.wgsl"),
);

/// A shader, what it reads, and the fixed-function state that it is drawn with.
#[derive(Clone)]
pub struct Shading {
    /// As an engine would compile it: without the features that the material lacks.
    pub shader: Shader,
    /// The material's uniforms.
    pub values: Values,
    /// The maps, under the names of both their textures and their samplers.
    pub maps: BTreeMap<String, Map>,
    pub alpha_mode: AlphaMode,
    pub double_sided: bool,
}

impl Shading {
    pub fn gltf(material: &Material) -> Result<Self, ShaderError> {
        let mut values = Values::from(
            [
                ("base_color", &material.base_color[..]),
                ("emissive", &material.emissive),
                ("metallic", &[material.metallic]),
                ("roughness", &[material.roughness]),
                ("normal_scale", &[material.normal_scale]),
                ("occlusion_strength", &[material.occlusion_strength]),
                ("alpha_cutoff", &[material.alpha_cutoff]),
            ]
            .map(|(name, value)| (format!("material.{name}"), value.to_vec())),
        );
        let mut maps = BTreeMap::new();
        for map in &material.maps {
            let name = map_name(map.kind);
            for (axis, row) in ["u", "v"].into_iter().zip(map.transform.into_iter().flatten()) {
                values.insert(format!("material.{name}_transform.{axis}"), row.to_vec());
            }
            maps.extend(["map", "sampler"].map(|role| (format!("{name}_{role}"), map.clone())));
        }
        Ok(Self {
            shader: Shader::import(GLTF_WGSL, &overrides(material))?,
            values,
            maps,
            alpha_mode: material.alpha_mode,
            double_sided: material.double_sided,
        })
    }

    /// What is bound to each of an interface's textures and samplers.
    pub fn resources(&self, interface: &Interface) -> Resources {
        Resources {
            textures: interface
                .textures
                .iter()
                .map(|it| Some(self.maps.get(&it.name)?.texture.clone()))
                .collect(),
            samplers: interface
                .samplers
                .iter()
                .map(|it| Some(self.maps.get(&it.name)?.sampler))
                .collect(),
        }
    }
}

/// The values of [`GLTF_WGSL`]'s overrides for a material.
pub fn overrides(material: &Material) -> BTreeMap<String, f64> {
    let switches = [
        ("vertex_colors", material.key.vertex_colors),
        ("double_sided", material.double_sided),
        ("alpha_mask", material.alpha_mode == AlphaMode::Mask),
        ("alpha_blend", material.alpha_mode == AlphaMode::Blend),
        ("occlusion_is_packed", occlusion_is_packed(material)),
    ];
    let mut overrides = BTreeMap::from(switches.map(|(name, on)| (name.to_owned(), f64::from(on))));
    for map in &material.maps {
        let name = map_name(map.kind);
        overrides.insert(format!("{name}_set"), map.uv_set as f64);
        overrides.insert(format!("{name}_transformed"), map.transform.is_some().into());
    }
    overrides
}

fn map_name(kind: MapKind) -> &'static str {
    match kind {
        MapKind::BaseColor => "base_color",
        MapKind::MetallicRoughness => "metallic_roughness",
        MapKind::Normal => "normal",
        MapKind::Occlusion => "occlusion",
        MapKind::Emissive => "emissive",
    }
}

fn occlusion_is_packed(material: &Material) -> bool {
    let maps = material.map(MapKind::Occlusion).zip(material.map(MapKind::MetallicRoughness));
    maps.is_some_and(|(a, b)| {
        std::sync::Arc::ptr_eq(&a.texture, &b.texture)
            && (a.sampler, a.uv_set, a.transform) == (b.sampler, b.uv_set, b.transform)
    })
}
