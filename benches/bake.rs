//! Bakes and verifies corpus assets and the showcases, and prints a table of the results.
//!
//! `cargo bench --bench bake [-- NAME...]`, where a name is a folder of `../shared/corpus/assets`
//! or a scene in `scenes`.
//! The bundles stay in `out/bench`. The exit code is 1 if one does not verify.

mod support;

use std::process::ExitCode;
use std::time::Instant;

use lodsmith::{BakeOptions, Level, VerifyOptions};
use support::Outcome;

const ASSETS: [&str; 5] = ["WaterBottle", "TeaSet", "FlightHelmet", "SheenChair", "Skull"];

fn main() -> Outcome<ExitCode> {
    let names = support::names(&[ASSETS, support::SHOWCASES].concat());
    let mut ok = true;
    if support::is_child() {
        ok = measure(&names[0])?;
    } else {
        println!(
            "| Asset | Bake | Peak memory | Levels | Triangles | Operations a fragment | Cost of last level | Transition overhead | Worst error / budget | Verifies |"
        );
        println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: | --- |");
        for name in names {
            ok &= support::child(&name)?.status()?.success();
        }
    }
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn measure(name: &str) -> Outcome<bool> {
    let (input, output) = (support::input(name)?, support::output(name));
    let start = Instant::now();
    let manifest = lodsmith::bake(input, &output, &BakeOptions::default(), drop)?;
    let (seconds, memory) = (
        start.elapsed().as_secs_f64(),
        support::peak_memory().map_or("unknown".to_owned(), |it| format!("{it} MiB")),
    );
    let verification = lodsmith::verify(&output, &VerifyOptions::default(), drop)?;

    let levels = manifest.levels.len();
    let (first, last) = (&manifest.levels[0], &manifest.levels[levels - 1]);
    let operations = |level: &Level| {
        level.bindings.iter().map(|it| it.fragment_cost).sum::<f64>() / level.bindings.len() as f64
    };
    let transitions = manifest.levels.iter().flat_map(|it| it.transitions.iter().flatten());
    let (blended, plain) = transitions.fold((0.0, f64::MIN_POSITIVE), |(blended, plain), it| {
        let cost = it.bindings.fragment_cost;
        (blended + cost, plain + cost / (1.0 + it.overhead))
    });
    let worst = verification.levels[1..].iter().map(|it| it.error / it.budget).fold(0.0, f64::max);
    println!(
        "| {name} | {seconds:.0} s | {memory} | {levels} | {} → {} | {:.0} → {:.0} | {:.1}% | {:.0}% | {worst:.2} | {} |",
        first.triangles,
        last.triangles,
        operations(first),
        operations(last),
        100.0 * last.cost / last.source_cost,
        100.0 * (blended / plain - 1.0).max(0.0),
        if verification.ok { "yes" } else { "NO" },
    );
    Ok(verification.ok)
}
