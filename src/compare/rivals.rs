//! Bakes one asset in every mode, from shared chains.

use std::rc::Rc;

use super::results::ComparedAsset;
use crate::bake::{Chains, Session, assemble, select, study};
use crate::bundle::{Contents, MANIFEST, MODEL};
use crate::error::Result;
use crate::lod::Choice;
use crate::progress::{Progress, Stage};
use crate::render::{Mesh, Program};
use crate::report::{Rival, Study};
use crate::scene::{Mode, PairSearch};

/// A level as the walk-through draws it.
#[derive(Clone)]
pub struct Level {
    /// It serves objects of this size and smaller.
    pub pixels: f64,
    pub triangles: usize,
    pub mesh: Rc<Mesh>,
    pub programs: Vec<Program>,
}

/// An asset's levels, nearest first, for each of [`Rival::ALL`].
pub type Rivals = Vec<Vec<Level>>;

/// The bundles go into `contents`, each in a folder of its mode's name after `prefix`.
pub fn bake(
    session: &Session,
    (prefix, contents): (&str, &mut Contents),
    progress: &mut dyn FnMut(Progress),
) -> Result<(Rivals, Study, ComparedAsset)> {
    // Joint mode's ladders come first, so that its bundle is the one that `bake` makes.
    let mut chains = Chains::new(session, &[Mode::Joint, Mode::Shader], None, progress)?;
    let (mut rivals, mut manifests) = (Rivals::new(), Vec::new());
    let mut asset =
        ComparedAsset { name: session.scene.name(), bundles: Default::default(), search: None };
    let mut bake = |rival: Rival| {
        let (mode, search) = match rival {
            Rival::Joint => (Mode::Joint, session.settings.search),
            Rival::Shader => (Mode::Shader, PairSearch::Separate),
            _ => (Mode::Mesh, PairSearch::Separate),
        };
        let scope =
            if rival == Rival::Meshopt { chains.peer_scope() } else { chains.scope(mode, search) };
        let selection = select(&mut chains, scope, (mode, search), progress)?;
        let (mut writer, mut bundle) = (session.scene.asset.writer(), Contents::default());
        let mut manifest = assemble(
            &mut chains.pairs,
            &selection,
            rival == Rival::Joint,
            (&mut writer, &mut bundle),
        )?;
        manifest.files.push(bundle.add(MODEL.to_owned(), session.scene.asset.finish(writer)?));
        manifest.files.sort();
        bundle.add_index(MANIFEST, &manifest);
        let folder = format!("{prefix}{}", rival.key());
        contents.files.extend(
            bundle.files.into_iter().map(|(name, bytes)| (format!("{folder}/{name}"), bytes)),
        );
        asset.bundles.insert(rival.key().to_owned(), folder);

        let level =
            |(&(Choice { pair, .. }, _), level): (&(Choice, f64), &crate::bundle::Level)| {
                let programs = session.renderer.instanced(&chains.pairs.programs(pair.shader)?)?;
                Ok(Level {
                    pixels: level.pixels,
                    triangles: level.triangles,
                    mesh: chains.pairs.mesh(pair),
                    programs,
                })
            };
        rivals
            .push(selection.levels.iter().zip(&manifest.levels).map(level).collect::<Result<_>>()?);
        Ok((selection, manifest))
    };
    for rival in [Rival::Shader, Rival::Meshopt, Rival::Mesh] {
        manifests.push((rival, bake(rival)?.1));
    }
    let (selection, manifest) = bake(Rival::Joint)?;
    rivals.insert(0, rivals[0][..1].to_vec());

    progress(Stage::Report.at(0.0));
    let study = Study { rivals: manifests, ..study(&mut chains, &selection, &manifest)? };
    Ok((rivals, study, ComparedAsset { search: manifest.search, ..asset }))
}
