//! The `compare` job: bakes an asset in each mode under one budget, and times a crowd of each.

mod layout;
mod results;
mod rivals;
#[cfg(test)]
mod tests;
mod walk;

use std::path::{Path, PathBuf};

use crate::bake::Session;
use crate::bundle::{COMPARISON, Contents, Destination, GENERATOR, REPORT};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::render::Renderer;
use crate::report;
use crate::scene::{CostProfile, Overrides, Scene, Settings};
use crate::simplify::mesh::{Constraints, MeshControls};
use layout::Layout;
pub use results::{ComparedAsset, ComparedMode, ComparedModes, Comparison};

/// How to [`compare`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CompareOptions {
    /// What differs from a scene file's settings, for all its assets. The mode is not used, and the
    /// search is joint mode's alone. Without a cost profile, a software driver gets
    /// [`CostProfile::software`] and any other adapter the desktop's.
    pub settings: Overrides,
    /// Limits on how lodsmith simplifies the input's own meshes. Default: none.
    pub controls: MeshControls,
    /// A folder whose files the assets may refer to, besides those under their own. Default: none.
    pub asset_root: Option<PathBuf>,
    /// How many instances stand in a grid, from 1 to 100,000. Default: the scene's layout, or 400.
    pub instances: Option<usize>,
    /// How many frames are drawn along the path, from 1 to 1,000. Default: the scene's, or 4.
    pub frames: Option<usize>,
    /// Their width and height, from 16 to 2,048. Default: the scene's, or 960 by 540.
    pub size: Option<[u32; 2]>,
}

/// Bakes a glTF file or a scene file mesh-only, shader-only, jointly and with meshoptimizer, and
/// measures the time and the error of a walk through a crowd of each. The folder `output` gets
/// `compare.json`, `report.html` and the bundles.
///
/// `output` must be new, empty or an earlier comparison.
///
/// ```no_run
/// let modes = lodsmith::compare("rock.glb", "comparison", &Default::default(), |_| {})?.modes;
/// println!("{:.2} times as fast as mesh-only", modes.mesh.frame_ms / modes.joint.frame_ms);
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If the input or an option is invalid, `output` holds something else, there is no adapter, or
/// the machine fails. `output` is then as it was.
pub fn compare(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &CompareOptions,
    mut progress: impl FnMut(Progress),
) -> Result<Comparison> {
    let progress: &mut dyn FnMut(Progress) = &mut progress;
    progress(Stage::Load.at(0.0));
    let (scenes, mut settings) = load(input.as_ref(), options)?;
    let layout = Layout::new(&scenes, &settings)?;
    let own = Constraints::new(&options.controls, &scenes[0].asset, options.asset_root.as_deref())?;
    let destination = Destination::new(output.as_ref(), COMPARISON)?;
    let renderer = Renderer::new()?;
    let shipped =
        if renderer.gpu.is_software { CostProfile::software } else { CostProfile::desktop };
    let profile = settings.profile.get_or_insert_with(shipped).name.clone();
    let constraints = [own].into_iter().chain(std::iter::repeat_with(Constraints::default));
    let sessions = scenes
        .into_iter()
        .zip(constraints)
        .map(|(scene, it)| Session::new(scene, settings.clone(), it, &renderer));
    let sessions: Vec<Session> = sessions.collect::<Result<_>>()?;

    let (mut contents, mut cast, mut studies, mut assets) =
        (Contents::default(), vec![], vec![], vec![]);
    for (number, session) in sessions.into_iter().enumerate() {
        let folder = if number == 0 { String::new() } else { format!("asset{number}/") };
        let (rivals, study, asset) = rivals::bake(&session, (&folder, &mut contents), progress)?;
        cast.push(rivals);
        studies.push(study);
        assets.push(asset);
    }
    let race = walk::run(&renderer, &layout, &cast, progress)?;

    progress(Stage::Write.at(0.0));
    contents.add(REPORT.to_owned(), report::page(Some(&race), &studies));
    let mut warnings = Vec::from_iter(studies.iter().flat_map(|it| it.manifest.warnings.clone()));
    warnings.dedup();
    let comparison = Comparison {
        generator: GENERATOR.to_owned(),
        adapter: renderer.gpu.name.clone(),
        software: race.is_software,
        timestamps: race.has_timestamps,
        profile,
        instances: race.instances,
        frames: race.frames,
        size: race.size,
        modes: ComparedModes::new(&race),
        assets,
        warnings,
        files: contents.files.keys().cloned().collect(),
    };
    contents.add_index(COMPARISON, &comparison);
    destination.write(&contents.files)?;
    Ok(comparison)
}

/// The input with the options in its walk-through, and the further assets that it names.
fn load(input: &Path, options: &CompareOptions) -> Result<(Vec<Scene>, Settings)> {
    let root = options.asset_root.as_deref();
    let mut scene = Scene::load(input, root)?;
    let (mut settings, walk) = (scene.settings(&options.settings), &mut scene.walk);
    let warning = "the target is left out, as frames are timed with every shader in one pass";
    scene.warnings.extend(settings.target.take().map(|_| warning.to_owned()));
    if let Some(instances) = options.instances {
        (walk.instances, walk.spots) = (instances, Vec::new());
    }
    (walk.frames, walk.size) =
        (options.frames.unwrap_or(walk.frames), options.size.unwrap_or(walk.size));
    settings.check().and_then(|_| walk.check()).map_err(Error::Options)?;
    let extras = Vec::from_iter(walk.extras.iter().map(|extra| Scene::load(&extra.input, root)));
    Ok(([Ok(scene)].into_iter().chain(extras).collect::<Result<_>>()?, settings))
}
