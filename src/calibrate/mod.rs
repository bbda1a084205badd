//! The `calibrate` job: fits the cost model's weights to timings of the local adapter.

mod fit;
mod probes;

use std::path::Path;

use serde::Serialize;

use crate::bundle::{FileKind, check_file, write_file};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::render::{Renderer, time_in_turns};
use crate::scene::CostProfile;
use probes::Probes;

/// Rounds, and the milliseconds after which a probe may sit the rest out.
const TURNS: (usize, f64) = (11, 250.0);
/// The blocks of pixels that GPUs and software drivers are known to shade whole.
const BLOCKS: [[u32; 2]; 3] = [[2, 2], [4, 2], [4, 4]];

/// How to [`calibrate`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CalibrateOptions {
    /// Whether to replace a file that lodsmith did not write. Default: no.
    pub force: bool,
}

/// What [`calibrate`] measured.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    /// It has the adapter's name.
    pub profile: CostProfile,
    /// The time of one operation, which is the profile's unit.
    pub nanoseconds: f64,
    /// How far the profile is from the timings: the root mean square of its relative errors.
    pub residual: f64,
    /// The same for the desktop profile, at the time for an operation that suits it best.
    pub desktop_residual: f64,
}

/// Times a few dozen synthetic draws on the local adapter, fits a cost profile to them, and writes it
/// to the TOML file `output`. Timings vary, so two calibrations differ a little.
///
/// ```no_run
/// let calibration = lodsmith::calibrate("device.toml", &Default::default(), |_| {})?;
/// let mut options = lodsmith::BakeOptions::default();
/// options.settings.profile = Some(calibration.profile);
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If `output` is something that lodsmith did not write, there is no adapter, or the machine fails.
pub fn calibrate(
    output: impl AsRef<Path>,
    options: &CalibrateOptions,
    mut progress: impl FnMut(Progress),
) -> Result<Calibration> {
    progress(Stage::Load.at(0.0));
    check_file(output.as_ref(), FileKind::Profile, options.force)?;
    let renderer = Renderer::new()?;
    progress(Stage::Time.at(0.0));
    let (probes, frames) = Probes::new(&renderer)?;
    let timings = time_in_turns(&renderer, &frames, TURNS, |done| progress(Stage::Time.at(done)))?;
    // The first frame is empty: it times the clear that all the others begin with.
    let times = Vec::from_iter(timings[1..].iter().map(|it| it.median() - timings[0].median()));

    let fits = BLOCKS.into_iter().filter_map(|block| {
        fit::profile(&renderer.gpu.name, block, &probes.amounts(block), &times)
    });
    let judged = fits.map(|profile| (fit::scale(&probes.costs(&profile), &times), profile));
    let Some(((milliseconds, residual), profile)) = judged.min_by(|a, b| a.0.1.total_cmp(&b.0.1))
    else {
        return Err(Error::Device(
            "its timings do not grow with its work; try again when it is idle".to_owned(),
        ));
    };
    let (_, desktop_residual) = fit::scale(&probes.costs(&CostProfile::desktop()), &times);

    progress(Stage::Write.at(0.0));
    let text = format!(
        "{}# The unit is one scalar operation, which took {:.4} ns. The fit is off by {:.0}%.\n{}",
        FileKind::PROFILE_HEADING,
        1e6 * milliseconds,
        100.0 * residual,
        profile.to_toml()
    );
    write_file(output.as_ref(), text.as_bytes(), FileKind::Profile, options.force)?;
    Ok(Calibration { profile, nanoseconds: 1e6 * milliseconds, residual, desktop_residual })
}
