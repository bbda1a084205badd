//! How a material's shaders are fed. A scene file says it, and a bundle records it.

use std::collections::BTreeMap;

use naga::ShaderStage;
use serde::{Deserialize, Serialize};

use super::roles::{Role, Situation};
use crate::asset::{Sampler, Vertex};
use crate::shader::{Interface, ShaderError, Stages, Unit};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum ShaderKind {
    /// The built-in material.
    #[default]
    Gltf,
    Surface,
    Full,
}

/// The values that a uniform may take, component by component.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Range {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

impl Range {
    /// Grows to hold another.
    pub fn cover(&mut self, other: &Self) {
        self.min.iter_mut().zip(&other.min).for_each(|(own, other)| *own = own.min(*other));
        self.max.iter_mut().zip(&other.max).for_each(|(own, other)| *own = own.max(*other));
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase", untagged)]
pub enum TextureSource {
    /// By their paths in a bundle.
    Images { images: Vec<String>, srgb: bool },
    /// One of the glTF material's maps.
    Map { map: String },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Wiring {
    pub kind: ShaderKind,
    /// For a deferred pipeline: each member of `Surface` as WGSL over `target0`, `target1` and so on.
    pub gbuffer: Option<BTreeMap<String, String>>,
    /// For a text that has several of a stage.
    pub entry_points: [Option<String>; 2],
    /// The glTF attribute at each location.
    pub attributes: BTreeMap<u32, String>,
    /// Whether a mesh without tangents is given some, which follow its first UV set.
    pub needs_tangents: bool,
    /// By path, as are the ranges.
    pub roles: BTreeMap<String, Role>,
    /// Whether the vertex stage turns clip space upside down, so that the projection must too.
    pub flips_y: bool,
    pub ranges: BTreeMap<String, Range>,
    /// The uniforms whose values the simpler shaders have built in.
    pub fixed: Vec<String>,
    pub overrides: BTreeMap<String, f64>,
    /// By name, as are the samplers. One that is absent is linear and repeats.
    pub textures: BTreeMap<String, TextureSource>,
    pub samplers: BTreeMap<String, Sampler>,
}

pub(super) const FRAME_ROLES: [&str; 7] = [
    "view_projection",
    "camera_position",
    "light_position",
    "light_intensity",
    "zenith",
    "sky",
    "ground",
];
const OBJECT_ROLES: [&str; 3] = ["model", "normal_matrix", "handedness"];

/// Roles for members of a block that have their names.
pub(super) fn named_roles<'a>(
    block: &'a str,
    members: &'a [&str],
) -> impl Iterator<Item = (String, Role)> + 'a {
    members.iter().map(move |&name| (format!("{block}.{name}"), role(name)))
}

pub(super) fn role(name: &str) -> Role {
    Role::try_from(name.to_owned()).expect("lodsmith's own shaders use known roles")
}

impl Wiring {
    /// That of the built-in material.
    pub fn gltf() -> Self {
        Self::supplied(ShaderKind::Gltf, "frame", "object")
    }

    /// That of lodsmith's own entry points, whose blocks have these names.
    pub(super) fn supplied(kind: ShaderKind, frame: &str, object: &str) -> Self {
        Self {
            kind,
            attributes: (0..)
                .zip(Vertex::ATTRIBUTES)
                .map(|(location, (name, _))| (location, name.to_owned()))
                .collect(),
            roles: named_roles(frame, &FRAME_ROLES)
                .chain(named_roles(object, &OBJECT_ROLES))
                .collect(),
            ..Self::default()
        }
    }

    /// The index in [`Vertex::ATTRIBUTES`] of what feeds a location.
    pub fn attribute(&self, location: u32) -> Result<usize, ShaderError> {
        let index = Vertex::ATTRIBUTES
            .iter()
            .position(|(name, _)| self.attributes.get(&location).is_some_and(|it| it == name));
        index.ok_or_else(|| {
            ShaderError::invalid(format!("nothing feeds the attribute at location {location}"))
        })
    }

    /// A level's entry points.
    pub fn stages<'a>(&self, unit: &'a Unit) -> Result<Stages<'a>, ShaderError> {
        let entry = |stage, name: &Option<String>| {
            unit.entry(stage, None).or_else(|_| unit.entry(stage, name.as_deref()))
        };
        Ok([
            entry(ShaderStage::Vertex, &self.entry_points[0])?,
            entry(ShaderStage::Fragment, &self.entry_points[1])?,
        ])
    }

    /// What a level's text declares.
    pub fn interface(&self, wgsl: &str) -> Result<Interface, ShaderError> {
        Interface::new(self.stages(&Unit::wgsl(wgsl)?)?, None)
    }

    pub fn has_model(&self) -> bool {
        self.roles.values().any(|role| role.places_the_object())
    }

    /// A situation as these shaders need it.
    pub fn adapt(&self, situation: Situation) -> Situation {
        let situation = if self.has_model() { situation } else { situation.in_mesh_space() };
        if self.flips_y { situation.flipped() } else { situation }
    }
}
