//! A material's own shader: the text of level 0, and the graph that the other levels come from.

use super::profile::CostProfile;
use super::shading::Shading;
use super::wiring::ShaderKind;
use super::{deferred, supplied};
use crate::asset::{AlphaMode, Material};
use crate::shader::{Feeding, Finish, Import, Shader, ShaderCost, ShaderError, Stages, Values};

pub struct Source {
    pub wgsl: String,
    /// `None` if the graph cannot hold it. Then every level has this text.
    pub shader: Option<Shader>,
    /// The graph for any values of the uniforms, where `shader` has some built in.
    pub general: Option<Shader>,
    pub cost: ShaderCost,
    /// What no level simplifies, in sentences.
    pub kept: Vec<String>,
    /// The author's files, by name, where `wgsl` is a translation of them.
    pub originals: Vec<(String, Vec<u8>)>,
}

impl Source {
    /// The built-in material as an engine would compile it: without the features that it lacks.
    pub fn gltf(material: &Material, shading: &Shading) -> Self {
        let unit = supplied::gltf(shading.wiring.gbuffer.is_some());
        let import = Import { overrides: supplied::overrides(material), ..Import::default() };
        let source = unit.stages().and_then(|stages| Self::new(stages, None, shading, import));
        source.expect("the graph holds the built-in material")
    }

    /// `wgsl` is the text of both stages, unless they are in another language.
    pub fn authored(
        stages: Stages,
        wgsl: Option<&str>,
        shading: &Shading,
    ) -> Result<Self, ShaderError> {
        let overrides = shading.wiring.overrides.clone();
        let import = Import {
            overrides,
            keeps_layout: shading.wiring.kind == ShaderKind::Full,
            ..Import::default()
        };
        Self::new(stages, wgsl, shading, import)
    }

    /// A surface shader in the form that functions are made from. It keeps to the fragment stage and
    /// needs no parameter stage. `shading` is the material's as it is drawn, and becomes this form's.
    pub fn of_members(
        name: &str,
        text: &str,
        material: &Material,
        shading: &mut Shading,
    ) -> Result<Self, ShaderError> {
        let (unit, _) = supplied::surface(name, text, material, supplied::Pass::Members)?;
        (shading.wiring.gbuffer, shading.alpha_mode) =
            (Some(deferred::members_layout()), AlphaMode::Opaque);
        let import = Import {
            overrides: shading.wiring.overrides.clone(),
            keeps_layout: true,
            ..Import::default()
        };
        let mut source = Self::new(unit.stages()?, Some(unit.text()), shading, import)?;
        source.shader = source.shader.map(Shader::with_fixed_vertex_stage);
        Ok(source)
    }

    /// Prices it, and so all that are made from it.
    pub fn weigh(&mut self, profile: &CostProfile) {
        if let Some(shader) = &mut self.shader {
            *shader = shader.weighed(profile.weights());
            self.cost = shader.cost();
        }
        self.general = self.general.as_ref().map(|it| it.weighed(profile.weights()));
    }

    fn new(
        stages: Stages,
        wgsl: Option<&str>,
        shading: &Shading,
        import: Import,
    ) -> Result<Self, ShaderError> {
        let wiring = &shading.wiring;
        let lighting =
            wiring.gbuffer.as_ref().map(|layout| deferred::lighting(stages, layout)).transpose()?;
        let finish = match &lighting {
            Some(lighting) => Finish::Lit(lighting),
            None if wiring.kind == ShaderKind::Full && shading.alpha_mode == AlphaMode::Blend => {
                Finish::Straight
            }
            None => Finish::Premultiplied,
        };
        let read = |values: Option<&Values>| {
            let (ranged, roles) = (
                wiring.ranges.keys().cloned().collect(),
                shading.roles().map(|(path, _)| path).collect(),
            );
            Import {
                feeding: Feeding { values: values.cloned(), ranged, roles },
                finish,
                ..import.clone()
            }
            .read(stages)
        };
        let shader = match (read(Some(&shading.values)), wgsl) {
            // Deferred drawing needs the graph too, to join the lighting on.
            (Err(error), Some(wgsl)) if error.is_valid && lighting.is_none() => {
                let (place, why) = (
                    error.file.as_deref().unwrap_or("the shader"),
                    error.message.lines().next().unwrap_or_default(),
                );
                let kept = vec![format!("{place}: {why}, so the whole shader is kept")];
                return Ok(Self {
                    wgsl: wgsl.to_owned(),
                    shader: None,
                    general: None,
                    cost: ShaderCost::guessed(stages),
                    kept,
                    originals: Vec::new(),
                });
            }
            (shader, _) => shader?,
        };
        let general = (!shader.fixed().is_empty()).then(|| read(None));
        let wgsl = match wgsl {
            Some(wgsl) => wgsl.to_owned(),
            None => match &general {
                Some(Ok(general)) => general.emit(&Values::new()),
                Some(Err(error)) => return Err(error.clone()),
                None => shader.emit(&Values::new()),
            },
        };
        Ok(Self {
            wgsl,
            general: general.and_then(Result::ok),
            cost: shader.cost(),
            kept: shader.kept().to_vec(),
            shader: Some(shader),
            originals: Vec::new(),
        })
    }
}
