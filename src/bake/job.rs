//! From an input to a bundle's files, for each of its objects.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use super::assemble::assemble;
use super::chains::{Chains, Saved};
use super::options::BakeOptions;
use super::select::{Selection, select};
use super::session::Session;
use super::specialized;
use super::study::study;
use crate::asset::{Read, Writer};
use crate::bundle::{Contents, MANIFEST, MODEL, Manifest, REPORT, RootNode};
use crate::error::Result;
use crate::lod;
use crate::progress::{Progress, Stage};
use crate::render::Renderer;
use crate::report;
use crate::scene::{Input, Scene, Settings, is_scene_file, object_folder};
use crate::simplify::mesh::Constraints;

/// A bake whose input has been read and checked.
pub struct Job<'a> {
    input: Input<'a>,
    options: &'a BakeOptions,
    scene: Scene,
    settings: Settings,
    constraints: Constraints,
}

impl<'a> Job<'a> {
    pub fn new(
        path: &'a Path,
        options: &'a BakeOptions,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Self> {
        options.check()?;
        progress(Stage::Load.at(0.0));
        let root = options.asset_root.as_deref();
        let input = Input { path, root, trace: options.trace.as_deref(), object: None };
        let scene = input.load()?;
        let settings = options.settings_for(&scene)?;
        let constraints = Constraints::new(&options.controls, &scene.asset, root)?;
        Ok(Self { input, options, scene, settings, constraints })
    }

    /// Text that is the same for two jobs only if their chains are. `reads` are those of [`Job::new`].
    pub fn chains_key(&self, reads: &[Read]) -> String {
        let (max_error, exponent) = lod::guide(self.settings.max_error, self.settings.exponent);
        let settings = Settings { max_error, exponent, ..self.settings.clone() };
        // A scene file's bytes change with its budget, so what it says stands for them.
        let files =
            reads.iter().filter(|it| it.path != self.input.path || !is_scene_file(&it.path));
        let digests = Vec::from_iter(files.map(|it| it.digest));
        let BakeOptions { controls, per_node, .. } =
            self.options.with_paths(|_| Default::default());
        format!("{:?}", (settings, controls, per_node, &self.scene.content, digests))
    }

    /// The manifest, and all files. `chains` holds each object's from a job with the same key, or none. In that
    /// case it is left with this job's.
    pub fn run(
        self,
        chains: Option<&mut Vec<Saved>>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(Manifest, BTreeMap<String, Vec<u8>>)> {
        let Self { input, options, scene, settings, constraints } = self;
        let renderer = Renderer::new()?;
        let session = Session::new(scene, settings, constraints, &renderer)?;
        let (asset, mut contents) = (&session.scene.asset, Contents::default());
        let chains = chains.map(|all| (std::mem::take(all).into(), all));
        let mut shared =
            Shared { options, writer: asset.writer(), studies: Vec::new(), chains, progress };
        let is_one_object = !options.per_node && !asset.model.parts.is_empty();
        let mut manifest = shared.bake(&session, is_one_object, &mut contents)?;
        for (index, name) in if options.per_node { asset.objects()? } else { Vec::new() } {
            let scene = Input { object: Some(index), ..input }.load()?;
            if scene.asset.model.parts.is_empty() {
                continue;
            }
            let constraints = Constraints::new(&options.controls, &scene.asset, input.root)?;
            let own = Session::new(scene, session.settings.clone(), constraints, &renderer)?;
            let mut files = Contents::below(object_folder(index));
            let mut object = shared.bake(&own, true, &mut files)?;
            object.warnings.retain(|it| !manifest.warnings.contains(it));
            contents.files.extend(files.files);
            manifest.objects.push(Manifest {
                node: Some(RootNode { index, name }),
                files: Vec::new(),
                ..object
            });
            manifest.note = Some("Each root node is an object with levels of its own.".to_owned());
        }

        (shared.progress)(Stage::Write.at(0.0));
        contents.add(
            MODEL.to_owned(),
            asset.compressed(asset.finish(shared.writer)?, options.compress)?,
        );
        if !shared.studies.is_empty() {
            contents.add(REPORT.to_owned(), report::page(None, &shared.studies));
        }
        manifest.files = contents.files.keys().cloned().collect();
        contents.add_index(MANIFEST, &manifest);
        Ok((manifest, contents.files))
    }
}

/// What the objects of one bake share.
struct Shared<'a> {
    options: &'a BakeOptions,
    writer: Writer,
    studies: Vec<report::Study>,
    /// Where chains are kept: those of the objects to come, and of those so far.
    chains: Option<(VecDeque<Saved>, &'a mut Vec<Saved>)>,
    progress: &'a mut dyn FnMut(Progress),
}

impl Shared<'_> {
    /// Unless it `simplifies`, the source is the only level.
    fn bake(
        &mut self,
        session: &Session,
        simplifies: bool,
        contents: &mut Contents,
    ) -> Result<Manifest> {
        let (Settings { mode, search, .. }, reports) =
            (session.settings.clone(), self.options.report && simplifies);
        let saved = self.chains.as_mut().and_then(|(earlier, _)| earlier.pop_front());
        let is_new = saved.is_none();
        let mut chains =
            Chains::new(session, &[mode][..usize::from(simplifies)], saved, self.progress)?;
        self.chains.iter_mut().filter(|_| is_new).for_each(|(_, made)| made.push(chains.save()));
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
