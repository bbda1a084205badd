//! The process that bakes one asset. It reads one line of JSON, and answers in lines of JSON.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::cache::{self, Record};
use super::results::Savings;
use super::store::{Store, to_json, try_lock};
use super::task::{Outcome, Summary, TOOL, Task};
use crate::asset;
use crate::bake::{Job, Saved};
use crate::bundle::Destination;
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};

/// The subcommand that runs [`batch_worker`].
pub const SUBCOMMAND: &str = "batch-worker";

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub tool: String,
    pub output: PathBuf,
    pub task: Task,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Progress(Stage, f64),
    Finished(Outcome),
    /// Another batch is baking it.
    Busy,
    /// The adapter failed, perhaps for what others had taken of it.
    DeviceFailed(String),
    NoAdapter(String),
    /// It is built from another source, or could not read the request.
    Stranger,
}

/// Serves one request of a batch. `orphaned` is called, on another thread, if the batch ends first.
#[doc(hidden)]
pub fn batch_worker(requests: impl Read + Send + 'static, mut replies: impl Write, orphaned: fn()) {
    let (mut requests, mut line) = (BufReader::new(requests), String::new());
    let request = requests
        .read_line(&mut line)
        .ok()
        .and_then(|_| serde_json::from_str::<Request>(&line).ok());
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut requests, &mut std::io::sink());
        orphaned();
    });
    // A driver may have left a line open. If the batch cannot hear this, it has gone.
    let mut say = |reply: Reply| {
        drop(
            write!(replies, "\n{}", to_json(&reply).unwrap_or_default())
                .and_then(|()| replies.flush()),
        )
    };
    let Some(Request { output, task, .. }) = request.filter(|it| it.tool == TOOL) else {
        return say(Reply::Stranger);
    };
    let reply = serve(&Store { folder: output }, &task, &mut |it| {
        say(Reply::Progress(it.stage, it.fraction))
    });
    say(reply.unwrap_or_else(|error| match error {
        Error::NoAdapter(why) => Reply::NoAdapter(why),
        Error::Device(_) => Reply::DeviceFailed(error.to_string()),
        Error::Input { path, message } if path == task.input => {
            Reply::Finished(Outcome::Failed(message))
        }
        _ => Reply::Finished(Outcome::Failed(error.to_string())),
    }));
}

/// The record comes last, so a kill at any moment leaves the asset either done or to be done again.
fn serve(store: &Store, task: &Task, progress: &mut dyn FnMut(Progress)) -> Result<Reply> {
    let shelf = store.shelf(&task.name);
    let Some(_lock) = try_lock(&shelf.lock)? else { return Ok(Reply::Busy) };
    if let Some(summary) = cache::fresh(store, task, &Default::default()) {
        return Ok(Reply::Finished(Outcome::Cached(summary)));
    }
    let (destination, mut reads) =
        (Destination::locked(&shelf.bundle, &shelf.tag, Record::files(&shelf))?, Vec::new());
    let job = asset::record(&mut reads, || Job::new(&task.input, &task.options, progress))?;
    let (key, read) = (job.chains_key(&reads), reads.len());
    let mut chains: Vec<Saved> = cache::load(&shelf.chains, &key).unwrap_or_default();
    let reused_chains = !chains.is_empty();
    let (manifest, files) = asset::record(&mut reads, || job.run(Some(&mut chains), progress))?;
    if reads.len() > read {
        return Err(Error::input(
            &reads[read].path,
            "changed while it was being baked; run the batch again",
        ));
    }
    if !reused_chains {
        cache::save(&shelf.chains, &key, &chains)?;
    }
    destination.write(&files)?;
    let summary = Summary { savings: Savings::of(&manifest), warnings: manifest.all_warnings() };
    cache::save(&shelf.record, "", &Record::new(task, &reads, &files, summary.clone()))?;
    Ok(Reply::Finished(Outcome::Baked { summary, reused_chains }))
}
