//! One asset to bake, and what comes of it. Both pass between processes as JSON.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::config::Config;
use super::options::BatchOptions;
use super::paths::absolute;
use super::results::Savings;
use super::sources::Source;
use crate::bake::BakeOptions;

/// What bakes: the release, and the source that it was built from.
pub const TOOL: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("LODSMITH_SOURCE"));

/// All its paths are absolute.
#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    pub name: String,
    pub input: PathBuf,
    pub options: BakeOptions,
    pub timeout: Option<Duration>,
    /// The asset's size.
    pub bytes: u64,
}

/// What is told of a bundle.
#[derive(Clone, Serialize, Deserialize)]
pub struct Summary {
    pub savings: Savings,
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub enum Outcome {
    Cached(Summary),
    Baked { summary: Summary, reused_chains: bool },
    Failed(String),
}

pub enum Event {
    /// This share of the task is done.
    Advanced(f64),
    Finished(Outcome),
}

impl Task {
    pub fn new(source: &Source, config: &Config, options: &BatchOptions) -> Self {
        let (options, timeout) = config.resolve(source, &options.bake, options.timeout);
        Self {
            name: source.name.clone(),
            input: source.path.clone(),
            options: options.with_paths(absolute),
            timeout,
            bytes: 0,
        }
    }

    pub fn folder(&self) -> &Path {
        self.input.parent().unwrap_or(&self.input)
    }

    /// In proportion to its time, roughly: even the smallest asset takes some.
    pub fn work(&self) -> f64 {
        (self.bytes as f64 + 1e5).cbrt()
    }
}
