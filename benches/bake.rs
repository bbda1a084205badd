//! Bakes and verifies the corpus and the showcases. It prints their times beside gltfpack's, and their levels.
//!
//! `cargo bench --bench bake [-- [--quality=draft|best] NAME...]`, where a name is a folder of
//! `../shared/corpus/assets` or a scene in `scenes`. It needs gltfpack, which `make bench` installs.
//! The bundles stay in `out/bench`. The exit code is 1 if one does not verify.

mod support;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use lodsmith::{BakeOptions, Bundle, Level, Manifest, Quality, Stage, VerifyOptions};
use support::{CORPUS, Outcome, SHOWCASES, geometric_mean};

const STAGES: [Stage; 6] =
    [Stage::Load, Stage::Meshes, Stage::Shaders, Stage::Search, Stage::Check, Stage::Write];

/// Seconds for each of the stages, and the peak memory in MiB.
type Timing = ([f64; 6], u64);

fn main() -> Outcome<ExitCode> {
    let names = support::names(&[&CORPUS[..], &SHOWCASES].concat());
    let flag = std::env::args().find(|it| it.starts_with("--quality="));
    let quality: Quality = serde_json::from_value(
        flag.as_deref().map_or("normal", |it| &it["--quality=".len()..]).into(),
    )?;
    let output = |name: &str| support::output(&format!("{name}_{quality:?}").to_lowercase());
    if support::is_child() {
        println!(
            "{}",
            serde_json::to_string(&bake(
                &support::input(&names[0])?,
                &output(&names[0]),
                quality
            )?)?
        );
        return Ok(ExitCode::SUCCESS);
    }
    println!(
        "| Asset | Load | Meshes | Shaders | Search | Check | Write | Bake | gltfpack | Ratio | Peak memory |"
    );
    println!("| --- |{}", " ---: |".repeat(10));
    let (mut figures, mut rows, mut ok) = (Vec::new(), Vec::new(), true);
    for name in &names {
        let printed = support::child(name)?.args(&flag).stderr(Stdio::inherit()).output()?.stdout;
        let ((stages, memory), peer): (Timing, _) =
            (serde_json::from_slice(&printed)?, gltfpack(&support::input(name)?)?);
        let (seconds, cells) =
            (stages.iter().sum::<f64>(), String::from_iter(stages.map(|it| format!(" {it:.1} |"))));
        println!(
            "| {name} |{cells} {seconds:.0} s | {peer:.1} s | {:.0} | {memory} MiB |",
            seconds / peer
        );

        let (bundle, verification) = (
            Bundle::open(output(name))?,
            lodsmith::verify(output(name), &VerifyOptions::default(), drop)?,
        );
        let worst =
            verification.levels[1..].iter().map(|it| it.error / it.budget).fold(0.0, f64::max);
        let verdict = if verification.ok { "yes" } else { "NO" };
        rows.push(format!("| {name} | {} | {worst:.2} | {verdict} |", levels(bundle.manifest())));
        figures.push([seconds, peer, mean_cost(bundle.manifest())]);
        ok &= verification.ok;
    }
    let [seconds, peer, cost] = [0, 1, 2].map(|at| geometric_mean(figures.iter().map(|it| it[at])));
    println!(
        "| Geometric mean |{} {seconds:.0} s | {peer:.1} s | {:.0} | |\n",
        " |".repeat(6),
        seconds / peer
    );
    println!(
        "| Asset | Levels | Triangles | Operations a fragment | Mean cost | Cost of last level | Transition overhead | Worst error / budget | Verifies |"
    );
    println!("| --- |{} --- |\n{}", " ---: |".repeat(7), rows.join("\n"));
    println!("| Geometric mean | | | | {:.2}% | | | | |", 100.0 * cost);
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn bake(input: &Path, output: &Path, quality: Quality) -> Outcome<Timing> {
    let (mut options, mut stages, mut last) =
        (BakeOptions::default(), [0.0; 6], (0, Instant::now()));
    options.settings.quality = Some(quality);
    let mut turn = |stage| {
        stages[last.0] += last.1.elapsed().as_secs_f64();
        last = (STAGES.iter().position(|&it| it == stage).unwrap_or(last.0), Instant::now());
    };
    lodsmith::bake(input, output, &options, |progress| turn(progress.stage))?;
    turn(Stage::Write);
    Ok((stages, support::peak_memory().unwrap_or(0)))
}

/// The seconds that it takes for ten levels in ten runs, from all the triangles to a hundredth.
fn gltfpack(input: &Path) -> Outcome<f64> {
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("web/node_modules/gltfpack/cli.js");
    let (model, start) = (model(input)?, Instant::now());
    for level in 0..10 {
        let mut run = Command::new("node");
        run.arg(&program).arg("-i").arg(&model).arg("-o").arg(support::output("gltfpack.glb"));
        let done = run.args(["-si", &0.6f64.powi(level).to_string()]).output()?;
        if !done.status.success() {
            return Err(
                format!("gltfpack failed: {}", String::from_utf8_lossy(&done.stderr)).into()
            );
        }
    }
    Ok(start.elapsed().as_secs_f64())
}

/// The glTF file itself, or the one that a showcase names.
fn model(input: &Path) -> Outcome<PathBuf> {
    if input.extension().is_none_or(|it| it != "toml") {
        return Ok(input.to_owned());
    }
    let text = std::fs::read_to_string(input)?;
    let name = text.lines().find_map(|line| line.strip_prefix("model = ")?.split('"').nth(1));
    Ok(input.with_file_name(name.ok_or("the scene names no model")?))
}

/// Over the levels after the source, each as a share of the source's cost at its size.
fn mean_cost(manifest: &Manifest) -> f64 {
    geometric_mean(manifest.levels[1..].iter().map(|it| it.cost / it.source_cost))
}

fn levels(manifest: &Manifest) -> String {
    let count = manifest.levels.len();
    let (first, last) = (&manifest.levels[0], &manifest.levels[count - 1]);
    let operations = |level: &Level| {
        level.bindings.iter().map(|it| it.fragment_cost).sum::<f64>() / level.bindings.len() as f64
    };
    let transitions = manifest.levels.iter().flat_map(|it| it.transitions.iter().flatten());
    let (blended, plain) = transitions.fold((0.0, f64::MIN_POSITIVE), |(blended, plain), it| {
        let cost = it.bindings.fragment_cost;
        (blended + cost, plain + cost / (1.0 + it.overhead))
    });
    format!(
        "{count} | {} → {} | {:.0} → {:.0} | {:.1}% | {:.1}% | {:.0}%",
        first.triangles,
        last.triangles,
        operations(first),
        operations(last),
        100.0 * mean_cost(manifest),
        100.0 * last.cost / last.source_cost,
        100.0 * (blended / plain - 1.0).max(0.0),
    )
}
