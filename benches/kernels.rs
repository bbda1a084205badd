//! The throughput of the two hot kernels, beside their baselines and beside what the machine could do.
//!
//! `cargo bench --bench kernels [-- NAME...]`, where a name is a scene in `scenes` or a folder of
//! `../shared/corpus/assets`.

mod support;

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use serde_json::Value;
use support::Outcome;

const ASSETS: [&str; 4] = ["WaterBottle", "TeaSet", "car_paint", "fabric"];
const PIXELS: &str = "96";
/// The triangles around a point, which a collapse replaces.
const PATCH: f64 = 6.0;

fn main() -> Outcome<()> {
    let peak = peak_arithmetic();
    println!("All cores do {:.0} billion operations a second in registers.\n", peak / 1e9);
    println!(
        "| Asset | Collapses scored | Re-rendered | Ratio | Patches drawn, at best | Variants scored | Compiled | Ratio | Evaluated whole, at best |"
    );
    println!("| --- |{}", " ---: |".repeat(8));
    for name in support::names(&ASSETS) {
        let (chain, log) = run(&name, &["simplify-shader", "--time"], "kernels")?;
        let number = |pointer: &str| {
            chain.pointer(pointer).and_then(Value::as_f64).ok_or("the chain was not timed")
        };
        let scored = number("/timings/candidates")? / number("/timings/search_seconds")?;
        let compiled = number("/timings/compiled")? / number("/timings/compile_seconds")?;
        let fragments = events(&log, "fragments").next().ok_or("no search is logged")?("fragments");
        let evaluated = peak / (number("/variants/0/fragment_cost")? * fragments);
        let redrawn = 1e3 / number("/variants/0/draw_ms")?;

        // The first stage alone works on the mesh that was drawn.
        let (_, log) = run(&name, &["simplify-mesh", "--triangles", "2000"], "kernels.glb")?;
        let triangles = events(&log, "stage").next().ok_or("no stage is logged")?("triangles");
        let rounds = events(log.split(" stage=2 ").next().unwrap_or_default(), "collapses").skip(1);
        let [work, seconds] = rounds.fold([0.0; 2], |[work, seconds], it| {
            [work + it("collapses") * it("views"), seconds + it("seconds")]
        });
        let collapses = work / seconds;
        println!(
            "| {name} | {collapses:.0} | {redrawn:.0} | {:.0} | {:.0} | {scored:.0} | {compiled:.1} | {:.0} | {evaluated:.0} |",
            collapses / redrawn,
            redrawn * triangles / PATCH,
            scored / compiled,
        );
    }
    Ok(())
}

/// A command's result and its log.
fn run(name: &str, words: &[&str], output: &str) -> Outcome<(Value, String)> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lodsmith"));
    command.args(words).arg(support::input(name)?).arg("-o").arg(support::output(output));
    let done = command
        .args(["--pixels", PIXELS, "--json", "--verbose"])
        .env("MESA_SHADER_CACHE_DISABLE", "true")
        .output()?;
    let log = String::from_utf8(done.stderr)?;
    Ok((serde_json::from_slice(&done.stdout).map_err(|_| log.clone())?, log))
}

/// The lines of a log that have a field, each as a way to read its fields.
fn events<'a>(log: &'a str, with: &'a str) -> impl Iterator<Item = impl Fn(&str) -> f64> {
    let field = |line: &str, name: &str| {
        line.split(' ').find_map(|it| it.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
    };
    log.lines()
        .filter(move |line| field(line, with).is_some())
        .map(move |line| move |name: &str| field(line, name).unwrap_or(f64::NAN))
}

/// Multiplications and additions a second, in the evaluator's vectors and on values that never leave the registers.
fn peak_arithmetic() -> f64 {
    const ROUNDS: usize = 200_000_000;
    let start = Instant::now();
    let threads = rayon::broadcast(|_| {
        let (mut values, [factor, term]) = black_box(([wide::f32x8::ONE; 6], [0.5f32; 2]));
        (0..ROUNDS).for_each(|_| values.iter_mut().for_each(|it| *it = *it * factor + term));
        black_box(values);
    });
    (threads.len() * ROUNDS * 6 * 8 * 2) as f64 / start.elapsed().as_secs_f64()
}
