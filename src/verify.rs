//! The `verify` job.

use std::path::Path;

use serde::Serialize;

use crate::bundle::{Bundle, MANIFEST, digest};
use crate::error::{Error, Result};
use crate::lod::{VERIFY_ALLOWANCE, WORST_VIEW_ALLOWANCE};
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Program, Reference, Renderer};
use crate::scene::{Purpose, Scene, View};
use crate::shader::Emitted;

/// How to [`verify`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// Chooses the views. None of them was seen by a bake, whatever its seed. Default: 0.
    pub seed: u64,
}

/// What [`verify`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether every level holds.
    pub ok: bool,
    /// In the manifest's order.
    pub levels: Vec<VerifiedLevel>,
}

/// What [`verify`] found of one level.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct VerifiedLevel {
    /// The measured error. It is 1, the most there can be, if the level draws a NaN.
    pub error: f64,
    /// The error that the manifest allows.
    pub budget: f64,
    /// The error in the view where it is largest.
    pub worst_view: f64,
    /// Why the level does not hold, in sentences. Empty if it does.
    pub problems: Vec<String>,
}

/// Draws every level of a bundle from its files alone, on fresh views, and measures it against
/// the bundle's level 0. A level holds within 10% of its budget, which allows for sampling noise.
///
/// # Errors
///
/// If the bundle cannot be read or there is no adapter. A level that fails is no error: see
/// [`Verification::ok`].
pub fn verify(
    bundle: impl AsRef<Path>,
    options: &VerifyOptions,
    mut progress: impl FnMut(Progress),
) -> Result<Verification> {
    progress(Stage::Load.at(0.0));
    let bundle = Bundle::open(bundle.as_ref())?;
    let manifest = &bundle.manifest;
    let elevation = manifest.settings.check().map_err(Error::Options)?;
    let scene = open_scene(&bundle)?;
    let renderer = Renderer::new()?;
    let source_mesh = renderer.upload(&scene.asset.model);
    let (source_programs, _) = programs(&bundle, &scene, &renderer, 0)?;
    let source = Drawable { mesh: &source_mesh, programs: &source_programs };

    let mut levels = Vec::new();
    for (number, level) in manifest.levels.iter().enumerate() {
        progress(Stage::Check.at(number as f64 / manifest.levels.len() as f64));
        let model = scene.asset.level(number)?;
        let (programs, problems) = programs(&bundle, &scene, &renderer, number)?;
        let mut found =
            VerifiedLevel { error: 0.0, budget: level.budget, worst_view: 0.0, problems };
        if number > 0 {
            let framing = manifest.settings.lens().framing(level.pixels);
            let views = View::fresh(
                View::fresh_count(level.pixels),
                &mut Purpose::Verify(number as u32).random(options.seed),
            );
            let drawable = Drawable { mesh: &renderer.upload(&model), programs: &programs };
            let measurement =
                Reference::new(&renderer, source, &elevation.confine(views), framing)?
                    .measure(&renderer, drawable)?;
            found.judge(measurement.error(), measurement.worst_view());
        }
        if model.triangles() != level.triangles {
            found.problems.push(format!(
                "it has {} triangles, and the manifest says {}",
                model.triangles(),
                level.triangles
            ));
        }
        levels.push(found);
    }
    Ok(Verification { ok: levels.iter().all(|level| level.problems.is_empty()), levels })
}

impl VerifiedLevel {
    fn judge(&mut self, error: f64, worst_view: f64) {
        (self.error, self.worst_view) = (error.min(1.0), worst_view.min(1.0));
        let budget = self.budget;
        if error.is_infinite() {
            self.problems.push("it draws pixels that are not a number".to_owned());
        } else if error > budget * VERIFY_ALLOWANCE {
            self.problems
                .push(format!("its error of {error:.4} is over its budget of {budget:.4}"));
        } else if worst_view > budget * WORST_VIEW_ALLOWANCE * VERIFY_ALLOWANCE {
            self.problems.push(format!(
                "one view's error of {worst_view:.4} is over twice its budget of {budget:.4}"
            ));
        }
    }
}

/// The bundle's model, with the uniforms that the manifest gives its materials.
fn open_scene(bundle: &Bundle) -> Result<Scene> {
    let mut scene = Scene::new(bundle.model()?)?;
    let listed = &bundle.manifest.materials;
    let drawn = scene.asset.materials.iter().map(|it| (it.key.index, it.key.vertex_colors));
    if !drawn.eq(listed.iter().map(|it| (it.index, it.vertex_colors))) {
        return Err(Error::input(
            &bundle.path(MANIFEST),
            "materials: are not the ones that the model draws with",
        ));
    }
    for (shading, material) in scene.shadings.iter_mut().zip(listed) {
        shading.values = material.uniforms.clone();
    }
    Ok(scene)
}

/// A level's shaders, and the ways in which they differ from what the manifest says.
fn programs(
    bundle: &Bundle,
    scene: &Scene,
    renderer: &Renderer,
    number: usize,
) -> Result<(Vec<Program>, Vec<String>)> {
    let level = &bundle.manifest.levels[number];
    let (mut programs, mut problems, mut texts) = (Vec::new(), Vec::new(), Vec::new());
    for ((name, bindings), shading) in
        level.shaders.iter().zip(&level.bindings).zip(&scene.shadings)
    {
        let shader =
            Emitted { wgsl: bundle.shader(name)?, parameters: bindings.parameters.clone() };
        let program = renderer
            .program(shading, &shader)
            .map_err(|error| Error::input(&bundle.path(name), error))?;
        if let Some(path) =
            program.parameters().find(|&path| !bindings.parameters.contains_key(path))
        {
            problems.push(format!("{name} reads {path}, for which the manifest has no value"));
        }
        programs.push(program);
        texts.push(shader.wgsl);
    }
    if number == 0 && digest(texts.iter().map(String::as_str)) != bundle.manifest.source_digest {
        problems.push(
            "its shaders are not the ones that the other levels were baked against".to_owned(),
        );
    }
    Ok((programs, problems))
}
