//! `simplify-mesh` against the best of meshoptimizer's modes, at the same number of triangles.
//!
//! `cargo bench --bench meshes [-- NAME...]`, where a name is a folder of `../shared/corpus/assets`.
//! Both sides are supersampled, on the same views, which lodsmith's search never saw. Both meshes
//! of each case stay in `out/bench`.

mod peer;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;

use lodsmith::{MeasuredMesh, SimplifyMeshOptions};
use peer::{Recipe, Source};
use support::Outcome;

/// The share of the triangles that is kept, and the size in pixels.
const CASES: [(f64, f64); 2] = [(0.1, 128.0), (0.03, 32.0)];
/// The peer gets this many times the triangles, to find how many it needs for our difference.
const MORE: [f64; 6] = [1.4, 2.0, 2.8, 4.0, 5.6, 8.0];

fn main() -> Outcome<()> {
    println!(
        "| Asset | Pixels | Triangles | lodsmith | meshopt | Ratio | Triangles for the same difference | meshopt's best mode |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | --- |");
    let scratch = tempfile::tempdir()?;
    let mut ratios = Vec::new();
    for name in support::names(&support::CORPUS) {
        let input = support::corpus_asset(&name)?;
        // With no limit on triangles this is the source, welded and in one file.
        let plain = scratch.path().join("plain.glb");
        let total = lodsmith::simplify_mesh(
            &input,
            &plain,
            &SimplifyMeshOptions::new(usize::MAX, 4.0),
            drop,
        )?
        .source_triangles;
        let source = Source::read(&plain)?;
        for (share, pixels) in CASES {
            let triangles = (total as f64 * share) as usize;
            let options = SimplifyMeshOptions::new(triangles, pixels);
            let ours = lodsmith::simplify_mesh(
                &input,
                support::output(&format!("{name}_{pixels}.glb")),
                &options,
                drop,
            )?
            .simplified;

            let judge = Judge { input: &input, scratch: scratch.path(), source: &source, pixels };
            let mut peers =
                judge.measure(peer::recipes().into_iter().map(|recipe| (recipe, triangles)))?;
            peers.sort_by(|a, b| a.1.difference.total_cmp(&b.1.difference));
            let &(recipe, best) = peers.first().ok_or("no mode of meshopt reaches the count")?;
            std::fs::write(
                support::output(&format!("{name}_{pixels}_meshopt.glb")),
                source.simplify(recipe, triangles).unwrap_or_default(),
            )?;

            let more = peers.iter().take(2).flat_map(|&(recipe, _)| {
                MORE.map(|factor| (recipe, (triangles as f64 * factor) as usize))
            });
            let curve: Vec<MeasuredMesh> =
                judge.measure(more)?.into_iter().map(|(_, mesh)| mesh).chain([best]).collect();
            let needed = triangles_for(&curve, ours.difference, triangles);
            let case = [ours.difference / best.difference, ours.triangles as f64 / needed];
            println!(
                "| {name} | {pixels} | {triangles} | {:.4} | {:.4} | {:.2} | {:.2} | {recipe} |",
                ours.difference, best.difference, case[0], case[1]
            );
            ratios.push(case);
        }
    }
    let mean = |at: usize| support::geometric_mean(ratios.iter().map(|case| case[at]));
    println!("| Geometric mean | | | | | {:.2} | {:.2} | |", mean(0), mean(1));
    Ok(())
}

struct Judge<'a> {
    input: &'a Path,
    scratch: &'a Path,
    source: &'a Source,
    pixels: f64,
}

impl Judge<'_> {
    /// Measures each recipe that reaches its number of triangles, by offering it as a candidate.
    fn measure(
        &self,
        jobs: impl Iterator<Item = (Recipe, usize)>,
    ) -> Outcome<Vec<(Recipe, MeasuredMesh)>> {
        let (mut options, mut recipes) =
            (SimplifyMeshOptions::new(usize::MAX, self.pixels), Vec::new());
        for (recipe, triangles) in jobs {
            if let Some(glb) = self.source.simplify(recipe, triangles) {
                let path = self.scratch.join(format!("peer{}.glb", recipes.len()));
                std::fs::write(&path, glb)?;
                options.controls.candidates.push(path);
                recipes.push(recipe);
            }
        }
        let measured =
            lodsmith::simplify_mesh(self.input, self.scratch.join("unused.glb"), &options, drop)?;
        Ok(recipes.into_iter().zip(measured.candidates).collect())
    }
}

/// The fewest triangles with which the peer reaches a difference, interpolated on logarithmic
/// scales. Where it never does, the most that it was given; where it always does, `least`.
fn triangles_for(curve: &[MeasuredMesh], difference: f64, least: usize) -> f64 {
    let (good, bad): (Vec<&MeasuredMesh>, Vec<_>) =
        curve.iter().partition(|it| it.difference <= difference);
    let Some(enough) = good.into_iter().min_by_key(|it| it.triangles) else {
        return bad.iter().map(|it| it.triangles).max().unwrap_or(least) as f64;
    };
    let fewer = bad.into_iter().filter(|it| it.triangles < enough.triangles);
    let Some(short) = fewer.min_by(|a, b| a.difference.total_cmp(&b.difference)) else {
        return enough.triangles as f64;
    };
    let along = (short.difference / difference).ln()
        / (short.difference / enough.difference.max(1e-9)).ln();
    short.triangles as f64 * (enough.triangles as f64 / short.triangles as f64).powf(along)
}
