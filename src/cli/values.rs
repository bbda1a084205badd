//! The values that options take.

use std::time::Duration;

use clap::ValueEnum;
use lodsmith::{Settings, Shard};

pub fn parse_views(text: &str) -> Result<[f64; 2], String> {
    let angles = text
        .split_once(':')
        .and_then(|(low, high)| Some([low.trim().parse().ok()?, high.trim().parse().ok()?]));
    match text {
        "all" => Ok(Settings::default().elevation),
        "upper" => Ok([0.0, 90.0]),
        _ => angles.ok_or("expected all, upper, or two angles such as -10:60".to_owned()),
    }
}

pub fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let sides = text.split_once(['x', 'X', '×']).and_then(|(width, height)| {
        Some([width.trim().parse().ok()?, height.trim().parse().ok()?])
    });
    sides.ok_or("expected a width and a height such as 1920x1080".to_owned())
}

pub fn parse_shard(text: &str) -> Result<Shard, String> {
    let shard = text.split_once('/').and_then(|(index, count)| {
        Some(Shard::new(index.trim().parse().ok()?, count.trim().parse().ok()?))
    });
    shard.ok_or("expected a part and the number of parts, such as 2/3".to_owned())
}

/// With Slurm's and Kubernetes' units, all as powers of 1024.
pub fn parse_bytes(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let units = [
        ("", 1.0),
        ("k", 1024.0),
        ("m", 1024f64.powi(2)),
        ("g", 1024f64.powi(3)),
        ("t", 1024f64.powi(4)),
    ];
    let bytes = quantity(lower.trim_end_matches('b').trim_end_matches('i'), &units);
    bytes.map(|it| it as u64).ok_or("expected a size such as 512M or 8G".to_owned())
}

pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let seconds = quantity(
        &text.trim().to_lowercase(),
        &[("", 1.0), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0)],
    );
    seconds
        .and_then(|it| Duration::try_from_secs_f64(it).ok())
        .ok_or("expected seconds, or a time such as 20m or 2h".to_owned())
}

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let (_, factor) = units.iter().find(|(unit, _)| *unit == &text[number.len()..])?;
    Some(number.trim().parse::<f64>().ok().filter(|&it| it >= 0.0)? * factor)
}

#[derive(Clone, Copy, ValueEnum)]
pub enum QualityName {
    /// Soon done, with dearer levels
    Draft,
    /// For most uses
    #[value(alias = "default")]
    Normal,
    /// Slow, for the cheapest levels
    Best,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ModeName {
    /// Meshes and shaders, sharing one budget
    Joint,
    /// Meshes only
    Mesh,
    /// Shaders only
    Shader,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MethodName {
    /// One edit at a time, the best for its saving
    Greedy,
    /// A population that mutates and crosses; slower
    Genetic,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SearchName {
    /// One chain of each, and a walk along the boundary of the pairs that hold
    Separate,
    /// Generations of shaders that each drive a mesh simplification; slow
    Interleaved,
    /// Every pair of the two chains; slow
    Exhaustive,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FormName {
    /// Any WGSL, for an engine that draws with the bundle's shaders
    Code,
    /// Plain glTF materials, for any engine
    Gltf,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LanguageName {
    /// GLSL ES 3.00, for WebGL 2 and OpenGL ES
    Glsl,
    /// HLSL for shader model 5.1
    Hlsl,
    /// Metal Shading Language 2.1
    Msl,
    /// SPIR-V 1.0, for Vulkan
    Spirv,
    /// A surface shader's levels as WGSL functions, for an engine's own material
    Functions,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum AlgorithmName {
    /// Recursive dominator split: one value for each pass
    Rds,
    /// The same, and then passes are merged to write several targets
    Mrds,
    /// Merges within the search too; slower
    MrdsPrime,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SchemaName {
    /// A scene .toml
    Scene,
    /// A bundle's lod.json
    Manifest,
}
