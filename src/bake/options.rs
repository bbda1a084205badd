//! How to bake.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::scene::{Mode, Overrides, PairSearch, Scene, Settings};
use crate::simplify::mesh::MeshControls;

/// How to [`bake`](crate::bake()).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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
    /// Where to write a rule for Make or Ninja, by which the bundle's `lod.json` depends on every file
    /// that was read. Default: nowhere.
    pub depfile: Option<PathBuf>,
    /// Further files for that rule, such as one that a cost profile came from. Default: none.
    pub depends_on: Vec<PathBuf>,
}

impl BakeOptions {
    /// What can be checked without an asset.
    pub(crate) fn check(&self) -> Result<()> {
        self.settings.settings().check().and(self.controls.check()).map_err(Error::Options)
    }

    /// The settings for a scene, unless they do not go together.
    pub(super) fn settings_for(&self, scene: &Scene) -> Result<Settings> {
        let (settings, has_candidates) =
            (scene.settings(&self.settings), !self.controls.candidates.is_empty());
        let refusal = match (settings.mode, settings.search) {
            _ if self.per_node && has_candidates => {
                "candidate meshes are for a whole asset, not for each node"
            }
            (Mode::Shader, _) if has_candidates => {
                "candidate meshes must be left out in shader mode, which keeps the source's"
            }
            (Mode::Mesh | Mode::Shader, PairSearch::Interleaved) => {
                "the interleaved search needs joint mode"
            }
            (Mode::Shader, PairSearch::Exhaustive) => {
                "the exhaustive search needs joint or mesh mode"
            }
            _ => return Ok(settings),
        };
        Err(Error::Options(refusal.to_owned()))
    }

    /// The same, with each file or folder that a bake reads named anew.
    pub(crate) fn with_paths(&self, rename: impl Fn(&std::path::Path) -> PathBuf) -> Self {
        let mut options = self.clone();
        let paths = options
            .asset_root
            .iter_mut()
            .chain(&mut options.trace)
            .chain(&mut options.controls.candidates);
        paths.for_each(|path| *path = rename(path));
        options
    }
}
