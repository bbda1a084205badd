//! Bakes tasks as a Slurm job array over a shared folder. Slurm schedules; this splits, waits and retries.

mod plan;
mod queue;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use super::options::{BatchOptions, Slurm};
use super::pool::Limits;
use super::store::{Store, replace, to_json, try_lock};
use super::tally::Tally;
use super::task::{Outcome, TOOL, Task};
use super::{cache, paths, shard};
use crate::error::{Error, Result};
pub use plan::batch_task;
use plan::{Journal, Plan};
use queue::Array;

const SCRIPT: &str = include_str!("job.sh");
/// Each array has a folder with this prefix among the batch's state. It holds these files, and the plans.
const PREFIX: &str = "slurm-";
const LOCK: &str = "lock";
const JOB: &str = "job";

/// An array goes on when the batch that submitted it is killed. The next one waits for it here, so
/// that it submits only what is left.
pub fn await_abandoned(store: &Store, tally: &mut Tally) -> Result<()> {
    let (shared, mut abandoned) = (store.lock()?, Vec::new());
    for entry in store.state("").read_dir().map_err(Error::write(&store.folder))?.flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes()) {
            abandoned.extend(try_lock(&entry.path().join(LOCK))?.map(|lock| (entry.path(), lock)));
        }
    }
    drop(shared);
    for (folder, lock) in abandoned {
        if let Ok(array) = fs::read_to_string(folder.join(JOB)).map(Array) {
            tally.note(&format!(
                "waiting for job {0} of an earlier run; `scancel {0}` ends it",
                array.number()
            ));
            array.wait(|| {})?;
        }
        remove(store, &folder, lock)?;
    }
    Ok(())
}

pub fn run(
    store: &Store,
    mut tasks: Vec<Task>,
    (options, slurm): (&BatchOptions, &Slurm),
    tally: &mut Tally,
) -> Result<()> {
    let mut limits = options.limits();
    if limits.command.components().count() > 1 {
        limits.command = paths::absolute(&limits.command);
    }
    for attempt in 0..=slurm.retries {
        if tasks.is_empty() {
            break;
        }
        let lost =
            Round { store, limits: &limits, slurm, is_retry: attempt > 0 }.run(tasks, tally)?;
        let (digests, is_last) = (cache::Digests::default(), attempt == slurm.retries);
        tasks = Vec::new();
        for (task, why) in lost {
            match cache::fresh(store, &task, &digests) {
                // Its task was lost before it could say so.
                Some(summary) => {
                    tally.finish(&task.name, Outcome::Baked { summary, reused_chains: false })
                }
                None if is_last => tally.finish(&task.name, Outcome::Failed(why)),
                None => tasks.push(task),
            }
        }
    }
    Ok(())
}

/// One array.
struct Round<'a> {
    store: &'a Store,
    limits: &'a Limits,
    slurm: &'a Slurm,
    is_retry: bool,
}

impl Round<'_> {
    /// Returns the tasks that it has heard nothing of, each with a cause.
    fn run(&self, tasks: Vec<Task>, tally: &mut Tally) -> Result<Vec<(Task, String)>> {
        let (store, shared) = (self.store, self.store.lock()?);
        let folder = tempfile::Builder::new()
            .prefix(PREFIX)
            .tempdir_in(store.state(""))
            .map_err(Error::write(&store.folder))?
            .keep();
        let lock = try_lock(&folder.join(LOCK))?;
        drop(shared);
        let count = tasks.len();
        let parts = shard::split(tasks, self.slurm.tasks, |it| it.work() as u64);
        let (array, mut journals) = match self.submit(&folder, &parts) {
            Ok(submitted) => submitted,
            Err(error) => return remove(store, &folder, lock).and(Err(error)),
        };
        let (what, number) =
            (if self.is_retry { "the assets of lost tasks" } else { "assets" }, array.number());
        tally.note(&format!(
            "submitted job {number} ({what}: {count}, tasks: {}); it goes on if this command is stopped",
            parts.len()
        ));

        let numbered = parts.into_iter().enumerate().flat_map(|(index, part)| {
            part.into_iter().map(move |it| (it.name.clone(), (index, it)))
        });
        let mut open = BTreeMap::from_iter(numbered);
        let mut collect = || {
            for (name, outcome) in journals.iter_mut().flat_map(Journal::news) {
                if open.remove(&name).is_some() {
                    tally.finish(&name, outcome);
                }
            }
        };
        array.wait(&mut collect)?;
        collect();
        let lost = open.into_values().map(|(index, task)| {
            let log = fs::read_to_string(folder.join(format!("{index}.log"))).unwrap_or_default();
            let words = log
                .lines()
                .rfind(|it| !it.trim().is_empty())
                .unwrap_or("it left no log; can its node see the output folder?");
            (task, format!("Slurm's task {number}_{index} ended without baking it: {words}"))
        });
        let lost = lost.collect();
        remove(store, &folder, lock).map(|()| lost)
    }

    fn submit(&self, folder: &Path, parts: &[Vec<Task>]) -> Result<(Array, Vec<Journal>)> {
        let write = |(index, tasks): (usize, &Vec<Task>)| {
            let plan = Plan {
                tool: TOOL.to_owned(),
                output: self.store.folder.clone(),
                limits: self.limits.clone(),
                tasks: tasks.clone(),
            };
            let path = folder.join(format!("{index}.plan"));
            replace(&path, to_json(&plan)?.as_bytes()).map(|()| Journal::of(&path))
        };
        let journals = parts.iter().enumerate().map(write).collect::<Result<_>>()?;
        let script = folder.join("job.sh");
        replace(&script, SCRIPT.replace('\r', "").as_bytes())?;
        let array = Array::submit(
            folder,
            parts.len(),
            &self.slurm.arguments,
            (&script, &[&self.limits.command, folder]),
        )?;
        replace(&folder.join(JOB), array.0.as_bytes())?;
        Ok((array, journals))
    }
}

/// A network file system keeps a folder whose files are open, so its lock goes first.
fn remove<T>(store: &Store, folder: &Path, lock: T) -> Result<()> {
    let _shared = store.lock()?;
    drop(lock);
    // What stays, such as a log that a node still holds, goes with the next batch.
    let _ = fs::remove_dir_all(folder);
    Ok(())
}
