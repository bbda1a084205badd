//! Bakes and verifies corpus assets with default settings, and prints a table of the results.
//!
//! `cargo bench --bench bake [-- NAME...]`, where a name is a folder of `../shared/corpus/assets`.
//! The bundles stay in `out/bench`. The exit code is 1 if one does not verify.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

use lodsmith::{BakeOptions, Level, VerifyOptions};

const ASSETS: [&str; 5] = ["WaterBottle", "TeaSet", "FlightHelmet", "SheenChair", "Skull"];
/// Marks the child process that bakes one asset, so that each has a peak memory of its own.
const CHILD: &str = "--child";

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let names: Vec<&str> =
        arguments.iter().map(String::as_str).filter(|it| !it.starts_with('-')).collect();
    let mut ok = true;
    if arguments.iter().any(|it| it == CHILD) {
        ok = measure(names[0])?;
    } else {
        println!(
            "| Asset | Bake | Peak memory | Levels | Triangles | Operations a fragment | Cost of last level | Worst error / budget | Verifies |"
        );
        println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | --- |");
        for name in if names.is_empty() { &ASSETS } else { &names[..] } {
            let mut child = Command::new(std::env::current_exe()?);
            // A user's first bake has no compiled shaders waiting in Mesa's cache.
            ok &= child
                .args([CHILD, name])
                .env("MESA_SHADER_CACHE_DISABLE", "true")
                .status()?
                .success();
        }
    }
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn measure(name: &str) -> Result<bool, Box<dyn Error>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (input, output) = (
        model_in(&root.join("../shared/corpus/assets").join(name))?,
        root.join("out/bench").join(name),
    );
    let start = Instant::now();
    let manifest = lodsmith::bake(input, &output, &BakeOptions::default(), drop)?;
    let (seconds, memory) =
        (start.elapsed().as_secs_f64(), peak_memory().unwrap_or("unknown".to_owned()));
    let verification = lodsmith::verify(&output, &VerifyOptions::default(), drop)?;

    let levels = manifest.levels.len();
    let (first, last) = (&manifest.levels[0], &manifest.levels[levels - 1]);
    let operations = |level: &Level| {
        level.bindings.iter().map(|it| it.fragment_cost).sum::<f64>() / level.bindings.len() as f64
    };
    let worst = verification.levels[1..].iter().map(|it| it.error / it.budget).fold(0.0, f64::max);
    println!(
        "| {name} | {seconds:.0} s | {memory} | {levels} | {} → {} | {:.0} → {:.0} | {:.1}% | {worst:.2} | {} |",
        first.triangles,
        last.triangles,
        operations(first),
        operations(last),
        100.0 * last.cost / last.source_cost,
        if verification.ok { "yes" } else { "NO" },
    );
    Ok(verification.ok)
}

fn model_in(folder: &Path) -> Result<PathBuf, String> {
    let files = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut models =
        files.filter(|path| path.extension().is_some_and(|it| it == "glb" || it == "gltf"));
    models.next().ok_or_else(|| format!("there is no model in {}", folder.display()))
}

/// Linux only.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(format!("{} MiB", line.split_whitespace().next()?.parse::<u64>().ok()? / 1024))
}
