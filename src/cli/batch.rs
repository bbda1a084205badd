//! A batch's progress on standard error, and its summary.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar};
use lodsmith::{Batch, BatchAsset, BatchProgress, BatchStatus};

use super::progress::{STEPS, bar};

/// A line for each asset that is baked or fails, and on a terminal a bar below them.
pub struct Display {
    is_quiet: bool,
    bar: Option<ProgressBar>,
    start: Instant,
}

impl Display {
    pub fn new(is_quiet: bool) -> Self {
        let has_bar = !is_quiet && std::io::stderr().is_terminal();
        Self {
            is_quiet,
            bar: has_bar.then(|| bar("{spinner} [{bar:30}] {elapsed} {msg}")),
            start: Instant::now(),
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub fn update(&mut self, progress: BatchProgress) {
        let BatchProgress { done, total, remaining, .. } = progress;
        let left = remaining
            .filter(|_| done < total)
            .map(|it| format!(", about {} left", HumanDuration(it)));
        let place = format!("{done}/{total}{}", left.unwrap_or_default());
        let news = progress
            .finished
            .filter(|it| it.status != BatchStatus::Cached)
            .map(|it| format!("[{place}] {}", line(it)));
        let tell =
            || news.as_deref().or(progress.note).map(|line| writeln!(std::io::stderr(), "{line}"));
        match &self.bar {
            Some(bar) => {
                bar.set_position((progress.fraction * STEPS as f64) as u64);
                bar.set_message(place);
                if news.is_some() || progress.note.is_some() {
                    bar.suspend(tell);
                }
            }
            None if self.is_quiet => {}
            None => drop(tell()),
        }
    }
}

fn line(asset: &BatchAsset) -> String {
    let name =
        String::from_iter(asset.input.chars().map(|it| if it.is_control() { ' ' } else { it }));
    let Some(savings) = asset.savings else {
        return format!("failed {name}: {}", asset.error.as_deref().unwrap_or_default());
    };
    let how = if asset.reused_chains { " from its earlier chains" } else { "" };
    match savings.levels {
        1 => format!("baked {name}{how}: the source is its only level"),
        levels => format!(
            "baked {name}{how}: {levels} levels, {} to {} triangles",
            savings.triangles, savings.last_triangles
        ),
    }
}

pub fn summary(batch: &Batch, folder: &Path, elapsed: Duration) -> String {
    let with = |status| batch.assets.iter().filter(move |it| it.status == status);
    let [baked, cached, failed] =
        [BatchStatus::Baked, BatchStatus::Cached, BatchStatus::Failed].map(|it| with(it).count());
    let failures = String::from_iter(with(BatchStatus::Failed).map(|it| line(it) + "\n"));
    let warned = match batch.assets.iter().filter(|it| !it.warnings.is_empty()).count() {
        0 => String::new(),
        count => format!(" ({count} with warnings)"),
    };
    let (seconds, page) = (elapsed.as_secs_f64(), folder.join("index.html"));
    format!(
        "{failures}{baked} baked, {cached} cached, {failed} failed in {seconds:.1} s{warned}; see {}\n",
        page.display()
    )
}
