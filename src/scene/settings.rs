//! What a bake makes. A scene file gives these, options override it, and the bundle records them.

use serde::{Deserialize, Serialize};

use super::camera::Lens;
use super::profile::CostProfile;
use super::views::Elevation;
use crate::shader::Target;
use crate::text::within;

/// Checking a level takes time by its pixels, and with these the largest has 256 and not 348.
const DRAFT_LEVELS: usize = 6;

/// What a bake may simplify.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// Meshes and shaders, sharing one budget.
    #[default]
    Joint,
    /// Meshes only.
    Mesh,
    /// Shaders only.
    Shader,
}

/// What the simpler shaders may be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ShaderForm {
    /// Any WGSL. An engine must draw with the bundle's shaders to gain from them.
    #[default]
    Code,
    /// Plain glTF materials in `model.glb`, which any engine draws with its own shaders.
    Gltf,
}

/// How a bake looks for the cheapest pairs of mesh and shader.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PairSearch {
    /// One chain of each, and a walk along the boundary of the pairs that hold.
    #[default]
    Separate,
    /// Generations of shaders, each of which drives a mesh simplification of its own. It is slow.
    Interleaved,
    /// One chain of each, and every pair measured. It is slow.
    Exhaustive,
}

/// How much work a bake spends on finding cheap levels. The error bound is checked alike for all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Quality {
    /// Soon done, with dearer levels.
    Draft,
    /// For most uses.
    #[default]
    Normal,
    /// Slow, for the cheapest levels.
    Best,
}

impl Quality {
    /// The one of three values that goes with it.
    pub(crate) fn of<T: Copy>(self, values: [T; 3]) -> T {
        values[self as usize]
    }
}

/// What a bake makes, and what its errors mean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Settings {
    /// What may be simplified. Default: both meshes and shaders.
    pub mode: Mode,
    /// The error allowed at the farthest level, above 0 and at most 1. Default: 0.1.
    pub max_error: f64,
    /// How the budget grows with distance, from 0 (at once) to 1 (in proportion). Default: 0.5.
    pub exponent: f64,
    /// Levels before merging, the source included, from 2 to 32. Default: 10, and 6 for a draft.
    pub levels: usize,
    /// The vertical field of view that distances are given for, in degrees. Default: 60.
    pub field_of_view: f64,
    /// The screen height that distances are given for, in pixels. Default: 1080.
    pub screen_height: u32,
    /// Chooses the views. The same input, settings and adapter give the same bytes. Default: 0.
    pub seed: u64,
    /// The lowest and highest angle above the horizon that the object is seen from, in degrees.
    /// Errors hold for these views only. Default: -90 and 90.
    #[serde(default = "all_round")]
    pub elevation: [f64; 2],
    /// What the simpler shaders may be. Default: code.
    #[serde(default)]
    pub shaders: ShaderForm,
    /// How shaders are searched for.
    #[serde(default)]
    pub shader_search: ShaderSearch,
    /// How they are paired with meshes. Default: separate.
    #[serde(default)]
    pub search: PairSearch,
    /// The weights of the cost model. Default: none, which a bake takes as the desktop's.
    #[serde(default)]
    pub profile: Option<CostProfile>,
    /// The device whose limits the shaders are split for. Default: none.
    #[serde(default)]
    pub target: Option<Target>,
    /// Whether shaders have what is constant built in. Only a bake that makes shader code does that.
    /// Default: yes.
    #[serde(default)]
    pub specialize: bool,
    /// How much work is spent on finding cheap levels. Default: normal.
    #[serde(default)]
    pub quality: Quality,
}

fn all_round() -> [f64; 2] {
    [-90.0, 90.0]
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::Joint,
            max_error: 0.1,
            exponent: 0.5,
            levels: 10,
            field_of_view: 60.0,
            screen_height: 1080,
            seed: 0,
            elevation: all_round(),
            shaders: ShaderForm::Code,
            shader_search: ShaderSearch::default(),
            search: PairSearch::Separate,
            profile: None,
            target: None,
            specialize: true,
            quality: Quality::Normal,
        }
    }
}

impl Settings {
    /// Returns the band of views, which only valid settings have.
    pub(crate) fn check(&self) -> Result<Elevation, String> {
        if !(self.max_error > 0.0 && self.max_error <= 1.0) {
            return Err(format!(
                "the maximum error must be above 0 and at most 1, not {}",
                self.max_error
            ));
        }
        within("the exponent", self.exponent, 0.0, 1.0)?;
        within("the number of levels", self.levels as f64, 2.0, 32.0)?;
        within("the field of view", self.field_of_view, 10.0, 120.0)?;
        within("the screen height", self.screen_height.into(), 480.0, 8640.0)?;
        within("k1", self.shader_search.k1 as f64, 1.0, 1e5)?;
        within("k2", self.shader_search.k2, 0.0, 1e6)?;
        within("k3", self.shader_search.k3, 0.0, 1e6)?;
        self.profile.iter().try_for_each(CostProfile::check)?;
        self.target.iter().try_for_each(Target::check)?;
        Elevation::new(self.elevation)
    }

    /// Whether a bake in this mode specialises.
    pub(crate) fn specializes(&self, mode: Mode) -> bool {
        self.specialize && mode != Mode::Mesh && self.shaders == ShaderForm::Code
    }

    pub(crate) fn cost_profile(&self) -> CostProfile {
        self.profile.clone().unwrap_or_else(CostProfile::desktop)
    }

    pub(crate) fn lens(&self) -> Lens {
        Lens { field_of_view: self.field_of_view, screen_height: self.screen_height.into() }
    }
}

/// How to search for simpler shaders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SearchMethod {
    /// One edit at a time, the one that adds least error for what it saves.
    #[default]
    Greedy,
    /// A population of variants that mutate and cross. It is slower.
    Genetic,
}

/// The search for simpler shaders. The three numbers are He et al.'s, and steer the greedy one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct ShaderSearch {
    /// Default: greedy.
    pub method: SearchMethod,
    /// How many edits each rule proposes at each step, from 1 to 100,000. Default: 50.
    pub k1: usize,
    /// An edit is considered if it adds at most this many times the median error. Default: 0.15.
    pub k2: f64,
    /// Cached errors are dropped once one is found to be off by this share. Default: 0.15.
    pub k3: f64,
}

impl Default for ShaderSearch {
    fn default() -> Self {
        Self { method: SearchMethod::Greedy, k1: 50, k2: 0.15, k3: 0.15 }
    }
}

/// Settings that take the place of a scene file's, or of the defaults. Each means what it does in
/// [`Settings`] or [`ShaderSearch`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they repeat the fields of the settings")]
pub struct Overrides {
    pub mode: Option<Mode>,
    pub max_error: Option<f64>,
    pub exponent: Option<f64>,
    pub levels: Option<usize>,
    pub field_of_view: Option<f64>,
    pub screen_height: Option<u32>,
    pub seed: Option<u64>,
    pub elevation: Option<[f64; 2]>,
    pub shaders: Option<ShaderForm>,
    pub search_method: Option<SearchMethod>,
    pub k1: Option<usize>,
    pub k2: Option<f64>,
    pub k3: Option<f64>,
    pub search: Option<PairSearch>,
    pub profile: Option<CostProfile>,
    pub target: Option<Target>,
    pub specialize: Option<bool>,
    pub quality: Option<Quality>,
}

impl Overrides {
    /// These, and `base` where these are silent.
    pub(crate) fn over(self, base: Self) -> Self {
        Self {
            mode: self.mode.or(base.mode),
            max_error: self.max_error.or(base.max_error),
            exponent: self.exponent.or(base.exponent),
            levels: self.levels.or(base.levels),
            field_of_view: self.field_of_view.or(base.field_of_view),
            screen_height: self.screen_height.or(base.screen_height),
            seed: self.seed.or(base.seed),
            elevation: self.elevation.or(base.elevation),
            shaders: self.shaders.or(base.shaders),
            search_method: self.search_method.or(base.search_method),
            k1: self.k1.or(base.k1),
            k2: self.k2.or(base.k2),
            k3: self.k3.or(base.k3),
            search: self.search.or(base.search),
            profile: self.profile.or(base.profile),
            target: self.target.or(base.target),
            specialize: self.specialize.or(base.specialize),
            quality: self.quality.or(base.quality),
        }
    }

    /// These, and the defaults where they are silent.
    pub(crate) fn settings(&self) -> Settings {
        let (base, search) = (Settings::default(), ShaderSearch::default());
        let quality = self.quality.unwrap_or_default();
        Settings {
            mode: self.mode.unwrap_or(base.mode),
            max_error: self.max_error.unwrap_or(base.max_error),
            exponent: self.exponent.unwrap_or(base.exponent),
            levels: self.levels.unwrap_or(quality.of([DRAFT_LEVELS, base.levels, base.levels])),
            field_of_view: self.field_of_view.unwrap_or(base.field_of_view),
            screen_height: self.screen_height.unwrap_or(base.screen_height),
            seed: self.seed.unwrap_or(base.seed),
            elevation: self.elevation.unwrap_or(base.elevation),
            shaders: self.shaders.unwrap_or(base.shaders),
            search: self.search.unwrap_or(base.search),
            profile: self.profile.clone(),
            target: self.target.clone(),
            specialize: self.specialize.unwrap_or(base.specialize),
            quality,
            shader_search: ShaderSearch {
                method: self.search_method.unwrap_or(search.method),
                k1: self.k1.unwrap_or(search.k1),
                k2: self.k2.unwrap_or(search.k2),
                k3: self.k3.unwrap_or(search.k3),
            },
        }
    }
}
