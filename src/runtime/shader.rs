//! One of a bundle's shaders, with all that a pipeline and its bindings need.

use std::collections::BTreeMap;

use nalgebra::Matrix4;
use serde::Serialize;

use super::binding::{ShaderBinding, describe};
use crate::asset::{AlphaMode, Vertex};
use crate::scene::{Code, LIGHTS, ShaderKind, Shading, Situation, TextureIds, fused};
use crate::shader::{BLEND, Interface, ShaderError, Unit, Values};

/// How a shader's colour meets what is behind it. A blended one writes no depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Blending {
    /// It replaces it.
    Opaque,
    /// By one, and one minus its alpha.
    Premultiplied,
    /// By its alpha, and one minus that.
    Straight,
}

/// One input of a vertex stage.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct VertexAttribute {
    /// Its location in the shader.
    pub location: u32,
    /// glTF's name for it, such as `TEXCOORD_0`.
    pub name: &'static str,
    /// Where it begins in a [vertex](crate::Primitive::vertices), in bytes.
    pub offset: usize,
    /// How many floats it has there.
    pub components: usize,
}

/// A camera and its lights, in the world. Matrices go by columns.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameValues {
    /// From the world to a camera that looks down -Z.
    pub view: [[f32; 4]; 4],
    /// To clip space, with depths from 0 to 1.
    pub projection: [[f32; 4]; 4],
    /// Of the image, in pixels.
    pub width: f32,
    /// Of point lights. The shaders that lodsmith supplies take only the first.
    pub light_positions: [[f32; 3]; LIGHTS],
    /// Their colours times candela. Default: dark.
    pub light_intensities: [[f32; 3]; LIGHTS],
    /// Where the lights' directions are taken from, for a shader that sees them as suns.
    pub center: [f32; 3],
    /// The environment's radiance above the horizon, which is level. Default: dark, as is the next.
    pub sky: [f32; 3],
    /// And below it.
    pub ground: [f32; 3],
    /// In seconds.
    pub time: f32,
    /// For a transition: the [weight](crate::Fade::weight) of the farther level.
    pub blend: f32,
}

impl Default for FrameValues {
    fn default() -> Self {
        let (identity, zero) = (Matrix4::identity().into(), [0.0; 3]);
        let (light_positions, light_intensities) = ([[0.0, 1.0, 0.0]; LIGHTS], [zero; LIGHTS]);
        Self {
            view: identity,
            projection: identity,
            width: 1.0,
            light_positions,
            light_intensities,
            center: zero,
            sky: zero,
            ground: zero,
            time: 0.0,
            blend: 0.0,
        }
    }
}

/// A shader of a level or a transition, bound to its material.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct BoundShader {
    /// Both stages. Colour comes out in linear light.
    #[serde(skip)]
    pub wgsl: String,
    /// The vertex one, then the fragment one.
    pub entry_points: [String; 2],
    /// The values of its overrides, as a pipeline takes them.
    pub constants: BTreeMap<String, f64>,
    /// What its vertex stage reads.
    pub attributes: Vec<VertexAttribute>,
    /// By group and binding.
    pub bindings: Vec<ShaderBinding>,
    /// How it is blended.
    pub blending: Blending,
    /// Whether back faces are drawn.
    pub double_sided: bool,
    /// If it writes a G-buffer: where that holds each member of a surface, as WGSL over `target0`,
    /// `target1` and so on.
    pub gbuffer: Option<BTreeMap<String, String>>,
    /// Whether it has no model matrix. Its roles are then given in the mesh's space, as if that were
    /// the world.
    pub in_mesh_space: bool,
    /// Whether it turns clip space upside down, so that its projection must too.
    pub flips_y: bool,
    /// What to draw in its place, in order, on a device that it does not fit. Empty if it fits the
    /// bundle's target. Each pass draws all of the material's primitives, without multisampling.
    #[serde(skip)]
    pub passes: Vec<BoundShader>,
    /// For such a pass: the [intermediate targets](crate::Resource::Saved) that it writes, by location.
    /// It is then drawn into those, over a cleared depth buffer, and not into the frame.
    pub saves: Vec<usize>,
    /// Otherwise the frame's targets that it writes. A pass has them at its locations from 0 on.
    pub outputs: Vec<u32>,
    #[serde(skip)]
    inner: Inner,
}

#[derive(Clone)]
struct Inner {
    shading: Shading,
    code: Code,
    interface: Interface,
    values: Values,
}

impl BoundShader {
    pub(super) fn new(
        shading: Shading,
        code: Code,
        ids: &mut TextureIds,
    ) -> Result<Self, ShaderError> {
        let (unit, wiring) = (Unit::wgsl(&code.wgsl)?, &shading.wiring);
        let interface = Interface::new(wiring.stages(&unit)?, None)?;
        shading.check(&interface)?;
        let attribute = |it: &crate::shader::Attribute| {
            let (name, floats) = &Vertex::ATTRIBUTES[wiring.attribute(it.location)?];
            Ok(VertexAttribute {
                location: it.location,
                name,
                offset: 4 * floats.start,
                components: floats.len(),
            })
        };
        let values = shading.bound(&shading.values, &code.parameters);
        Ok(Self {
            wgsl: code.wgsl.clone(),
            entry_points: interface.entry_points.clone(),
            constants: unit.constants(&shading.overrides(&code)).into_iter().collect(),
            attributes: interface.attributes.iter().map(attribute).collect::<Result<_, _>>()?,
            bindings: describe(&interface, &shading, &values, ids),
            blending: match (shading.alpha_mode, wiring.kind) {
                (AlphaMode::Blend, ShaderKind::Full) => Blending::Straight,
                (AlphaMode::Blend, _) => Blending::Premultiplied,
                _ => Blending::Opaque,
            },
            double_sided: shading.double_sided,
            gbuffer: wiring.gbuffer.clone(),
            in_mesh_space: !wiring.has_model(),
            flips_y: wiring.flips_y,
            passes: Vec::new(),
            saves: interface.saved(),
            outputs: interface.outputs(),
            inner: Inner { shading, code, interface, values },
        })
    }

    /// With lodsmith's lighting joined on, if it writes a G-buffer.
    pub(super) fn lit(&self, ids: &mut TextureIds) -> Result<Self, ShaderError> {
        let Inner { shading, code, .. } = &self.inner;
        let Some(wgsl) = fused(&code.wgsl, &shading.wiring, shading.overrides(code))? else {
            return Ok(self.clone());
        };
        Ok(Self {
            gbuffer: None,
            ..Self::new(shading.clone(), Code { wgsl, ..code.clone() }, ids)?
        })
    }

    /// The bytes of one of its blocks, for a mesh that `model` places in the world. `None` if
    /// `binding` is no block of this shader.
    pub fn block(
        &self,
        binding: &ShaderBinding,
        frame: &FrameValues,
        model: [[f32; 4]; 4],
    ) -> Option<Vec<u8>> {
        let Inner { shading, interface, values, .. } = &self.inner;
        let block = interface.blocks.iter().find(|it| it.slot.name == binding.name)?;
        let FrameValues {
            view,
            projection,
            light_positions,
            light_intensities,
            center,
            sky,
            ground,
            time,
            width: side,
            blend,
        } = *frame;
        let situation = Situation {
            model,
            view,
            projection,
            light_positions,
            light_intensities,
            zenith: [0.0, 1.0, 0.0],
            sky,
            ground,
            center,
            time,
            side,
        };
        let mut words = block.pack(values);
        shading.packer(block).write(&mut words, &shading.wiring.adapt(situation));
        block.locate(BLEND).into_iter().for_each(|(_, it)| it.write(&mut words, [blend.into()]));
        Some(words.into_iter().flat_map(u32::to_le_bytes).collect())
    }

    /// The data of one of its textures: layer by layer, each with its mip levels. `None` if
    /// `binding` is no texture of this shader.
    pub fn texels(&self, binding: &ShaderBinding) -> Option<Vec<u8>> {
        let slot = self.inner.interface.textures.iter().find(|it| it.slot.name == binding.name)?;
        Some(slot.texels(self.inner.shading.textures.get(&binding.name)?))
    }
}
