//! Runs tasks on one machine, as many at once as its cores and memory allow.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::memory::{MIB, Memory, Share};
use super::process::Process;
use super::store::{Store, to_json};
use super::task::{Event, Outcome, TOOL, Task};
use super::worker::{Reply, Request};
use crate::error::{Error, Result};
use crate::progress::Stage;

/// How often times and memory are looked at.
const WATCH: Duration = Duration::from_millis(50);
/// How long an asset that another batch is baking is left alone.
const PATIENCE: Duration = Duration::from_millis(500);

/// What is not given depends on the machine that bakes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Limits {
    pub command: PathBuf,
    pub jobs: Option<usize>,
    pub memory: Option<u64>,
}

pub struct Pool<'a> {
    store: &'a Store,
    limits: &'a Limits,
    jobs: usize,
    memory: Memory,
    waiting: VecDeque<Waiting>,
    /// Oldest first.
    running: Vec<Running>,
}

struct Waiting {
    number: usize,
    /// What is set aside for it. With all there is, it runs alone.
    memory: u64,
    not_before: Instant,
}

struct Running {
    number: usize,
    process: Process,
    started: Instant,
    stage: Stage,
    memory: u64,
    has_had_company: bool,
    /// What follows once it has ended, if that is known.
    fate: Option<Fate>,
}

enum Fate {
    Finished(Outcome),
    Again { memory: u64, after: Duration },
}

impl<'a> Pool<'a> {
    pub fn new(store: &'a Store, limits: &'a Limits) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            // Each bake uses all cores, but not all the time.
            jobs: limits.jobs.unwrap_or((cores / 2).clamp(2, 8).min(cores)),
            memory: Memory::new(limits.memory),
            waiting: VecDeque::new(),
            running: Vec::new(),
            store,
            limits,
        }
    }

    /// The largest go first, so that none is left to run alone at the end.
    pub fn run(
        mut self,
        tasks: &[Task],
        tell: &mut dyn FnMut(&Task, Event) -> Result<()>,
    ) -> Result<()> {
        let mut order = Vec::from_iter(0..tasks.len());
        order.sort_by_key(|&number| std::cmp::Reverse(tasks[number].bytes));
        for number in order {
            let memory = self.memory.expected(tasks[number].bytes);
            self.waiting.push_back(Waiting { number, memory, not_before: Instant::now() });
        }
        let (sender, news) = mpsc::channel();
        while !(self.waiting.is_empty() && self.running.is_empty()) {
            self.start(tasks, &sender)?;
            if let Ok((number, reply)) = news.recv_timeout(WATCH)
                && let Some(at) = self.running.iter().position(|it| it.number == number)
                && let Some(event) = self.hear(at, reply)?
            {
                tell(&tasks[number], event)?;
            }
            self.watch(tasks);
        }
        Ok(())
    }

    fn start(&mut self, tasks: &[Task], news: &Sender<(usize, Option<Reply>)>) -> Result<()> {
        while self.running.len() < self.jobs {
            let free = self
                .running
                .iter()
                .fold(self.memory.bound, |free, it| free.saturating_sub(it.memory));
            let now = Instant::now();
            let next = self.waiting.iter().position(|it| it.memory <= free && it.not_before <= now);
            let Some(Waiting { number, memory, .. }) = next.and_then(|at| self.waiting.remove(at))
            else {
                break;
            };
            let request = Request {
                tool: TOOL.to_owned(),
                output: self.store.folder.clone(),
                task: tasks[number].clone(),
            };
            let command = &self.limits.command;
            let process = Process::start(command, &to_json(&request)?, number, news.clone())
                .map_err(|error| {
                    Error::Program(format!("cannot run {}: {error}", command.display()))
                })?;
            let has_had_company = !self.running.is_empty();
            self.running.iter_mut().for_each(|it| it.has_had_company = true);
            self.running.push(Running {
                number,
                process,
                started: now,
                stage: Stage::Load,
                memory,
                has_had_company,
                fate: None,
            });
        }
        Ok(())
    }

    /// Without a reply, the worker has ended.
    fn hear(&mut self, at: usize, reply: Option<Reply>) -> Result<Option<Event>> {
        let worker = &mut self.running[at];
        worker.fate = Some(match reply {
            None => return Ok(self.bury(at)),
            Some(Reply::Progress(stage, fraction)) => {
                worker.stage = stage;
                return Ok(Some(Event::Advanced(share_done(stage, fraction))));
            }
            Some(Reply::Finished(outcome)) => Fate::Finished(outcome),
            Some(Reply::Busy) => Fate::Again { memory: worker.memory, after: PATIENCE },
            Some(Reply::DeviceFailed(_)) if worker.has_had_company => {
                Fate::Again { memory: self.memory.bound, after: Duration::ZERO }
            }
            Some(Reply::DeviceFailed(why)) => Fate::Finished(Outcome::Failed(why)),
            Some(Reply::NoAdapter(why)) => return Err(Error::NoAdapter(why)),
            Some(Reply::Stranger) => {
                let command = self.limits.command.display();
                return Err(Error::Program(format!(
                    "{command} is not this build of lodsmith, {TOOL}"
                )));
            }
        });
        // A driver may hang as it closes.
        worker.process.kill();
        Ok(None)
    }

    fn bury(&mut self, at: usize) -> Option<Event> {
        let Running { number, process, stage, fate, .. } = self.running.remove(at);
        let outcome = match fate {
            Some(Fate::Finished(outcome)) => outcome,
            Some(Fate::Again { memory, after }) => {
                self.waiting.push_back(Waiting {
                    number,
                    memory,
                    not_before: Instant::now() + after,
                });
                return None;
            }
            None => {
                let (status, words) = process.epitaph();
                let colon = if words.is_empty() { "" } else { ": " };
                Outcome::Failed(format!("the bake crashed while {stage} ({status}){colon}{words}"))
            }
        };
        Some(Event::Finished(outcome))
    }

    /// Ends what has run too long, and over the memory bound the youngest, which later runs with more.
    fn watch(&mut self, tasks: &[Task]) {
        let alive = Vec::from_iter(self.running.iter_mut().filter(|it| it.fate.is_none()));
        let (used, bound) =
            (self.memory.used(alive.iter().map(|it| it.process.id())), self.memory.bound);
        for ((worker, share), own) in alive.into_iter().zip(self.memory.share_out(&used)).zip(used)
        {
            worker.memory = worker.memory.max(own).min(bound);
            let (stage, fail) = (worker.stage, |why| Fate::Finished(Outcome::Failed(why)));
            let passed =
                tasks[worker.number].timeout.filter(|&limit| worker.started.elapsed() > limit);
            worker.fate = Some(match (passed.map(|it| it.as_secs_f64()), share) {
                (Some(seconds), _) => fail(format!(
                    "timed out after {seconds} s while {stage}; --timeout gives it longer"
                )),
                (_, Share::TooLarge) => fail(format!(
                    "took more than {} MiB while {stage}; --memory gives it more",
                    bound / MIB
                )),
                (_, Share::Crowded) => Fate::Again {
                    memory: worker.memory.saturating_mul(2).min(bound),
                    after: Duration::ZERO,
                },
                (_, Share::Fits) => continue,
            });
            worker.process.kill();
        }
    }
}

/// Of a whole bake, by the times that its stages mostly take.
fn share_done(stage: Stage, fraction: f64) -> f64 {
    let [from, to] = match stage {
        Stage::Load => [0.0, 0.02],
        Stage::Meshes => [0.02, 0.5],
        Stage::Shaders => [0.5, 0.65],
        Stage::Search => [0.65, 0.8],
        Stage::Check => [0.8, 0.95],
        _ => [0.95, 1.0],
    };
    from + (to - from) * fraction
}
