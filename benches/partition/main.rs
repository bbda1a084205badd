//! Splits our versions of Foley et al.'s four shaders for a card of 2004, and small random graphs beside
//! their optimum.
//!
//! `cargo bench --bench partition`. The passes stay in `out/bench`.

mod optimum;
#[allow(dead_code, unused_imports, reason = "the library's planner, which is no part of its API")]
#[path = "../../src/shader/partition/plan/mod.rs"]
mod plan;
#[path = "../../src/shader/quads.rs"]
mod quads;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;

use lodsmith::{Algorithm, PartitionOptions, Target};
use support::Outcome;

/// The planner asks for this.
const MAX_PASSES: usize = 512;

fn main() -> Outcome<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/partition");
    let mut options = PartitionOptions::default();
    options.target = Some(Target::load(folder.join("2004.toml"))?);
    println!(
        "| Shader | Algorithm | Passes | Operations | Cost | Unsplit | Saved on RDS | Seconds | Difference |"
    );
    println!("| --- | --- |{}", " ---: |".repeat(7));
    for name in support::names(&["particle", "fractal", "matrix", "fire"]) {
        let mut plain = None;
        for (algorithm, label) in
            [(Algorithm::Rds, "RDS"), (Algorithm::Mrds, "MRDS"), (Algorithm::MrdsPrime, "MRDS'")]
        {
            options.algorithm = algorithm;
            let output = support::output(&format!("{name}_{algorithm:?}"));
            let it =
                lodsmith::partition(folder.join(format!("{name}.toml")), output, &options, drop)?;
            println!(
                "| {name} | {label} | {} | {} | {:.0} | {:.0} | {:.0}% | {:.2} | {:.6} |",
                it.passes.len(),
                it.passes.iter().map(|it| it.usage.operations).sum::<usize>(),
                it.cost,
                it.unsplit_cost,
                100.0 * (1.0 - it.cost / *plain.get_or_insert(it.cost)),
                it.seconds,
                it.max_difference,
            );
        }
    }
    optimum::report();
    Ok(())
}
