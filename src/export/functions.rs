//! A surface shader's levels as functions that an engine calls from its own material.
//!
//! A bundle's shaders simplify lighting and surface together, and move work to the vertices, so no
//! `Surface` can be cut out of them. The search runs again on the surface alone. Each function is
//! then drawn as an author's shader would be, on its level's mesh, and must hold the level's budget.

use serde_json::{Value, json};

use crate::asset::Model;
use crate::bake::{Judge, Session, spacing, worth_trying};
use crate::bundle::{Bundle, Contents, Level, MANIFEST};
use crate::error::{Error, Result};
use crate::lod::VERIFY_ALLOWANCE;
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Program, Renderer};
use crate::scene::{
    Code, PairSearch, Pass, SURFACE, Scene, ShaderKind, Source, authors_text, surface_unit,
};
use crate::shader::{Function, ShaderError};
use crate::simplify::shader::{ShaderChain, ShaderVariant};

/// Ladders are built at every so many levels.
const PROBE_STEP: usize = 3;

pub fn levels(
    bundle: &Bundle,
    (contents, warnings): (&mut Contents, &mut Vec<String>),
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Value>> {
    let (manifest, searched) = (bundle.manifest(), searched_scene(bundle)?);
    let renderer = Renderer::new()?;
    let session = Session::new(
        drawn_scene(bundle)?,
        manifest.settings.clone(),
        Default::default(),
        &renderer,
    )?;
    let models: Vec<Model> = (0..manifest.levels.len())
        .map(|it| session.scene.asset.level(it))
        .collect::<Result<_>>()?;
    let slot = |level: &Level| {
        session.slots.iter().rposition(|it| it.framing.pixels * 1.001 >= level.pixels).unwrap_or(0)
    };

    let probed = Vec::from_iter(
        (1..models.len()).step_by(PROBE_STEP).map(|first| (first + 1).min(models.len() - 1)),
    );
    let probes = Vec::from_iter(
        probed.iter().map(|&it| session.probe(slot(&manifest.levels[it]), models[it].clone(), 0)),
    );
    let mut chain = ShaderChain::source(&searched);
    chain.grow(
        &searched,
        &renderer,
        &probes,
        (&session.settings, spacing(session.settings.quality)),
        |done| progress(Stage::Shaders.at(done)),
    )?;

    let mut chooser =
        Chooser { bundle, judge: Judge::new(&session), session: &session, chain: &chain };
    let (mut levels, mut chosen) = (Vec::new(), (0, 0.0));
    for (number, (level, model)) in manifest.levels.iter().zip(&models).enumerate() {
        progress(Stage::Check.at(number as f64 / models.len() as f64));
        if number > 0 {
            let rungs = worth_trying(
                &chain.ladders[(number - 1) / PROBE_STEP],
                level.budget,
                PairSearch::Separate,
            );
            let mut offers =
                Vec::from_iter([0, chosen.0].into_iter().chain(rungs.map(|it| it.choice)));
            let cost =
                |&choice: &usize| chain.shaders(choice).map(|it| it.cost.fragment).sum::<f64>();
            offers.sort_by(|a, b| cost(a).total_cmp(&cost(b)).then(a.cmp(b)));
            offers.dedup();
            chosen = chooser.choose(slot(level), model, &offers)?;
        }
        let (choice, error) = chosen;
        let over = format!(
            "with any function, level {number} has an error of {error:.4} or more, against a budget of {:.4}",
            level.budget
        );
        warnings.extend((error > level.budget * VERIFY_ALLOWANCE).then_some(over));
        levels.push(json!({ "pixels": level.pixels, "error": error, "budget": level.budget, "functions": write(&chain, choice, number, contents) }));
    }
    contents.add(SURFACE.0.to_owned(), SURFACE.1);
    Ok(levels)
}

/// The bundle's level 0.
fn drawn_scene(bundle: &Bundle) -> Result<Scene> {
    let mut scene = Scene::new(bundle.model()?);
    scene.shadings = bundle.bind(&scene.asset)?.into_iter().map(|it| it.shading).collect();
    for (source, path) in scene.sources.iter_mut().zip(&bundle.manifest().levels[0].shaders) {
        (source.wgsl, source.shader) = (bundle.shader(path)?, None);
    }
    Ok(scene)
}

/// The same with its surface shaders open to the search, and no other.
fn searched_scene(bundle: &Bundle) -> Result<Scene> {
    let (mut scene, manifest) = (drawn_scene(bundle)?, bundle.manifest());
    for (number, path) in manifest.levels[0].shaders.iter().enumerate() {
        let (shading, source) = (&mut scene.shadings[number], &mut scene.sources[number]);
        if let Some(text) =
            authors_text(&source.wgsl).filter(|_| shading.wiring.kind == ShaderKind::Surface)
        {
            *source = Source::of_members("source", text, &scene.asset.materials[number], shading)
                .map_err(|error| unfit(bundle, path, error))?;
        }
    }
    if scene.sources.iter().all(|it| it.shader.is_none()) {
        return Err(Error::input(
            &bundle.path(MANIFEST),
            "has no surface shader, and only those can be functions; choose another language",
        ));
    }
    scene.weigh(&manifest.settings.cost_profile());
    Ok(scene)
}

fn unfit(bundle: &Bundle, path: &str, error: ShaderError) -> Error {
    bundle.blame(
        path,
        ShaderError::invalid(format!("cannot be a function without bindings: {error}")),
    )
}

/// For each material that has a surface shader.
fn functions<'a>(
    chain: &'a ShaderChain,
    choice: usize,
    name: &'a str,
) -> impl Iterator<Item = Option<Function>> + 'a {
    chain.shaders(choice).map(move |it| {
        Some(it.shader.as_ref()?.with_parameters(&it.code.parameters).emit_surface(name))
    })
}

fn write(
    chain: &ShaderChain,
    choice: usize,
    level: usize,
    contents: &mut Contents,
) -> Vec<Option<Value>> {
    let name = format!("surface_lod{level}");
    let describe = |(material, (function, variant)): (
        usize,
        (Option<Function>, &ShaderVariant),
    )| {
        let Function { types, wgsl, .. } = function?;
        let types = contents.add(format!("material{material}/types.wgsl"), types);
        let file = contents.add(format!("material{material}/{name}.wgsl"), wgsl);
        Some(
            json!({ "name": name, "file": file, "types": types, "cost": variant.cost.fragment.round(), "changes": variant.changes }),
        )
    };
    functions(chain, choice, &name).zip(chain.shaders(choice)).enumerate().map(describe).collect()
}

struct Chooser<'a> {
    bundle: &'a Bundle,
    session: &'a Session<'a>,
    chain: &'a ShaderChain,
    judge: Judge<'a>,
}

impl Chooser<'_> {
    /// The first of `offers` that holds, or else the one that comes nearest, and its error.
    fn choose(&mut self, slot: usize, model: &Model, offers: &[usize]) -> Result<(usize, f64)> {
        let (mesh, mut nearest) = (self.session.renderer.upload(model), (f64::INFINITY, 0));
        for &choice in offers {
            let programs = match self.programs(choice) {
                // WGSL forbids some values in a constant expression that a parameter may have.
                Err(_) if choice > 0 => continue,
                programs => programs?,
            };
            let drawable = Drawable { mesh: &mesh, programs: &programs };
            let mut load = self.judge.load(slot, drawable)?;
            if load <= 1.0 {
                let verdict = self.judge.check(slot, drawable)?;
                if verdict.load <= 1.0 {
                    return Ok((choice, verdict.error));
                }
                load = verdict.load;
            }
            nearest = if load < nearest.0 { (load, choice) } else { nearest };
        }
        let programs = self.programs(nearest.1)?;
        Ok((
            nearest.1,
            self.judge.check(slot, Drawable { mesh: &mesh, programs: &programs })?.error,
        ))
    }

    /// The source's, with each function in the place of its author's `surface`.
    fn programs(&self, choice: usize) -> Result<Vec<Program>> {
        let Session { scene, renderer, .. } = self.session;
        let program = |(number, function): (usize, Option<Function>)| {
            let Some(Function { types, wgsl, caller }) = function else {
                return Ok(self.session.source().programs[number].clone());
            };
            let (mut shading, text) =
                (scene.shadings[number].clone(), [types, wgsl, caller].concat());
            let pass = Pass::new(shading.wiring.gbuffer.is_some());
            let program = surface_unit("function", &text, &scene.asset.materials[number], pass)
                .and_then(|(unit, wiring)| {
                    shading.wiring.roles.extend(wiring.roles);
                    renderer.program(&shading, &Code::plain(unit.text()))
                });
            program.map_err(|error| {
                unfit(self.bundle, &self.bundle.manifest().levels[0].shaders[number], error)
            })
        };
        functions(self.chain, choice, "surface_lod").enumerate().map(program).collect()
    }
}
