//! Bakes with each search for pairs, and prints what the others find against the default.
//!
//! `cargo bench --bench search [-- NAME...]`, where a name is a scene in `scenes` or a folder of
//! `../shared/corpus/assets`. The bundles stay in `out/bench`.

mod support;

use std::time::Instant;

use lodsmith::{BakeOptions, PairSearch};
use support::Outcome;

const ASSETS: [&str; 3] = ["WaterBottle", "CesiumMan", "car_paint"];
/// Sizes of 161, 51 and 16 pixels after the source's.
const LEVELS: usize = 4;

fn main() -> Outcome<()> {
    println!(
        "| Asset | Search | Bake | Evaluations | Separate's cost over this one's | At the worst size |"
    );
    println!("| --- | --- | ---: | ---: | ---: | ---: |");
    for name in support::names(&ASSETS) {
        let mut separate = None;
        for search in [PairSearch::Separate, PairSearch::Exhaustive, PairSearch::Interleaved] {
            let (mut options, start) = (BakeOptions::default(), Instant::now());
            (options.settings.search, options.settings.levels) = (Some(search), Some(LEVELS));
            let label = format!("{search:?}").to_lowercase();
            let manifest = lodsmith::bake(
                support::input(&name)?,
                support::output(&format!("{name}_{label}")),
                &options,
                drop,
            )?;
            let (seconds, found) =
                (start.elapsed().as_secs_f64(), manifest.search.ok_or("no search")?);
            let costs = separate.get_or_insert(found.costs.clone()).iter().zip(&found.costs);
            let ratios = Vec::from_iter(costs.skip(1).map(|(separate, own)| separate / own));
            println!(
                "| {name} | {label} | {seconds:.0} s | {} | {:.3} | {:.3} |",
                found.evaluations,
                support::geometric_mean(ratios.iter().copied()),
                ratios.iter().copied().fold(0.0, f64::max),
            );
        }
    }
    Ok(())
}
