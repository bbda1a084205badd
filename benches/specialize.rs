//! Specialises the showcases and the corpus's materials, and prints what that saves.
//!
//! `cargo bench --bench specialize [-- NAME...]`, where a name is a scene in `scenes` or a folder of
//! `../shared/corpus/assets`. The shaders stay in `out/bench`.

mod support;

use lodsmith::SpecializeOptions;
use support::Outcome;

fn main() -> Outcome<()> {
    let mut options = SpecializeOptions::default();
    options.time = true;
    println!(
        "| Scene | Cost | Saved | All uniforms | All inputs | All textures | Draw | Saved | Difference | Left out |"
    );
    println!("| --- |{} --- |", " ---: |".repeat(8));
    let mut ratios = Vec::new();
    for name in support::names(&[&support::SHOWCASES[..], &["terrain"], &support::CORPUS].concat())
    {
        let output = support::output(&format!("{name}_specialized"));
        let it = lodsmith::specialize(support::input(&name)?, output, &options, drop)?;
        let [before, after] = it.draw_ms.ok_or("the shaders were not timed")?;
        let [own, uniforms, inputs, textures] =
            [it.cost_after, it.bounds.uniforms, it.bounds.inputs, it.bounds.textures]
                .map(|cost| 100.0 * (1.0 - cost / it.cost_before));
        let refused = std::collections::BTreeSet::from_iter(
            it.shaders.iter().flat_map(|it| &it.refused).map(ToString::to_string),
        );
        println!(
            "| {name} | {:.0} | {own:.0}% | {uniforms:.0}% | {inputs:.0}% | {textures:.0}% | {before:.1} ms | {:.0}% | {:.5} | {} |",
            it.cost_before,
            100.0 * (1.0 - after / before),
            it.max_difference,
            Vec::from_iter(refused).join(", "),
        );
        ratios.push([it.cost_after / it.cost_before, after / before]);
    }
    let [cost, time] =
        [0, 1].map(|at| 100.0 * (1.0 - support::geometric_mean(ratios.iter().map(|it| it[at]))));
    println!("\nAs geometric means, {cost:.1}% of the cost is saved and {time:.1}% of the time.");
    Ok(())
}
