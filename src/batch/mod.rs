//! The `batch` job: a bundle for each asset of a library, each baked in a process of its own.

mod cache;
mod config;
mod index;
mod memory;
mod options;
mod paths;
mod pool;
mod process;
mod results;
mod shard;
mod slurm;
mod sources;
mod store;
mod tally;
mod task;
mod worker;

use std::path::Path;

use rayon::prelude::*;

use crate::error::Result;
use config::Config;
use pool::Pool;
use sources::{Source, Sources};
use store::Store;
use tally::Tally;
use task::{Outcome, Task};
pub use {
    options::{BatchOptions, Shard, Slurm},
    results::{Batch, BatchAsset, BatchProgress, BatchStatus, Savings},
    slurm::batch_task,
    worker::batch_worker,
};

/// Bakes every asset that `paths` name, as files, folders or globs, into a tree below the folder `output`.
/// One whose files, settings and bundle are unchanged is skipped.
///
/// Each is baked by a process of the `lodsmith` command, which [`BatchOptions::command`] names, so that
/// a crash fails it alone. The result says which assets failed, and why.
///
/// ```no_run
/// let batch = lodsmith::batch(&["props", "heroes/*.glb"], "lod", &Default::default(), |_| {})?;
/// for asset in &batch.assets {
///     println!("{}: {:?}", asset.input, asset.status);
/// }
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If an option or the configuration is invalid, there is no asset at all, `output` cannot be written,
/// or the machine cannot bake. The bundles so far stay, and the same call goes on from there.
pub fn batch(
    paths: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    options: &BatchOptions,
    mut progress: impl FnMut(BatchProgress),
) -> Result<Batch> {
    options.check()?;
    let (output, paths) =
        (paths::absolute(output.as_ref()), Vec::from_iter(paths.iter().map(AsRef::as_ref)));
    let config = options.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
    let Sources { all, mut warnings } = Sources::find(&paths, options, &output)?;
    warnings.extend(config.unused(&all));
    let own = match options.shard {
        Some(Shard { index, count }) => {
            let parts = shard::split(all.iter().collect(), count, |it| sources::size(&it.path));
            parts.into_iter().nth(index - 1).unwrap_or_default()
        }
        None => all.iter().collect(),
    };
    let store = Store::open(&output)?;

    let mut tally = Tally::new(&own, &mut progress);
    if options.slurm.is_some() {
        slurm::await_abandoned(&store, &mut tally)?;
    }
    let (digests, mut stale) = (cache::Digests::default(), Vec::new());
    let look = |source: &&Source| {
        let task = Task::new(source, &config, options);
        let known = source
            .fault
            .clone()
            .map(Outcome::Failed)
            .or_else(|| cache::fresh(&store, &task, &digests).map(Outcome::Cached));
        known.ok_or_else(|| Box::new(Task { bytes: sources::size(&source.path), ..task }))
    };
    for (source, found) in own.iter().zip(own.par_iter().map(look).collect::<Vec<_>>()) {
        match found {
            Ok(outcome) => tally.finish(&source.name, outcome),
            Err(task) => stale.push(*task),
        }
    }
    tally.expect(&stale);
    match &options.slurm {
        Some(slurm) => slurm::run(&store, stale, (options, slurm), &mut tally)?,
        None => Pool::new(&store, &options.limits()).run(&stale, &mut |task, event| {
            tally.hear(&task.name, event);
            Ok(())
        })?,
    }
    let batch = Batch::new(tally.into_assets(), warnings);
    index::write(&store, &batch, &all)?;
    Ok(batch)
}
