//! How to run a batch.

use std::path::PathBuf;
use std::time::Duration;

use super::pool::Limits;
use crate::bake::BakeOptions;
use crate::error::{Error, Result};

/// How to [`batch`](crate::batch()).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BatchOptions {
    /// How every asset is baked. It must ask for no depfile.
    pub bake: BakeOptions,
    /// A TOML file of further settings, for all assets or for some. Default: none.
    pub config: Option<PathBuf>,
    /// Text files with a further path on each line, relative to themselves. Default: none.
    pub lists: Vec<PathBuf>,
    /// Globs of assets and folders to leave out, below the root. Default: none.
    pub exclude: Vec<String>,
    /// The folder that the output mirrors. Default: the nearest that holds all the paths.
    pub root: Option<PathBuf>,
    /// The most assets that a machine bakes at once. Default: half its cores, from 2 to 8.
    pub jobs: Option<usize>,
    /// The bytes of memory that those may take together. Default: 80% of the machine's.
    pub memory: Option<u64>,
    /// How long one asset may take. Default: an hour.
    pub timeout: Option<Duration>,
    /// The part of the assets to bake. Default: all.
    pub shard: Option<Shard>,
    /// Bakes on a Slurm cluster, whose nodes must see the same files under the same paths. Default: here.
    pub slurm: Option<Slurm>,
    /// The `lodsmith` command, built from the same source as this library. Default: the one on `PATH`.
    pub command: PathBuf,
}

/// One of several parts of a batch, of about equal size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shard {
    /// From 1 to `count`.
    pub index: usize,
    /// How many there are.
    pub count: usize,
}

/// How to use Slurm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slurm {
    /// The most tasks in the job array. Default: 16.
    pub tasks: usize,
    /// How often the assets of lost tasks are submitted again. Default: 2.
    pub retries: usize,
    /// Further arguments for `sbatch`. Default: none.
    pub arguments: Vec<String>,
}

impl Default for BatchOptions {
    fn default() -> Self {
        let (bake, config, lists, exclude, root, jobs, memory, shard, slurm) = Default::default();
        let (timeout, command) = (Some(Duration::from_secs(3600)), "lodsmith".into());
        Self { bake, config, lists, exclude, root, jobs, memory, timeout, shard, slurm, command }
    }
}

impl Default for Slurm {
    fn default() -> Self {
        Self { tasks: 16, retries: 2, arguments: Vec::new() }
    }
}

impl Shard {
    /// The part `index` of `count`, from 1.
    pub fn new(index: usize, count: usize) -> Self {
        Self { index, count }
    }
}

impl BatchOptions {
    pub(super) fn check(&self) -> Result<()> {
        self.bake.check()?;
        let mut arguments = self.slurm.iter().flat_map(|it| &it.arguments);
        let is_ours = |it: &&String| {
            let name = it.split('=').next().unwrap_or_default();
            name.starts_with("-a")
                || ["--array", "--wrap", "--wait", "-W", "--test-only", "--quiet", "-Q"]
                    .contains(&name)
        };
        let refusal = if self.bake.depfile.is_some() {
            "a batch writes no depfile".to_owned()
        } else if self.jobs == Some(0) || self.slurm.as_ref().is_some_and(|it| it.tasks == 0) {
            "the number of jobs and of tasks must be at least 1".to_owned()
        } else if let Some(bytes) = self.memory.filter(|&it| it < 1 << 20) {
            format!("the memory must be at least 1 MiB, not {bytes} bytes; give a unit, as in 8G")
        } else if let Some(Shard { index, count }) =
            self.shard.filter(|it| !(1..=it.count).contains(&it.index))
        {
            format!("the shard must be from 1/{count} to {count}/{count}, not {index}/{count}")
        } else if let Some(argument) = arguments.find(is_ours) {
            format!(
                "sbatch cannot be given {argument}: lodsmith makes the array, sized by --tasks, and waits for it"
            )
        } else {
            return Ok(());
        };
        Err(Error::Options(refusal))
    }

    pub(super) fn limits(&self) -> Limits {
        Limits { command: self.command.clone(), jobs: self.jobs, memory: self.memory }
    }
}
