//! What an engine needs of a bundle: which level to draw, and its meshes and shaders. Nothing here
//! touches a GPU.

mod binding;
mod select;
mod shader;

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::asset::{Asset, Part, Placement};
use crate::bundle::{Bindings, BoundMaterial, Bundle, Level, MANIFEST, StoredLevel};
use crate::error::Result;
use crate::scene::{Code, TextureIds};
pub use binding::{BlockField, Resource, ShaderBinding};
pub use select::{Fade, Sight};
pub use shader::{Blending, BoundShader, FrameValues, VertexAttribute};

/// A bundle whose model and textures have been read.
pub struct LoadedBundle<'a> {
    bundle: &'a Bundle,
    asset: Asset,
    materials: Vec<BoundMaterial<'a>>,
    textures: RefCell<TextureIds>,
}

/// All that it takes to draw one level.
#[derive(Clone)]
#[non_exhaustive]
pub struct LoadedLevel {
    /// In the order to draw them in, once the blended ones are put last.
    pub primitives: Vec<Primitive>,
    /// For each of the manifest's materials.
    pub shaders: Vec<BoundShader>,
    /// For each, what blends into the next level's shader. `None` where there is no such thing.
    pub transitions: Vec<Option<BoundShader>>,
}

/// A triangle list with one material. A skin or morph targets have bent it into the rest pose.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Primitive {
    /// Its place among the level's shaders.
    pub material: usize,
    /// The same in each `KHR_materials_variants` variant, by name.
    pub variants: BTreeMap<String, usize>,
    /// Position, normal, tangent, two UV sets and colour, as [`VertexAttribute`]s place them.
    pub vertices: Vec<[f32; 18]>,
    /// Front faces run counter-clockwise, unless a transform mirrors them.
    pub indices: Vec<u32>,
    /// Into the source's coordinates, by columns. It is drawn once with each.
    pub transforms: Vec<[[f32; 4]; 4]>,
}

impl Bundle {
    /// Reads the model and every texture.
    ///
    /// # Errors
    ///
    /// If the bundle is damaged.
    pub fn load(&self) -> Result<LoadedBundle<'_>> {
        let asset = self.model()?;
        Ok(LoadedBundle {
            bundle: self,
            materials: self.bind(&asset)?,
            asset,
            textures: RefCell::default(),
        })
    }
}

impl<'a> LoadedBundle<'a> {
    /// The manifest's materials. What is set on them shows in the levels that are asked for afterwards.
    pub fn materials_mut(&mut self) -> &mut [BoundMaterial<'a>] {
        &mut self.materials
    }

    /// A level, with the parameters that its materials' present values give.
    ///
    /// # Errors
    ///
    /// If there is no such level, or its files are damaged.
    pub fn level(&self, number: usize) -> Result<LoadedLevel> {
        self.load(self.bundle.level(&self.asset, number)?, &self.bundle.manifest().levels[number])
    }

    /// Level 0 with the [specialised](crate::Manifest::specialized) shaders, or else with its own.
    ///
    /// # Errors
    ///
    /// If its files are damaged.
    pub fn specialized_level(&self) -> Result<LoadedLevel> {
        let manifest = self.bundle.manifest();
        self.load(
            self.bundle.level(&self.asset, 0)?,
            manifest.specialized.as_ref().unwrap_or(&manifest.levels[0]),
        )
    }

    fn load(&self, stored: StoredLevel, level: &Level) -> Result<LoadedLevel> {
        let shader = |material: &BoundMaterial| {
            let at = material.index();
            self.shader(&stored, material, (&level.shaders[at], &level.bindings[at]))
        };
        let transition = |material: &BoundMaterial| {
            let listed = level.transitions.get(material.index()).and_then(Option::as_ref);
            listed.map(|it| self.shader(&stored, material, (&it.shader, &it.bindings))).transpose()
        };
        Ok(LoadedLevel {
            primitives: stored.model.parts.iter().flat_map(|part| self.primitives(part)).collect(),
            shaders: self.materials.iter().map(shader).collect::<Result<_>>()?,
            transitions: self.materials.iter().map(transition).collect::<Result<_>>()?,
        })
    }

    /// As [`level`](Self::level), for an engine without a lighting pass: each shader that writes a
    /// G-buffer gets lodsmith's joined on, and writes a colour in one pass.
    ///
    /// # Errors
    ///
    /// As for `level`.
    pub fn lit_level(&self, number: usize) -> Result<LoadedLevel> {
        let mut level = self.level(number)?;
        for shader in level.shaders.iter_mut().chain(level.transitions.iter_mut().flatten()) {
            *shader = shader
                .lit(&mut self.textures.borrow_mut())
                .map_err(|error| self.bundle.blame(MANIFEST, error))?;
        }
        Ok(level)
    }

    fn shader(
        &self,
        level: &StoredLevel,
        material: &BoundMaterial,
        (path, bindings): (&str, &Bindings),
    ) -> Result<BoundShader> {
        let (shading, parameters) =
            (level.shading(material, bindings), material.parameters(bindings)?);
        let bind = |path: &str| {
            let code =
                Code { parameters: parameters.clone(), ..Code::plain(self.bundle.shader(path)?) };
            BoundShader::new(shading.clone(), code, &mut self.textures.borrow_mut())
                .map_err(|error| self.bundle.blame(path, error))
        };
        let mut shader = bind(path)?;
        shader.passes = bindings.passes.iter().map(|it| bind(&it.file)).collect::<Result<_>>()?;
        Ok(shader)
    }

    /// Instances that bend differently cannot share vertices.
    fn primitives(&self, part: &Part) -> Vec<Primitive> {
        let into_source = self.asset.bounds().normalization().try_inverse().unwrap_or_default();
        let primitive = |instances: &[Placement]| Primitive {
            material: part.material,
            variants: self
                .asset
                .variants()
                .into_iter()
                .map(|(name, at)| (name, part.material_in(at)))
                .collect(),
            vertices: bytemuck::cast_vec(part.bent(&instances[0])),
            indices: part.geometry.indices.clone(),
            transforms: instances
                .iter()
                .map(|it| (into_source * it.transform.matrix.cast()).cast::<f32>().into())
                .collect(),
        };
        part.poses[0]
            .chunks(if part.deforms() { 1 } else { part.transforms.len() })
            .map(primitive)
            .collect()
    }
}
