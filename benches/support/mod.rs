//! What the benchmarks share.

// Each benchmark uses its own part of this.
#![allow(dead_code)]

#[path = "../../examples/make_models/writer.rs"]
pub mod writer;

use std::path::{Path, PathBuf};
use std::process::Command;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

pub const SHOWCASES: [&str; 5] = ["marble", "car_paint", "fabric", "tiles", "brick"];

pub const CORPUS: [&str; 12] = [
    "CesiumMan",
    "ChessBoard",
    "FlightHelmet",
    "Grass",
    "HammerScan",
    "RobotExpressive",
    "SheenChair",
    "Skull",
    "TeaSet",
    "ToyCar",
    "WaterBottle",
    "WoodenBookshelf",
];

/// Marks a child process that does one measurement, so that each has a peak memory of its own.
const CHILD: &str = "--child";

/// The arguments that are not flags, or `defaults` if there are none.
pub fn names(defaults: &[&str]) -> Vec<String> {
    let given: Vec<String> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    if given.is_empty() { defaults.iter().map(|&name| name.to_owned()).collect() } else { given }
}

pub fn is_child() -> bool {
    std::env::args().any(|argument| argument == CHILD)
}

pub fn child(name: &str) -> Outcome<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    // A user's first run has no compiled shaders waiting in Mesa's cache.
    command.args([CHILD, name]).env("MESA_SHADER_CACHE_DISABLE", "true");
    Ok(command)
}

/// Where results stay for looking at.
pub fn output(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("out/bench").join(name)
}

/// A showcase's scene file, or a corpus asset's model.
pub fn input(name: &str) -> Outcome<PathBuf> {
    let scene = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("scenes/{name}.toml"));
    if scene.is_file() { Ok(scene) } else { corpus_asset(name) }
}

pub fn corpus_asset(name: &str) -> Outcome<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus/assets").join(name);
    let files = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut models =
        files.filter(|path| path.extension().is_some_and(|it| it == "glb" || it == "gltf"));
    Ok(models.next().ok_or_else(|| format!("there is no model in {}", folder.display()))?)
}

/// In MiB. Linux only.
pub fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}
