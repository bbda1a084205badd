//! Time and memory of `simplify-mesh` as a mesh grows to two million triangles.
//!
//! `cargo bench --bench scaling`. Each mesh is a lumpy ball, taken to 1% for 128 pixels.

mod support;

use std::time::Instant;

use lodsmith::SimplifyMeshOptions;
use support::Outcome;
use support::writer::{Gltf, Shape};

fn main() -> Outcome<()> {
    let sizes = support::names(&["20000", "200000", "2000000"]);
    let input = support::output("ball.glb");
    if support::is_child() {
        let (options, start) =
            (SimplifyMeshOptions::new(sizes[0].parse::<usize>()? / 100, 128.0), Instant::now());
        lodsmith::simplify_mesh(&input, support::output("ball_simplified.glb"), &options, drop)?;
        println!("{} {}", start.elapsed().as_secs_f64(), support::peak_memory().unwrap_or(0));
        return Ok(());
    }
    println!("| Triangles | Time | Times the row before | Peak memory | Times the row before |");
    println!("| ---: | ---: | ---: | ---: | ---: |");
    let mut before: Option<Vec<f64>> = None;
    for size in sizes {
        let side = (size.parse::<f64>()? / 2.0).sqrt().round() as u32;
        let mut gltf = Gltf::default();
        gltf.object(
            "ball",
            &Shape::ball(side, side, 0.2),
            serde_json::json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }),
        );
        std::fs::create_dir_all(support::output(""))?;
        std::fs::write(&input, gltf.glb())?;
        let printed = String::from_utf8(
            support::child(&size)?.stderr(std::process::Stdio::inherit()).output()?.stdout,
        )?;
        let now: Vec<f64> = printed.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
        let [seconds, memory] = now[..] else { return Err("the measurement failed".into()) };
        let [time_ratio, memory_ratio] = [0, 1].map(|at| {
            before.as_ref().map_or(String::new(), |it| format!("{:.1}", now[at] / it[at]))
        });
        println!(
            "| {} | {seconds:.0} s | {time_ratio} | {memory} MiB | {memory_ratio} |",
            2 * side * side
        );
        before = Some(now);
    }
    Ok(std::fs::remove_file(input)?)
}
