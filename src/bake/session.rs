//! What every stage of a bake works from.

use crate::asset::Model;
use crate::error::{Error, Result};
use crate::lod::{self, Slot, Workload};
use crate::render::{Drawable, Mesh, Program, Renderer};
use crate::scene::{
    Camera, Code, CostProfile, Elevation, Framing, PairSearch, Scene, Settings, ShaderForm, Source,
    View,
};
use crate::shader::Target;
use crate::simplify::mesh::{Care, Constraints, Goal};
use crate::simplify::shader::Probe;

pub struct Session<'a> {
    pub scene: Scene,
    pub settings: Settings,
    pub profile: CostProfile,
    pub elevation: Elevation,
    pub constraints: Constraints,
    pub slots: Vec<Slot>,
    pub renderer: &'a Renderer,
    mesh: Mesh,
    programs: Vec<Program>,
}

impl<'a> Session<'a> {
    pub fn new(
        mut scene: Scene,
        settings: Settings,
        constraints: Constraints,
        renderer: &'a Renderer,
    ) -> Result<Self> {
        if settings.shaders == ShaderForm::Gltf {
            let refused = [
                (settings.search == PairSearch::Interleaved, "the interleaved search"),
                (settings.target.is_some(), "a target"),
            ];
            if let Some((_, what)) = refused.into_iter().find(|&(is_asked, _)| is_asked) {
                return Err(Error::Options(format!("{what} needs `--shaders code`")));
            }
            scene.require_plain_gltf()?;
        }
        if settings.target.is_none() {
            let warning = |(material, source): (usize, &Source)| {
                let excess = scene.shadings[material].excess(
                    source.shader.as_ref(),
                    &Code::plain(&source.wgsl),
                    &Target::webgpu(),
                )?;
                Some(format!(
                    "{} takes {excess} on WebGPU; `--target` splits it",
                    scene.shader_of(material)
                ))
            };
            let warnings = Vec::from_iter(scene.sources.iter().enumerate().filter_map(warning));
            scene.warnings.extend(warnings);
        }
        let profile = settings.cost_profile();
        scene.weigh(&profile);
        Ok(Self {
            slots: lod::slots(
                settings.lens(),
                settings.levels,
                settings.max_error,
                settings.exponent,
            ),
            elevation: settings.check().map_err(Error::Options)?,
            mesh: renderer.upload(&scene.asset.model),
            programs: renderer.source_programs(&scene)?,
            scene,
            settings,
            profile,
            constraints,
            renderer,
        })
    }

    pub fn source(&self) -> Drawable<'_> {
        Drawable { mesh: &self.mesh, programs: &self.programs }
    }

    /// The view that people are shown.
    pub fn portrait(&self, framing: Framing) -> Camera {
        Camera::new(&self.scene.world().place(vec![View::portrait()])[0], framing)
    }

    pub fn goal<'b>(&'b self, sizes: &'b [f64]) -> Goal<'b> {
        let Self { settings, elevation, constraints, .. } = self;
        Goal {
            lens: settings.lens(),
            elevation: *elevation,
            sizes,
            constraints,
            seed: settings.seed,
            care: Care::of_chain(settings.quality),
            branch: None,
        }
    }

    /// For a shader search on a mesh at a slot's size, which starts from the choice `parent`.
    pub fn probe(&self, slot: usize, model: Model, parent: usize) -> Probe<'static> {
        let framing = self.slots[slot].framing;
        let workloads =
            Workload::of(&model, &self.scene.shadings, &[framing], self.profile.block).remove(0);
        let profile = self.profile.clone();
        let price =
            Box::new(move |material: usize, cost| workloads[material].price(cost, &profile));
        Probe { model, framing, elevation: self.elevation, parent, price }
    }
}
