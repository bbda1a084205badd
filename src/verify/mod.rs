//! The `verify` job.

mod twins;

use std::path::Path;

use serde::Serialize;

use crate::asset::{Asset, Material};
use crate::bundle::{BoundMaterial, Bundle, RootNode, StoredLevel, digest};
use crate::error::{Error, Result};
use crate::lod::{VERIFY_ALLOWANCE, WORST_VIEW_ALLOWANCE};
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Program, Reference, Renderer, Sampling, Witness};
use crate::scene::{Camera, Code, Elevation, Purpose, Shading, Source, View, World};
use crate::shader::BLEND;
use twins::Twins;

/// Relative to a parameter, or to 1 if it is smaller. Machines differ in their last bits.
const STAGE_TOLERANCE: f64 = 2e-3;
/// Shaders that should match are drawn in so many views, at most this large, and may be off by this share
/// of the budget: a driver rounds each text in its own way, which a hash in a shader magnifies.
const MATCH_VIEWS: usize = 4;
const MATCH_PIXELS: f64 = 64.0;
const MATCH_ALLOWANCE: f64 = 0.5;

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
    /// The same for each of the manifest's [objects](crate::Manifest::objects). `ok` covers them too.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub objects: Vec<Verification>,
    /// The root node, if this is one of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node: Option<RootNode>,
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
    let mut renderer = None;
    let mut verify = |bundle: &Bundle| {
        // A damaged bundle is reported as that, even where there is no adapter.
        let asset = bundle.model()?;
        let (materials, own) =
            (bundle.bind(&asset)?, renderer.take().map_or_else(Renderer::new, Ok)?);
        verify_object((bundle, &asset, materials), renderer.insert(own), options, &mut progress)
    };
    let whole = verify(&bundle)?;
    let objects: Vec<Verification> = bundle.objects().iter().map(verify).collect::<Result<_>>()?;
    Ok(Verification { ok: whole.ok && objects.iter().all(|it| it.ok), objects, ..whole })
}

fn verify_object(
    (bundle, asset, materials): (&Bundle, &Asset, Vec<BoundMaterial>),
    renderer: &Renderer,
    options: &VerifyOptions,
    progress: &mut dyn FnMut(Progress),
) -> Result<Verification> {
    let manifest = bundle.manifest();
    let verifier = Verifier {
        world: World::of(asset, materials.iter().map(|it| &it.shading)),
        elevation: manifest.settings.check().map_err(Error::Options)?,
        bundle,
        materials,
        renderer,
        seed: options.seed,
    };
    let (source_mesh, source_programs) = (
        renderer.upload(&asset.model),
        verifier.programs(0, &bundle.level(asset, 0)?, &mut Vec::new())?,
    );
    let source = Drawable { mesh: &source_mesh, programs: &source_programs };

    let twins = Twins::new(bundle, &verifier.materials, renderer)?;
    let (mut levels, mut before) = (Vec::<VerifiedLevel>::new(), Vec::new());
    for (number, level) in manifest.levels.iter().enumerate() {
        progress(Stage::Check.at(number as f64 / manifest.levels.len() as f64));
        let mut found = VerifiedLevel {
            error: 0.0,
            budget: level.budget,
            worst_view: 0.0,
            problems: Vec::new(),
        };
        let stored = bundle.level(asset, number)?;
        let (model, programs) =
            (&stored.model, verifier.programs(number, &stored, &mut found.problems)?);
        if number > 0 {
            let drawable = Drawable { mesh: &renderer.upload(model), programs: &programs };
            verifier.check_level(number, &stored, [source, drawable], &mut found)?;
            let problems = [&mut levels[number - 1].problems, &mut found.problems];
            verifier.check_transitions(number, drawable, &before, problems)?;
        }
        twins.check(
            verifier.views(number, Witness::VIEWS),
            (number, &stored),
            &mut found.problems,
        )?;
        // Older bundles do not count their draws.
        let draws = (level.draws > 0).then_some(("draws", model.draws(), level.draws));
        for (what, own, listed) in
            [("triangles", model.triangles(), level.triangles)].into_iter().chain(draws)
        {
            found.problems.extend(
                (own != listed)
                    .then(|| format!("it has {own} {what}, and the manifest says {listed}")),
            );
        }
        levels.push(found);
        before = programs;
    }
    Ok(Verification {
        ok: levels.iter().all(|level| level.problems.is_empty()),
        levels,
        objects: Vec::new(),
        node: manifest.node.clone(),
    })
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

    /// A level of plain glTF is measured by its materials, and its shaders must draw the same.
    fn check_level(
        &self,
        number: usize,
        stored: &StoredLevel,
        [source, level]: [Drawable; 2],
        found: &mut VerifiedLevel,
    ) -> Result<()> {
        let variants = stored.model.variants();
        let Some(materials) = &stored.materials else {
            return self.measure(number, [source, level], variants, found);
        };
        let programs = &self.plain_programs(materials)?;
        self.measure(number, [source, Drawable { programs, ..level }], variants, found)?;
        let worst = self.mismatch(number, level, programs)?;
        found.problems.extend(
            worst.map(|worst| format!("its shaders are off its glTF materials, by {worst:.4}")),
        );
        Ok(())
    }

    /// Against the source, in the variant where the level is worst.
    fn measure(
        &self,
        number: usize,
        [source, level]: [Drawable; 2],
        variants: usize,
        found: &mut VerifiedLevel,
    ) -> Result<()> {
        let manifest = self.bundle.manifest();
        let pixels = manifest.levels[number].pixels;
        let (framing, views) = (
            manifest.settings.lens().framing(pixels),
            self.views(number, View::fresh_count(pixels)),
        );
        let (mut error, mut worst_view) = (0f64, 0f64);
        for variant in 0..variants {
            let reference =
                Reference::new(self.renderer, source, &View::of_variant(&views, variant), framing)?;
            let measurement = reference.measure(self.renderer, level)?;
            (error, worst_view) =
                (error.max(measurement.error()), worst_view.max(measurement.worst_view()));
        }
        found.judge(error, worst_view);
        Ok(())
    }

    /// What an engine makes of glTF materials, whatever shaders the bundle has for them.
    fn plain_programs(&self, materials: &[Material]) -> Result<Vec<Program>> {
        let bind = |material| {
            let shading = Shading::gltf(material);
            (Code::plain(Source::gltf(material, &shading).wgsl), shading)
        };
        let bound = Vec::from_iter(materials.iter().map(bind));
        self.renderer.programs(bound.iter().map(|(code, shading)| (shading, code)))
    }

    /// How differently other programs draw a level, unless they are the same but for rounding.
    fn mismatch(
        &self,
        number: usize,
        level: Drawable,
        programs: &[Program],
    ) -> Result<Option<f64>> {
        let manifest = self.bundle.manifest();
        let own = &manifest.levels[number];
        let framing = manifest.settings.lens().framing(own.pixels.min(MATCH_PIXELS));
        let cameras = Vec::from_iter(
            self.views(number, MATCH_VIEWS).iter().map(|view| Camera::new(view, framing)),
        );
        let [first, second] = [level, Drawable { programs, ..level }]
            .map(|it| self.renderer.draw(it, &cameras, Sampling::Multisampled));
        let differences = self.renderer.differences(&first, &second)?;
        let worst = differences.iter().map(|it| it.mean_square()).fold(0.0, f64::max).sqrt();
        Ok((worst > MATCH_ALLOWANCE * own.budget).then_some(worst.min(1.0)))
    }

    /// A level's shaders. `problems` gets the ways in which they differ from what the manifest says.
    fn programs(
        &self,
        number: usize,
        stored: &StoredLevel,
        problems: &mut Vec<String>,
    ) -> Result<Vec<Program>> {
        let manifest = self.bundle.manifest();
        let level = &manifest.levels[number];
        let (mut programs, mut texts) = (Vec::new(), Vec::new());
        for ((path, bindings), material) in
            level.shaders.iter().zip(&level.bindings).zip(&self.materials)
        {
            let code = material.code(path, bindings)?;
            programs.push(self.program(
                &stored.shading(material, bindings),
                path,
                &code,
                problems,
            )?);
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
        shading: &Shading,
        path: &str,
        code: &Code,
        problems: &mut Vec<String>,
    ) -> Result<Program> {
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
        let transitions = &self.bundle.manifest().levels[number - 1].transitions;
        if transitions.iter().all(Option::is_none) {
            return Ok(());
        }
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
                    self.program(&material.shading, &transition.shader, &code, problems[0])?;
            }
        }
        let ends =
            ["from it is off at its start", "to it is off at its end"].into_iter().zip(problems);
        for ((end, problems), (blended, plain)) in
            ends.zip(blended.iter().zip([before, level.programs]))
        {
            let worst = self.mismatch(number, Drawable { programs: plain, ..level }, blended)?;
            problems.extend(worst.map(|worst| format!("the transition {end}, by {worst:.4}")));
            problems.dedup();
        }
        Ok(())
    }
}
