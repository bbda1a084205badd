//! What `compare.json` holds.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::bundle::SearchSummary;
use crate::report::{Race, Rival};

/// What [`compare`](crate::compare()) measured. Its folder holds this as `compare.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The release of lodsmith that made it.
    pub generator: String,
    /// The graphics adapter that drew the frames.
    pub adapter: String,
    /// Whether that is a software driver, which weighs triangles and pixels differently from a GPU.
    pub software: bool,
    /// Whether times are from timestamp queries. On an adapter without those, they are the clock's.
    pub timestamps: bool,
    /// The name of the cost profile that the levels were chosen by.
    pub profile: String,
    /// How many instances stand in the walk-through, seen or not.
    pub instances: usize,
    /// How many frames it has.
    pub frames: usize,
    /// Their width and height.
    pub size: [u32; 2],
    /// Each mode's time and error.
    pub modes: ComparedModes,
    /// The input, and then any further assets of its walk-through.
    pub assets: Vec<ComparedAsset>,
    /// What the errors do not cover.
    pub warnings: Vec<String>,
    pub(super) files: Vec<String>,
}

/// The modes of a [`Comparison`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ComparedModes {
    /// The source at every distance.
    pub none: ComparedMode,
    /// Simplified meshes with the source's shaders.
    pub mesh: ComparedMode,
    /// The source's meshes with simplified shaders.
    pub shader: ComparedMode,
    /// Both simplified.
    pub joint: ComparedMode,
    /// meshoptimizer's meshes with the source's shaders.
    pub meshopt: ComparedMode,
}

/// One mode's walk-through.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ComparedMode {
    /// The mean time of its frames, as the median of several rounds.
    pub frame_ms: f64,
    /// From the lower quartile of those rounds to the upper.
    pub spread_ms: f64,
    /// How many rounds there were.
    pub rounds: usize,
    /// The error of its frames, against the supersampled source.
    pub error: f64,
    /// The mean of the triangles that a frame draws.
    pub triangles: f64,
    /// The mean of its draw calls.
    pub draws: f64,
}

/// One asset of a [`Comparison`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ComparedAsset {
    /// That of its file.
    pub name: String,
    /// By mode, the folder of its bundle.
    pub bundles: BTreeMap<String, String>,
    /// How joint mode's levels were found.
    pub search: Option<SearchSummary>,
}

impl ComparedModes {
    pub(super) fn new(race: &Race) -> Self {
        let [none, shader, meshopt, mesh, joint] = Rival::ALL.map(|rival| {
            let it = race.entry(rival);
            ComparedMode {
                frame_ms: it.timing.median(),
                spread_ms: it.timing.spread(),
                rounds: it.timing.rounds(),
                error: it.error,
                triangles: it.triangles,
                draws: it.draws,
            }
        });
        Self { none, mesh, shader, joint, meshopt }
    }

    /// Each with its name, from no levels to joint ones.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &ComparedMode)> {
        Rival::ALL.map(Rival::key).into_iter().zip([
            &self.none,
            &self.shader,
            &self.meshopt,
            &self.mesh,
            &self.joint,
        ])
    }
}
