//! Holds other shaders against one that they should draw the same as.

use super::mesh::Mesh;
use super::passes::Written;
use super::renderer::Renderer;
use crate::asset::Model;
use crate::error::{Error, Result};
use crate::scene::{Camera, Code, Framing, Scene, Settings, Shading, View};
use crate::shader::ShaderError;

/// One material of a model in some views.
pub struct Witness {
    material: usize,
    cameras: Vec<Camera>,
}

impl Witness {
    /// Each view has its own values from the ranges, so many small ones show more than a few large.
    pub const VIEWS: usize = 12;
    pub const PIXELS: f64 = 128.0;

    pub fn new(model: &Model, material: usize, views: &[View], framing: Framing) -> Self {
        let mut variants =
            model.parts.iter().filter_map(|part| part.materials().position(|it| it == material));
        let views = View::of_variant(views, variants.next().unwrap_or(0));
        Self { material, cameras: views.iter().map(|view| Camera::new(view, framing)).collect() }
    }

    /// For a scene's own mesh.
    pub fn of(scene: &Scene, material: usize, settings: &Settings) -> Result<Self> {
        let views = scene.fresh_views(Self::VIEWS, settings)?;
        Ok(Self::new(&scene.asset.model, material, &views, settings.lens().framing(Self::PIXELS)))
    }

    /// What the scene's own shader writes.
    pub fn see_source(&self, on: (&Renderer, &Mesh), scene: &Scene) -> Result<Written> {
        let (material, code) = (self.material, [Code::plain(&scene.sources[self.material].wgsl)]);
        self.see(on, (&scene.shadings[material], &code), |_, error| {
            scene.blame(material, format!("cannot be drawn: {error}"))
        })
    }

    /// What some passes write. `blame` gets the number of one that cannot be drawn.
    pub fn see(
        &self,
        (renderer, mesh): (&Renderer, &Mesh),
        (shading, passes): (&Shading, &[Code]),
        blame: impl FnOnce(usize, ShaderError) -> Error,
    ) -> Result<Written> {
        let passes = renderer
            .passes(shading, passes, self.cameras[0].side)
            .map_err(|(at, error)| blame(at, error))?;
        renderer.written(&passes, (mesh, self.material), &self.cameras)
    }
}
