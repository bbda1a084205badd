//! The `verify` job.

use std::path::Path;

use serde::Serialize;

use crate::bundle::{BoundMaterial, Bundle, digest};
use crate::error::{Error, Result};
use crate::lod::{VERIFY_ALLOWANCE, WORST_VIEW_ALLOWANCE};
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Program, Reference, Renderer, Sampling};
use crate::scene::{Camera, Code, Elevation, Purpose, View, World};
use crate::shader::BLEND;

/// Relative to a parameter, or to 1 if it is smaller. Machines differ in their last bits.
const STAGE_TOLERANCE: f64 = 2e-3;
/// A transition's ends are drawn in so many views, at most this large, and may be off by this share
/// of the budget: a driver rounds each text in its own way, which a hash in a shader magnifies.
const TRANSITION_VIEWS: usize = 4;
const TRANSITION_PIXELS: f64 = 64.0;
const TRANSITION_ALLOWANCE: f64 = 0.5;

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
    let bundle = Bundle::open(bundle)?;
    let (manifest, asset) = (bundle.manifest(), bundle.model()?);
    let (materials, renderer) = (bundle.bind(&asset)?, Renderer::new()?);
    let verifier = Verifier {
        world: World::of(&asset, materials.iter().map(|it| &it.shading)),
        elevation: manifest.settings.check().map_err(Error::Options)?,
        bundle: &bundle,
        materials,
        renderer: &renderer,
        seed: options.seed,
    };
    let (source_mesh, source_programs) =
        (renderer.upload(&asset.model), verifier.programs(0, &mut Vec::new())?);
    let source = Drawable { mesh: &source_mesh, programs: &source_programs };

    let (mut levels, mut before) = (Vec::<VerifiedLevel>::new(), Vec::new());
    for (number, level) in manifest.levels.iter().enumerate() {
        progress(Stage::Check.at(number as f64 / manifest.levels.len() as f64));
        let mut found = VerifiedLevel {
            error: 0.0,
            budget: level.budget,
            worst_view: 0.0,
            problems: Vec::new(),
        };
        let (model, programs) =
            (asset.level(number)?, verifier.programs(number, &mut found.problems)?);
        if number > 0 {
            let framing = manifest.settings.lens().framing(level.pixels);
            let views = verifier.views(number, View::fresh_count(level.pixels));
            let drawable = Drawable { mesh: &renderer.upload(&model), programs: &programs };
            let measurement =
                Reference::new(&renderer, source, &views, framing)?.measure(&renderer, drawable)?;
            found.judge(measurement.error(), measurement.worst_view());
            let problems = [&mut levels[number - 1].problems, &mut found.problems];
            verifier.check_transitions(number, drawable, &before, problems)?;
        }
        if model.triangles() != level.triangles {
            found.problems.push(format!(
                "it has {} triangles, and the manifest says {}",
                model.triangles(),
                level.triangles
            ));
        }
        levels.push(found);
        before = programs;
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

struct Verifier<'a> {
    bundle: &'a Bundle,
    materials: Vec<BoundMaterial<'a>>,
    renderer: &'a Renderer,
    world: World,
    elevation: Elevation,
    seed: u64,
}

impl Verifier<'_> {
    fn views(&self, level: usize, count: usize) -> Vec<View> {
        let random = &mut Purpose::Verify(level as u32).random(self.seed);
        self.world.situate(self.elevation, View::fresh(count, random))
    }

    /// A level's shaders. `problems` gets the ways in which they differ from what the manifest says.
    fn programs(&self, number: usize, problems: &mut Vec<String>) -> Result<Vec<Program>> {
        let manifest = self.bundle.manifest();
        let level = &manifest.levels[number];
        let (mut programs, mut texts) = (Vec::new(), Vec::new());
        for ((path, bindings), material) in
            level.shaders.iter().zip(&level.bindings).zip(&self.materials)
        {
            let code = material.code(path, bindings)?;
            programs.push(self.program(material, path, &code, problems)?);
            texts.push(code.wgsl);
        }
        if number == 0 && digest(texts.iter().map(String::as_str)) != manifest.source_digest {
            problems.push(
                "its shaders are not the ones that the other levels were baked against".to_owned(),
            );
        }
        Ok(programs)
    }

    fn program(
        &self,
        material: &BoundMaterial,
        path: &str,
        code: &Code,
        problems: &mut Vec<String>,
    ) -> Result<Program> {
        let shading = &material.shading;
        let program =
            self.renderer.program(shading, code).map_err(|error| self.bundle.blame(path, error))?;
        let unset = program.unset_parameters().into_iter().next();
        problems.extend(
            unset.map(|name| format!("{path} reads {name}, for which the manifest has no value")),
        );
        if let Some((stage, samples)) = &code.stage {
            let staged = shading.parameters(stage, samples, &shading.values);
            let close = |(a, b): (&f64, &f64)| (a - b).abs() <= STAGE_TOLERANCE * a.abs().max(1.0);
            let agrees = |(name, value): &(&String, &Vec<f64>)| {
                *name == BLEND
                    || staged.get(*name).is_some_and(|it| it.iter().zip(*value).all(close))
            };
            let wrong = code.parameters.iter().find(|it| !agrees(it));
            problems.extend(wrong.map(|(name, _)| {
                format!("the parameter stage of {path} does not give the manifest's {name}")
            }));
        }
        Ok(program)
    }

    /// The transitions into a level must draw the shaders `before` at one end and its own at the other.
    /// `problems` are those of the level before, which the transitions belong to, and its own.
    fn check_transitions(
        &self,
        number: usize,
        level: Drawable,
        before: &[Program],
        problems: [&mut Vec<String>; 2],
    ) -> Result<()> {
        let manifest = self.bundle.manifest();
        let (transitions, own) =
            (&manifest.levels[number - 1].transitions, &manifest.levels[number]);
        let framing = manifest.settings.lens().framing(own.pixels.min(TRANSITION_PIXELS));
        let cameras = Vec::from_iter(
            self.views(number, TRANSITION_VIEWS).iter().map(|view| Camera::new(view, framing)),
        );
        let draw = |programs: &[Program]| {
            self.renderer.draw(Drawable { programs, ..level }, &cameras, Sampling::Multisampled)
        };
        let mut blended = [before.to_vec(), level.programs.to_vec()];
        for (material, transition) in self
            .materials
            .iter()
            .zip(transitions)
            .filter_map(|(material, it)| Some((material, it.as_ref()?)))
        {
            let mut code = material.code(&transition.shader, &transition.bindings)?;
            for (blend, programs) in [0.0, 1.0].into_iter().zip(&mut blended) {
                code.parameters.insert(BLEND.to_owned(), vec![blend]);
                programs[material.index()] =
                    self.program(material, &transition.shader, &code, problems[0])?;
            }
        }
        let ends =
            ["from it is off at its start", "to it is off at its end"].into_iter().zip(problems);
        for ((end, problems), (blended, plain)) in
            ends.zip(blended.iter().zip([before, level.programs]))
        {
            let differences = self.renderer.differences(&draw(blended), &draw(plain))?;
            let worst = differences.iter().map(|it| it.mean_square()).fold(0.0, f64::max).sqrt();
            if worst > TRANSITION_ALLOWANCE * own.budget {
                problems.push(format!("the transition {end}, by {:.4}", worst.min(1.0)));
            }
            problems.dedup();
        }
        Ok(())
    }
}
