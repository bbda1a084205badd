//! What every stage of a bake works from.

use crate::asset::Model;
use crate::error::{Error, Result};
use crate::lod::{self, Slot, Workload};
use crate::render::{Drawable, Mesh, Program, Renderer};
use crate::scene::{
    Camera, CostProfile, Elevation, Framing, PairSearch, Scene, Settings, ShaderForm, View,
};
use crate::simplify::mesh::{Constraints, Goal};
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
            scene.require_plain_gltf()?;
            if settings.search == PairSearch::Interleaved {
                return Err(Error::Options(
                    "the interleaved search needs `--shaders code`".to_owned(),
                ));
            }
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
            branch: None,
        }
    }

    /// For a shader search on a mesh at a slot's size, which starts from the choice `parent`.
    pub fn probe(&self, slot: usize, model: Model, parent: usize) -> Probe<'static> {
        let framing = self.slots[slot].framing;
        let workloads =
            Workload::of(&model, &self.scene.shadings, &[framing], self.profile.block).remove(0);
        let price = Box::new(move |material: usize, cost| workloads[material].shading_cost(cost));
        Probe { model, framing, elevation: self.elevation, parent, price }
    }
}
