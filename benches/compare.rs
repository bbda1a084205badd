//! Calibrates, then runs `compare` on the showcases and on corpus assets, and prints one table.
//!
//! `cargo bench --bench compare [-- NAME...]`, where a name is a scene in `scenes` or a folder of
//! `../shared/corpus/assets`. The profile and the reports stay in `out/bench`.

mod support;

use lodsmith::{CalibrateOptions, CompareOptions};
use support::{Outcome, SHOWCASES};

const ASSETS: [&str; 6] =
    ["WaterBottle", "WoodenBookshelf", "TeaSet", "SheenChair", "CesiumMan", "FlightHelmet"];

fn main() -> Outcome<()> {
    let calibration =
        lodsmith::calibrate(support::output("profile.toml"), &CalibrateOptions::default(), drop)?;
    println!(
        "Adapter: {}. The profile misses its timings by {:.0}%, and the desktop's by {:.0}%.\n",
        calibration.profile.name,
        100.0 * calibration.residual,
        100.0 * calibration.desktop_residual
    );
    println!(
        "| Asset | No LOD | Shader only | meshopt | Mesh only | Joint | Joint over mesh only | Over meshopt | Errors | Transitions: smoothest, cheapest |"
    );
    println!("| --- |{}", " ---: |".repeat(9));
    let mut options = CompareOptions::default();
    options.settings.profile = Some(calibration.profile);
    let mut gains = [Vec::new(), Vec::new()];
    for name in support::names(&[&SHOWCASES[..], &ASSETS].concat()) {
        let comparison = lodsmith::compare(
            support::input(&name)?,
            support::output(&format!("{name}_compare")),
            &options,
            drop,
        )?;
        let (modes, search) =
            (&comparison.modes, comparison.assets[0].search.as_ref().ok_or("no search")?);
        let times =
            modes.iter().map(|(_, it)| format!(" {:.0} ({:.0}) |", it.frame_ms, it.spread_ms));
        let errors = modes.iter().skip(1).map(|(_, it)| format!("{:.3}", it.error));
        let transitions =
            [search.transition_error, search.cheapest_transition_error].into_iter().flatten();
        let gain = [modes.mesh, modes.meshopt].map(|it| it.frame_ms / modes.joint.frame_ms);
        println!(
            "| {name} |{} {:.2} | {:.2} | {} | {} |",
            String::from_iter(times),
            gain[0],
            gain[1],
            Vec::from_iter(errors).join(", "),
            Vec::from_iter(transitions.map(|it| format!("{it:.3}"))).join(", "),
        );
        gains[usize::from(!SHOWCASES.contains(&name.as_str()))].push(gain);
    }
    for (group, gains) in ["showcases", "corpus"].iter().zip(gains).filter(|(_, it)| !it.is_empty())
    {
        let [mesh, meshopt] =
            [0, 1].map(|at| support::geometric_mean(gains.iter().map(|it| it[at])));
        println!("| Geometric mean, {group} | | | | | | {mesh:.2} | {meshopt:.2} | | |");
    }
    Ok(())
}
