//! What one task of an array is to bake, and the journal in which it says what it has baked.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::asset::read_file;
use crate::batch::pool::{Limits, Pool};
use crate::batch::store::{Store, to_json};
use crate::batch::task::{Event, Outcome, TOOL, Task};
use crate::error::{Error, Result};

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub tool: String,
    pub output: PathBuf,
    pub limits: Limits,
    pub tasks: Vec<Task>,
}

/// Carries out a plan, on the node that Slurm has chosen.
///
/// # Errors
///
/// If the plan cannot be read, or the node cannot bake.
#[doc(hidden)]
pub fn batch_task(path: &Path) -> Result<()> {
    let bytes = read_file(path).map_err(Error::unreadable(path))?;
    let plan = serde_json::from_slice::<Plan>(&bytes).ok().filter(|it| it.tool == TOOL);
    let Plan { output, mut limits, tasks, .. } = plan.ok_or_else(|| {
        Error::input(path, format!("is not a plan for this build of lodsmith, {TOOL}"))
    })?;
    limits.memory = limits.memory.or_else(granted_memory);
    let journal = Journal::of(path).path;
    Pool::new(&Store { folder: output }, &limits).run(&tasks, &mut |task, event| {
        let Event::Finished(outcome) = event else { return Ok(()) };
        // If the task was requeued, its last line may be cut short. Closing shows the line to other nodes.
        let line = format!("\n{}", to_json(&(&task.name, outcome))?);
        File::options()
            .create(true)
            .append(true)
            .open(&journal)
            .and_then(|mut it| it.write_all(line.as_bytes()))
            .map_err(Error::write(&journal))
    })
}

/// Most of what Slurm allows this task, which it ends if that is passed.
fn granted_memory() -> Option<u64> {
    let number = |name| std::env::var(name).ok()?.parse::<u64>().ok().filter(|&it| it > 0);
    let mebibytes = number("SLURM_MEM_PER_NODE")
        .or_else(|| number("SLURM_MEM_PER_CPU")?.checked_mul(number("SLURM_CPUS_ON_NODE")?));
    mebibytes?.checked_mul((1 << 20) / 10 * 9)
}

pub struct Journal {
    path: PathBuf,
    /// The bytes that have been taken.
    taken: u64,
}

impl Journal {
    pub fn of(plan: &Path) -> Self {
        Self { path: plan.with_extension("journal"), taken: 0 }
    }

    /// The assets that have been finished since the last call.
    pub fn news(&mut self) -> Vec<(String, Outcome)> {
        let mut bytes = Vec::new();
        // Until the task has finished an asset, there is no file.
        let _ = File::open(&self.path).and_then(|mut it| {
            it.seek(SeekFrom::Start(self.taken)).and_then(|_| it.read_to_end(&mut bytes))
        });
        let whole = bytes.iter().rposition(|&it| it == b'\n').map_or(0, |at| at + 1);
        self.taken += whole as u64;
        bytes[..whole]
            .split(|&it| it == b'\n')
            .filter_map(|line| serde_json::from_slice(line).ok())
            .collect()
    }
}
