//! A bundle's material with values bound to it, and its parameter stages.

use std::sync::Arc;

use super::{Bindings, Bundle, MANIFEST};
use crate::asset::Asset;
use crate::error::{Error, Result};
use crate::scene::{
    Code, Images, Sample, ShaderKind, Shading, TextureSource, check_value, constant_channels,
    decode_texture,
};
use crate::shader::{Folded, Interface, LANES, ParameterStage, ShaderError, Values};
use crate::text::unknown;

/// The most samples that a parameter stage runs on.
const MAX_SAMPLES: usize = 1 << 16;

/// One of a bundle's materials, whose uniforms and textures can be changed. Its
/// [`parameters`](Self::parameters) then let every level follow, without a new bake.
///
/// The bundle's errors hold for the scene's own values, and for any within its ranges. Levels that
/// are [plain glTF materials](crate::ShaderForm::Gltf) have their own values, and do not follow.
#[derive(Clone)]
pub struct BoundMaterial<'a> {
    bundle: &'a Bundle,
    number: usize,
    /// That of level 0.
    interface: Interface,
    samples: Arc<[Sample]>,
    pub(crate) shading: Shading,
}

impl Bundle {
    /// Binds each of the manifest's materials as it was baked. This reads the model and every
    /// texture, and needs no graphics adapter.
    ///
    /// # Errors
    ///
    /// If the bundle is damaged.
    pub fn materials(&self) -> Result<Vec<BoundMaterial<'_>>> {
        self.bind(&self.model()?)
    }

    pub(crate) fn bind(&self, model: &Asset) -> Result<Vec<BoundMaterial<'_>>> {
        let (listed, fault) = (&self.manifest.materials, |message: String| {
            Error::input(&self.path(MANIFEST), message)
        });
        let drawn = model.materials.iter().map(|it| (it.key.index, it.key.vertex_colors));
        if !drawn.eq(listed.iter().map(|it| (it.index, it.vertex_colors))) {
            return Err(fault("materials: are not the ones that the model draws with".to_owned()));
        }
        let mut images = Images::default();
        let bind = |(number, (listed, material)): (usize, (&super::Material, _))| {
            let own = if listed.wiring.kind == ShaderKind::Gltf {
                Shading::gltf(material)
            } else {
                Shading::new(material, Default::default())
            };
            let mut shading =
                Shading { wiring: listed.wiring.clone(), values: listed.uniforms.clone(), ..own };
            let source = &self.manifest.levels[0].shaders[number];
            let interface = shading
                .wiring
                .interface(&self.shader(source)?)
                .map_err(|error| self.blame(source, error))?;
            for source in listed.wiring.textures.values() {
                let TextureSource::Images { images: paths, .. } = source else { continue };
                for path in paths {
                    images.files.insert(path.clone(), self.file(path)?);
                }
            }
            for slot in &interface.textures {
                images
                    .bind(&mut shading, material, slot)
                    .map_err(|message| fault(format!("materials[{number}]: {message}")))?;
            }
            let samples =
                listed.samples.as_deref().map_or(Ok(Sample::blank()), |path| self.samples(path))?;
            Ok(BoundMaterial { bundle: self, number, interface, samples, shading })
        };
        listed.iter().zip(&model.materials).enumerate().map(bind).collect()
    }

    fn samples(&self, path: &str) -> Result<Arc<[Sample]>> {
        let (bytes, block) = (self.file(path)?, LANES * size_of::<Sample>());
        if bytes.is_empty()
            || bytes.len() % block != 0
            || bytes.len() > MAX_SAMPLES * size_of::<Sample>()
        {
            return Err(Error::input(
                &self.path(path),
                format!("must hold up to {MAX_SAMPLES} samples, in lots of {block} bytes"),
            ));
        }
        let floats: Vec<f32> =
            bytes.as_chunks().0.iter().map(|&it| f32::from_le_bytes(it)).collect();
        Ok(bytemuck::cast_slice(&floats).into())
    }
}

impl BoundMaterial<'_> {
    /// Sets a uniform by its path, such as `params.tint`. Matrices go by columns.
    ///
    /// # Errors
    ///
    /// If there is no such uniform, the value is not of its type, or the simpler shaders have its
    /// value built in: it is [folded](super::Material::folded), or decides a branch or a loop.
    pub fn set_uniform(&mut self, path: &str, value: &[f64]) -> Result<()> {
        let (interface, shading) = (&self.interface, &mut self.shading);
        let ty = interface
            .type_at(path)
            .ok_or_else(|| Error::Options(unknown("uniform", path, interface.paths())))?;
        check_value(path, ty, value).map_err(Error::Options)?;
        let unchanged =
            shading.values.get(path).map_or(value.iter().all(|&it| it == 0.0), |old| old == value);
        if !unchanged && shading.wiring.fixed.iter().any(|it| it == path) {
            return Err(Error::Options(format!(
                "`{path}` decides a branch or a loop; to change it, give it a range and bake again"
            )));
        }
        if !unchanged && self.bundle.manifest.materials[self.number].folded.uniforms.contains(path)
        {
            return Err(Error::Options(format!(
                "`{path}` is built into the specialised shaders; to change it, bake again with a range for it or without specialising"
            )));
        }
        shading.wiring.ranges.remove(path);
        shading.values.insert(path.to_owned(), value.to_vec());
        Ok(())
    }

    /// Sets a texture by its name in the shader, to image files as a scene file would give
    /// them. They are sRGB if the texture that they replace is.
    ///
    /// # Errors
    ///
    /// If there is no such texture, the images do not make one of its shape, or they
    /// change a [folded](super::Material::folded) channel.
    pub fn set_texture(&mut self, name: &str, images: &[&[u8]]) -> Result<()> {
        let textures = &self.interface.textures;
        let slot = textures.iter().find(|it| it.slot.name == name);
        let slot = slot.ok_or_else(|| {
            Error::Options(unknown("texture", name, textures.iter().map(|it| &it.slot.name)))
        })?;
        let old = self.shading.textures.get(name);
        let new = decode_texture(slot, images, old.is_some_and(|it| it[0].srgb))
            .map_err(Error::Options)?;
        let [before, after] = [old.unwrap_or(&new), &new].map(|it| constant_channels(slot, it));
        let folded = &self.bundle.manifest.materials[self.number].folded.channels;
        let changed =
            (0..4).filter(|&at| before[at] != after[at]).map(|at| Folded::channel(name, at));
        if let Some(channel) = changed.into_iter().find(|it| folded.contains(it)) {
            return Err(Error::Options(format!(
                "`{channel}` was the same at every texel, and is built into the specialised shaders; keep it so, or bake again without specialising"
            )));
        }
        self.shading.textures.insert(name.to_owned(), new);
        Ok(())
    }

    /// Runs the parameter stage of one of this material's shaders, which the manifest describes by
    /// `bindings`: a level's, or a transition's. The result takes the place of
    /// [`Bindings::parameters`].
    ///
    /// # Errors
    ///
    /// If the stage is damaged, or is another material's.
    pub fn parameters(&self, bindings: &Bindings) -> Result<Values> {
        let Some(stage) = self.stage(bindings)? else { return Ok(bindings.parameters.clone()) };
        let shading = self.shading.with_layout(&bindings.layout);
        let mut parameters = shading.parameters(&stage, &self.samples, &shading.values);
        parameters.retain(|path, _| bindings.parameters.contains_key(path));
        Ok(parameters)
    }

    fn stage(&self, bindings: &Bindings) -> Result<Option<ParameterStage>> {
        let block = bindings
            .parameters
            .keys()
            .next()
            .and_then(|path| path.split('.').next())
            .unwrap_or_default();
        bindings.parameter_stage.iter().try_fold(None, |stage, path| {
            let stage = ParameterStage::then(stage, &self.bundle.shader(path)?, block);
            let checked = stage.and_then(|stage| {
                if stage.interfaces().any(|it| !it.restored().is_empty()) {
                    return Err(ShaderError::invalid(
                        "a parameter stage has no intermediate targets",
                    ));
                }
                stage.interfaces().try_for_each(|it| self.shading.check(it)).map(|()| stage.clone())
            });
            checked.map(Some).map_err(|error| self.bundle.blame(path, error))
        })
    }

    /// One of its shaders, as the bundle has it.
    pub(crate) fn code(&self, path: &str, bindings: &Bindings) -> Result<Code> {
        let stage = self.stage(bindings)?.map(|stage| (Arc::new(stage), self.samples.clone()));
        Ok(Code { wgsl: self.bundle.shader(path)?, parameters: bindings.parameters.clone(), stage })
    }

    /// Its place among the manifest's materials, and so among each level's shaders.
    pub fn index(&self) -> usize {
        self.number
    }
}
