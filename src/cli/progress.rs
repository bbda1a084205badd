//! Shows progress on standard error: a bar on a terminal, a line for each stage in a log.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lodsmith::{Progress, Stage};

pub const STEPS: u64 = 1000;

pub enum Display {
    Hidden,
    Bar(ProgressBar),
    Lines { start: Instant, stage: Stage },
}

impl Display {
    pub fn new(quiet: bool, verbose: bool) -> Self {
        if quiet {
            return Self::Hidden;
        }
        if verbose || !std::io::stderr().is_terminal() {
            // Loading gets no line, so that bad input gives one message and nothing else.
            return Self::Lines { start: Instant::now(), stage: Stage::Load };
        }
        Self::Bar(bar("{spinner} {msg:<20} [{bar:30}] {elapsed}"))
    }

    pub fn update(&mut self, progress: Progress) {
        match self {
            Self::Bar(bar) => {
                bar.set_message(progress.stage.to_string());
                bar.set_position((progress.fraction * STEPS as f64) as u64);
            }
            Self::Lines { start, stage } if *stage != progress.stage => {
                *stage = progress.stage;
                let _ = writeln!(
                    std::io::stderr(),
                    "[{:5.1} s] {stage}",
                    start.elapsed().as_secs_f64()
                );
            }
            _ => {}
        }
    }
}

/// It is cleared when it is dropped.
pub fn bar(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let bar = ProgressBar::new(STEPS)
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(120));
    bar
}
