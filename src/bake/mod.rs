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

use crate::asset::Writer;
use crate::bundle::{Contents, Destination, MANIFEST, MODEL, Manifest, REPORT, RootNode};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::render::Renderer;
use crate::report;
use crate::scene::{Input, Mode, Overrides, PairSearch, Settings, object_folder};
use crate::simplify::mesh::{Constraints, MeshControls};
use select::Selection;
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
    /// Whether each root node is an object with levels of its own, as in a kit or a room. Default: no.
    pub per_node: bool,
    /// Whether `model.glb` is quantised and compressed with `EXT_meshopt_compression`. Default: no.
    pub compress: bool,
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
    let input = Input { path: input.as_ref(), root, trace: options.trace.as_deref(), object: None };
    let scene = input.load()?;
    let settings = options.settings.apply(&scene.settings);
    let refusal = match (settings.mode, settings.search) {
        _ if options.per_node && !options.controls.candidates.is_empty() => {
            "candidate meshes are for a whole asset, not for each node"
        }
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

    let (asset, mut contents) = (&session.scene.asset, Contents::default());
    let mut job = Job { options, writer: asset.writer(), studies: Vec::new(), progress };
    let is_one_object = !options.per_node && !asset.model.parts.is_empty();
    let mut manifest = job.bake(&session, is_one_object, &mut contents)?;
    for (index, name) in if options.per_node { asset.objects()? } else { Vec::new() } {
        let scene = Input { object: Some(index), ..input }.load()?;
        if scene.asset.model.parts.is_empty() {
            continue;
        }
        let constraints = Constraints::new(&options.controls, &scene.asset, root)?;
        let own = Session::new(scene, session.settings.clone(), constraints, &renderer)?;
        let mut files = Contents::below(object_folder(index));
        let mut object = job.bake(&own, true, &mut files)?;
        object.warnings.retain(|it| !manifest.warnings.contains(it));
        contents.files.extend(files.files);
        manifest.objects.push(Manifest {
            node: Some(RootNode { index, name }),
            files: Vec::new(),
            ..object
        });
        manifest.note = Some("Each root node is an object with levels of its own.".to_owned());
    }

    (job.progress)(Stage::Write.at(0.0));
    contents.add(MODEL.to_owned(), asset.compressed(asset.finish(job.writer)?, options.compress)?);
    if !job.studies.is_empty() {
        contents.add(REPORT.to_owned(), report::page(None, &job.studies));
    }
    manifest.files = contents.files.keys().cloned().collect();
    contents.add_index(MANIFEST, &manifest);
    destination.write(&contents.files)?;
    Ok(manifest)
}

/// What the objects of one bake share.
struct Job<'a> {
    options: &'a BakeOptions,
    writer: Writer,
    studies: Vec<report::Study>,
    progress: &'a mut dyn FnMut(Progress),
}

impl Job<'_> {
    /// Unless it `simplifies`, the source is the only level.
    fn bake(
        &mut self,
        session: &Session,
        simplifies: bool,
        contents: &mut Contents,
    ) -> Result<Manifest> {
        let (Settings { mode, search, .. }, reports) =
            (session.settings.clone(), self.options.report && simplifies);
        let mut chains = Chains::new(session, &[mode][..usize::from(simplifies)], self.progress)?;
        let selection = match simplifies {
            true => {
                let scope = chains.scope(mode, search);
                select(&mut chains, scope, (mode, search), self.progress)?
            }
            false => Selection::source(mode, search),
        };
        (self.progress)(if reports { Stage::Report } else { Stage::Write }.at(0.0));
        let mut manifest =
            assemble(&mut chains.pairs, &selection, reports, (&mut self.writer, contents))?;
        if simplifies && session.settings.specializes(mode) {
            specialized::offer(
                &mut chains.pairs,
                self.options.change_layout,
                &mut manifest,
                contents,
            )?;
        }
        if reports {
            self.studies.push(study(&mut chains, &selection, &manifest)?);
        }
        Ok(manifest)
    }
}
