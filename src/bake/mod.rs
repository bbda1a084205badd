//! The `bake` job.

mod assemble;
mod judge;
mod pairs;

use std::path::{Path, PathBuf};

use crate::bundle::{Destination, MANIFEST, Manifest};
use crate::error::{Error, Result};
use crate::lod::{self, Choice, Pair, Slot, Workload};
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Mesh, Program, Renderer};
use crate::scene::{Elevation, Mode, Overrides, Scene, Settings};
use crate::simplify::mesh::{Constraints, Goal, MeshChain, MeshControls, mesh_chain};
use crate::simplify::shader::{Probe, ShaderChain, Spacing, shader_chain};
use judge::Judge;
use pairs::Pairs;

/// How many sizes, each with its mesh, the shader frontiers are built at.
const PROBES: usize = 3;
const SPACING: Spacing = Spacing { error_ratio: 1.6, min_saving: 0.1 };

/// How to [`bake`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BakeOptions {
    /// What differs from a scene file's settings, or from the defaults. The bundle records the result.
    pub settings: Overrides,
    /// Limits on how meshes are simplified. Default: none.
    pub controls: MeshControls,
    /// A folder whose files the asset may refer to, besides those under its own. Default: none.
    pub asset_root: Option<PathBuf>,
}

/// Bakes a glTF file or a scene file into a bundle in the folder `output`, and returns its manifest.
///
/// `output` must be new, empty or an earlier bundle. It is replaced in one step at the end, and
/// any other files that were kept in it stay.
///
/// # Errors
///
/// If the input or an option is invalid, `output` holds something else, there is no adapter, or
/// the machine fails. `output` is then as it was.
pub fn bake(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &BakeOptions,
    mut progress: impl FnMut(Progress),
) -> Result<Manifest> {
    let progress: &mut dyn FnMut(Progress) = &mut progress;
    let root = options.asset_root.as_deref();
    options.settings.apply(&Settings::default()).check().map_err(Error::Options)?;
    progress(Stage::Load.at(0.0));
    let scene = Scene::load(input.as_ref(), root)?;
    let settings = options.settings.apply(&scene.settings);
    if settings.mode == Mode::Shader && !options.controls.candidates.is_empty() {
        return Err(Error::Options(
            "candidate meshes must be left out in shader mode, which keeps the source's".to_owned(),
        ));
    }
    let constraints = Constraints::new(&options.controls, &scene.asset, root)?;
    let destination = Destination::new(output.as_ref(), MANIFEST)?;
    let session = Session::new(scene, settings, constraints)?;

    let mut judge = Judge::new(&session);
    let meshes = session.meshes(&mut judge, progress)?;
    let (shaders, probed) = session.shaders(&meshes, progress)?;
    let mut pairs = Pairs::new(&session, judge, meshes, shaders, &probed);
    let levels = match session.settings.mode {
        Mode::Shader => sweep(&mut pairs, session.slots.len(), progress)?,
        _ => {
            let candidates = search_boundaries(&mut pairs, session.slots.len(), progress)?;
            let path = lod::smoothest_path(&mut pairs, &candidates)?;
            lod::merge_levels(&mut pairs, path)
        }
    };
    let levels = check_levels(&mut pairs, &levels, progress)?;

    progress(Stage::Write.at(0.0));
    let (manifest, contents) = assemble::assemble(&session, &mut pairs, &levels)?;
    destination.write(&contents.files)?;
    Ok(manifest)
}

/// What every stage of a bake works from.
struct Session {
    scene: Scene,
    settings: Settings,
    elevation: Elevation,
    constraints: Constraints,
    slots: Vec<Slot>,
    renderer: Renderer,
    mesh: Mesh,
    programs: Vec<Program>,
}

impl Session {
    fn new(scene: Scene, settings: Settings, constraints: Constraints) -> Result<Self> {
        let renderer = Renderer::new()?;
        Ok(Self {
            slots: lod::slots(
                settings.lens(),
                settings.levels,
                settings.max_error,
                settings.exponent,
            ),
            elevation: settings.check().map_err(Error::Options)?,
            settings,
            constraints,
            mesh: renderer.upload(&scene.asset.model),
            programs: renderer.source_programs(&scene)?,
            scene,
            renderer,
        })
    }

    fn source(&self) -> Drawable<'_> {
        Drawable { mesh: &self.mesh, programs: &self.programs }
    }

    /// The chain's levels are the slots after the source's.
    fn meshes(
        &self,
        judge: &mut Judge,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<MeshChain<'_>> {
        let sizes: Vec<f64> = self.slots[1..].iter().map(|slot| slot.framing.pixels).collect();
        if self.settings.mode == Mode::Shader {
            return Ok(MeshChain::source(&self.scene, sizes.len()));
        }
        progress(Stage::Meshes.at(0.0));
        let goal = Goal {
            lens: self.settings.lens(),
            elevation: self.elevation,
            sizes: &sizes,
            constraints: &self.constraints,
            seed: self.settings.seed,
        };
        mesh_chain(&self.scene, &self.renderer, &goal, |level, model| {
            // A stage costs about as much as the square root of its triangles.
            let left = model.triangles() as f64 / self.scene.asset.model.triangles() as f64;
            progress(Stage::Meshes.at(1.0 - left.sqrt()));
            judge.load(level + 1, Drawable { mesh: &self.renderer.upload(model), ..self.source() })
        })
    }

    /// The chain, and the slots that its ladders were built for.
    fn shaders(
        &self,
        meshes: &MeshChain,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(ShaderChain, Vec<usize>)> {
        if self.settings.mode == Mode::Mesh {
            return Ok((ShaderChain::source(&self.scene), Vec::new()));
        }
        progress(Stage::Shaders.at(0.0));
        let levels = self.slots.len() - 1;
        let mut probed: Vec<usize> =
            (0..PROBES).map(|probe| 1 + (2 * probe + 1) * levels / (2 * PROBES)).collect();
        probed.dedup();
        let probe = |&slot: &usize| {
            let (model, framing) = (meshes.model(meshes.reach[slot - 1]), self.slots[slot].framing);
            let workloads = Workload::of(&model, &self.scene.shadings, &[framing]).remove(0);
            Probe {
                model,
                framing,
                elevation: self.elevation,
                price: Box::new(move |material, cost| workloads[material].shading_cost(cost)),
            }
        };
        let probes: Vec<Probe> = probed.iter().map(probe).collect();
        let advance = |fraction| progress(Stage::Shaders.at(fraction));
        Ok((
            shader_chain(&self.scene, &self.renderer, &probes, (&self.settings, SPACING), advance)?,
            probed,
        ))
    }
}

fn search_boundaries(
    pairs: &mut Pairs,
    slots: usize,
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Vec<Pair>>> {
    let mut candidates = vec![vec![Pair::SOURCE]];
    for slot in 1..slots {
        progress(Stage::Search.at((slot - 1) as f64 / (slots - 1) as f64));
        let hint = pairs.meshes.reach[slot - 1];
        candidates.push(lod::search_boundary(pairs, slot, hint)?);
    }
    Ok(candidates)
}

/// The levels of one mesh.
fn sweep(
    pairs: &mut Pairs,
    slots: usize,
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Choice>> {
    let mut levels = vec![Choice { slot: 0, pair: Pair::SOURCE }];
    for slot in 1..slots {
        progress(Stage::Search.at((slot - 1) as f64 / (slots - 1) as f64));
        levels.extend(lod::sweep_step(pairs, slot, levels[levels.len() - 1].pair)?);
    }
    Ok(levels)
}

/// Each level that is left, with its error.
fn check_levels(
    pairs: &mut Pairs,
    levels: &[Choice],
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<(Choice, f64)>> {
    let mut checked = Vec::new();
    for (number, &level) in levels.iter().enumerate() {
        progress(Stage::Check.at(number as f64 / levels.len() as f64));
        checked.push(lod::check_level(pairs, level)?);
    }
    // A level that had to step back may no longer earn its place.
    let kept = lod::merge_levels(pairs, checked.iter().map(|&(level, _)| level).collect());
    checked.retain(|(level, _)| kept.contains(level));
    Ok(checked)
}
