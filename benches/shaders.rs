//! Builds the shader chain of each showcase for 64 pixels, and prints a table of the results.
//!
//! `cargo bench --bench shaders [-- NAME...]`, where a name is a scene in `scenes` or a folder of
//! `../shared/corpus/assets`. The chains stay in `out/bench`.

mod support;

use std::time::Instant;

use lodsmith::SimplifyShaderOptions;
use support::Outcome;

fn main() -> Outcome<()> {
    let names = support::names(&support::SHOWCASES);
    if support::is_child() {
        return measure(&names[0]);
    }
    println!(
        "| Scene | Operations | Chain | Variants | With an error | Least operations within budget | Rank correlation | Draw time there |"
    );
    println!("| --- |{}", " ---: |".repeat(7));
    for name in names {
        support::child(&name)?.status()?.success().then_some(()).ok_or(format!("{name} failed"))?;
    }
    Ok(())
}

fn measure(name: &str) -> Outcome<()> {
    let (input, output) = (support::input(name)?, support::output(&format!("{name}_shaders")));
    let (mut options, start) = (SimplifyShaderOptions::default(), Instant::now());
    lodsmith::simplify_shader(&input, &output, &options, drop)?;
    let seconds = start.elapsed().as_secs_f64();
    options.time = true;
    let chain = lodsmith::simplify_shader(&input, &output, &options, drop)?;

    let (variants, source) = (&chain.variants, &chain.variants[0]);
    let least = variants.iter().rfind(|it| it.error <= chain.budget).unwrap_or(source);
    let costs = Vec::from_iter(variants.iter().map(|it| it.cost));
    let times = Vec::from_iter(variants.iter().filter_map(|it| it.draw_ms));
    println!(
        "| {name} | {:.0} | {seconds:.0} s | {} | {} | {:.0}% | {:.2} | {:.0}% |",
        source.fragment_cost,
        variants.len() - 1,
        variants.iter().filter(|it| it.error > 0.0).count(),
        100.0 * least.fragment_cost / source.fragment_cost,
        rank_correlation(&costs, &times),
        100.0 * least.draw_ms.ok_or("the variants were not timed")? / times[0],
    );
    Ok(())
}

/// Spearman's, for values without ties.
fn rank_correlation(first: &[f64], second: &[f64]) -> f64 {
    let rank = |all: &[f64], at: usize| all.iter().filter(|&&it| it < all[at]).count() as f64;
    let squares: f64 =
        (0..first.len()).map(|at| (rank(first, at) - rank(second, at)).powi(2)).sum();
    let count = first.len() as f64;
    1.0 - 6.0 * squares / (count * (count * count - 1.0))
}
