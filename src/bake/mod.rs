//! The `bake` job.

mod assemble;
mod chains;
mod interleave;
mod judge;
mod meshes;
mod pairs;
mod select;
mod session;
mod specialized;
mod study;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use crate::bundle::{Destination, MANIFEST, Manifest, REPORT};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::render::Renderer;
use crate::report;
use crate::scene::{Mode, Overrides, PairSearch, Scene, Settings};
use crate::simplify::mesh::{Constraints, MeshControls};
pub(crate) use {
    assemble::assemble,
    chains::{Chains, SPACING, worth_trying},
    judge::Judge,
    select::select,
    session::Session,
    study::study,
};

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
    /// A trace of the uniforms in a running application, in place of any that a scene file names.
    /// Default: none.
    pub trace: Option<PathBuf>,
    /// Whether the specialised level 0 of a full shader may have other bindings, attributes and block
    /// layouts than its source. Default: no.
    pub change_layout: bool,
    /// Whether the bundle gets a `report.html`. Default: no.
    pub report: bool,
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
    let scene = Scene::traced(input.as_ref(), root, options.trace.as_deref())?;
    let settings = options.settings.apply(&scene.settings);
    let (mode, search) = (settings.mode, settings.search);
    let refusal = match (mode, search) {
        (Mode::Shader, _) if !options.controls.candidates.is_empty() => {
            "candidate meshes must be left out in shader mode, which keeps the source's"
        }
        (Mode::Mesh | Mode::Shader, PairSearch::Interleaved) => {
            "the interleaved search needs joint mode"
        }
        (Mode::Shader, PairSearch::Exhaustive) => "the exhaustive search needs joint or mesh mode",
        _ => "",
    };
    if !refusal.is_empty() {
        return Err(Error::Options(refusal.to_owned()));
    }
    let constraints = Constraints::new(&options.controls, &scene.asset, root)?;
    let destination = Destination::new(output.as_ref(), MANIFEST)?;
    let renderer = Renderer::new()?;
    let session = Session::new(scene, settings, constraints, &renderer)?;

    let mut chains = Chains::new(&session, &[mode], progress)?;
    let scope = chains.scope(mode, search);
    let selection = select(&mut chains, scope, (mode, search), progress)?;

    progress(if options.report { Stage::Report } else { Stage::Write }.at(0.0));
    let (mut manifest, mut contents) = assemble(&mut chains.pairs, &selection, options.report)?;
    if session.settings.specializes(mode) {
        specialized::offer(&mut chains.pairs, options.change_layout, &mut manifest, &mut contents)?;
    }
    if options.report {
        let study = study(&mut chains, &selection, &manifest)?;
        manifest.files.push(contents.add(REPORT.to_owned(), report::page(None, &[study])));
        progress(Stage::Write.at(0.0));
    }
    contents.add_index(MANIFEST, &manifest);
    destination.write(&contents.files)?;
    Ok(manifest)
}
