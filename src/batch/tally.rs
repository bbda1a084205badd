//! Collects what becomes of the assets, and tells the caller how far the batch is.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::results::{BatchAsset, BatchProgress, BatchStatus};
use super::sources::Source;
use super::store::bundle_of;
use super::task::{Event, Outcome, Task};

/// Before this share is done, an estimate would be a guess.
const FIRST_ESTIMATE: f64 = 0.002;
const FIRST_ESTIMATE_TIME: Duration = Duration::from_secs(2);

pub struct Tally<'a> {
    /// By name.
    sources: &'a [&'a Source],
    assets: BTreeMap<String, BatchAsset>,
    /// For each asset to bake: its work, and the share of that which is done.
    open: BTreeMap<String, (f64, f64)>,
    /// The work that is done, and all.
    work: [f64; 2],
    start: Instant,
    progress: &'a mut dyn FnMut(BatchProgress),
}

impl<'a> Tally<'a> {
    pub fn new(sources: &'a [&'a Source], progress: &'a mut dyn FnMut(BatchProgress)) -> Self {
        let (assets, open, work) = Default::default();
        Self { sources, assets, open, work, start: Instant::now(), progress }
    }

    /// The baking of these begins.
    pub fn expect(&mut self, tasks: &[Task]) {
        self.open = tasks.iter().map(|it| (it.name.clone(), (it.work(), 0.0))).collect();
        (self.work, self.start) = ([0.0, tasks.iter().map(Task::work).sum()], Instant::now());
        self.report(None, None);
    }

    pub fn hear(&mut self, name: &str, event: Event) {
        match event {
            Event::Finished(outcome) => self.finish(name, outcome),
            Event::Advanced(share) => {
                self.advance(name, share);
                self.report(None, None);
            }
        }
    }

    pub fn finish(&mut self, name: &str, outcome: Outcome) {
        let (status, summary, error, reused_chains) = match outcome {
            Outcome::Cached(summary) => (BatchStatus::Cached, Some(summary), None, false),
            Outcome::Baked { summary, reused_chains } => {
                (BatchStatus::Baked, Some(summary), None, reused_chains)
            }
            Outcome::Failed(why) => (BatchStatus::Failed, None, Some(why), false),
        };
        match status {
            BatchStatus::Baked => self.advance(name, 1.0),
            // What it was spared says nothing of the pace.
            _ => {
                self.work[1] -=
                    self.open.remove(name).map_or(0.0, |(work, done)| work * (1.0 - done))
            }
        }
        let Ok(at) = self.sources.binary_search_by(|it| it.name.as_str().cmp(name)) else { return };
        let asset = BatchAsset {
            input: self.sources[at].shown.clone(),
            name: name.to_owned(),
            output: summary.is_some().then(|| bundle_of(name)),
            savings: summary.as_ref().map(|it| it.savings),
            warnings: summary.map(|it| it.warnings).unwrap_or_default(),
            status,
            error,
            reused_chains,
        };
        self.assets.insert(name.to_owned(), asset);
        self.report(Some(name), None);
    }

    pub fn note(&mut self, note: &str) {
        self.report(None, Some(note));
    }

    pub fn into_assets(self) -> Vec<BatchAsset> {
        self.assets.into_values().collect()
    }

    fn advance(&mut self, name: &str, share: f64) {
        if let Some((work, done)) = self.open.get_mut(name).filter(|(_, done)| share > *done) {
            self.work[0] += *work * (share - std::mem::replace(done, share));
        }
    }

    fn report(&mut self, finished: Option<&str>, note: Option<&str>) {
        let (elapsed, [done, all]) = (self.start.elapsed(), self.work);
        let fraction = if all > 0.0 { (done / all).min(1.0) } else { 0.0 };
        let is_known = fraction > FIRST_ESTIMATE && elapsed > FIRST_ESTIMATE_TIME;
        (self.progress)(BatchProgress {
            total: self.sources.len(),
            done: self.assets.len(),
            remaining: is_known.then(|| elapsed.mul_f64(1.0 / fraction - 1.0)),
            finished: finished.and_then(|name| self.assets.get(name)),
            fraction,
            note,
        });
    }
}
