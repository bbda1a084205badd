//! What a batch tells its caller.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::bundle::{GENERATOR, Manifest};

/// What became of each asset. `batch.json` holds the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Batch {
    /// The release of lodsmith that ran it.
    pub generator: String,
    /// Whether no asset failed.
    pub ok: bool,
    /// By name.
    pub assets: Vec<BatchAsset>,
    /// About the batch as a whole.
    pub warnings: Vec<String>,
}

/// One asset of a batch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BatchAsset {
    /// Its path, by way of the one that the batch was given.
    pub input: String,
    /// Its path below the folder that the output mirrors, with forward slashes.
    pub name: String,
    /// What this run did with it.
    pub status: BatchStatus,
    /// Its bundle's folder, relative to the batch's, unless it failed.
    pub output: Option<String>,
    /// Why it failed.
    pub error: Option<String>,
    /// Whether it was baked from the chains of an earlier run.
    pub reused_chains: bool,
    /// What its levels save, unless it failed.
    pub savings: Option<Savings>,
    /// Those of its bundle.
    pub warnings: Vec<String>,
}

/// What a run did with an asset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BatchStatus {
    /// Its bundle is new.
    Baked,
    /// Its bundle was up to date.
    Cached,
    /// It could not be baked. Any earlier bundle stays.
    Failed,
}

/// A bundle's last level against its source, summed over its objects.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Savings {
    /// The most levels that an object has, the source included.
    pub levels: usize,
    /// The source's triangles.
    pub triangles: usize,
    /// The last level's.
    pub last_triangles: usize,
    /// The last level's modelled cost, as a share of the source's at the same size.
    pub last_cost: f64,
}

/// Where a batch is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BatchProgress<'a> {
    /// How many assets it has.
    pub total: usize,
    /// How many of them have a status.
    pub done: usize,
    /// How much of the baking is done, from 0 to 1.
    pub fraction: f64,
    /// An estimate of the time that is left, once there is one.
    pub remaining: Option<Duration>,
    /// The asset that has just got its status, if one has.
    pub finished: Option<&'a BatchAsset>,
    /// News for people, such as the number of a job.
    pub note: Option<&'a str>,
}

impl Batch {
    pub(super) fn new(assets: Vec<BatchAsset>, warnings: Vec<String>) -> Self {
        let ok = assets.iter().all(|it| it.status != BatchStatus::Failed);
        Self { generator: GENERATOR.to_owned(), ok, assets, warnings }
    }
}

impl Savings {
    pub(super) fn of(manifest: &Manifest) -> Self {
        let objects = manifest.each_object();
        let last = || objects.iter().filter_map(|it| it.levels.last());
        let [cost, source_cost] =
            last().fold([0.0; 2], |[a, b], it| [a + it.cost, b + it.source_cost]);
        Self {
            levels: objects.iter().map(|it| it.levels.len()).fold(1, usize::max),
            triangles: objects.iter().map(|it| it.levels[0].triangles).sum(),
            last_triangles: last().map(|it| it.triangles).sum(),
            last_cost: if source_cost > 0.0 { cost / source_cost } else { 1.0 },
        }
    }
}
