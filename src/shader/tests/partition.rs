use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const ALGORITHMS: [Algorithm; 3] = [Algorithm::Rds, Algorithm::Mrds, Algorithm::MrdsPrime];

fn limited(operations: usize) -> Target {
    Target {
        operations: Some(operations),
        render_targets: 4,
        target_bytes: None,
        ..Target::webgpu()
    }
}

fn split(
    shader: &Shader,
    target: &Target,
    algorithm: Algorithm,
) -> std::result::Result<Vec<Pass>, String> {
    shader.partition(Partitioning { target, algorithm, effort: usize::MAX }, &Values::new())
}

fn cost(passes: &[Pass]) -> f64 {
    passes.iter().map(|it| it.usage.pass_cost()).sum()
}

/// So many sines of a value, one after the other.
fn chain(of: &str, length: usize) -> String {
    format!("{}{of}{}", "sin(".repeat(length), ")".repeat(length))
}

#[test]
fn a_pass_costs_what_the_paper_says() {
    let cost = |operations, fetches, render_targets| {
        Usage { operations, fetches, render_targets, ..Usage::default() }.pass_cost()
    };
    // Its unsplit fractal, and a pass that its four outputs hide.
    assert_eq!([cost(207, 2, 1), cost(1, 0, 4)], [225.0, 34.0]);
}

#[test]
fn several_targets_spare_a_ladder_its_repeated_work() {
    let body = "var x = in.glow; var y = in.uv.xyxy;
                for (var n = 0; n < 40; n++) { let next = x * x - y * y; y = x * y + in.glow; x = next; }
                return x + y;";
    let [plain, merged, prime] =
        ALGORITHMS.map(|it| cost(&split(&import("", body), &limited(64), it).unwrap()));
    assert!(merged < 0.6 * plain && prime <= merged, "{plain} {merged} {prime}");
}

#[test]
fn what_is_differentiated_is_never_restored() {
    let body = format!(
        "let at = {}; return textureSample(pattern, smoothly, at) + {};",
        chain("in.uv", 8),
        chain("at.xyyx", 20)
    );
    for algorithm in ALGORITHMS {
        let passes = split(&import("", &body), &limited(12), algorithm).unwrap();
        let sampling = passes.iter().find(|it| it.wgsl.contains("textureSample(")).unwrap();
        assert!(sampling.wgsl.contains("sin(in.uv)"), "{}", sampling.wgsl);
    }
    let refusal = split(&import("", &body), &limited(8), Algorithm::Mrds).unwrap_err();
    assert!(
        refusal.contains("own.wgsl:12")
            && refusal.contains("9 operations of 8; a saved value has no derivatives"),
        "{refusal}"
    );
}

#[test]
fn every_pass_discards_by_itself() {
    let shader = import(
        "",
        &format!(
            "if {} > 0.5 {{ discard; }} return {};",
            chain("in.uv.x", 3),
            chain("in.glow", 20)
        ),
    );
    let passes = split(&shader, &limited(12), Algorithm::Mrds).unwrap();
    assert!(
        passes.len() > 2
            && passes
                .iter()
                .all(|it| it.wgsl.contains("discard;") && it.wgsl.contains("sin(in.uv.x)"))
    );
    assert!(
        split(&shader, &limited(3), Algorithm::Mrds)
            .unwrap_err()
            .contains("whether a fragment is discarded")
    );
}

#[test]
fn a_loop_or_a_vertex_stage_that_is_too_large_is_refused() {
    let body = format!("var x = in.glow; while x.x < 9.0 {{ x += {}; }} return x;", chain("x", 20));
    assert!(
        split(&import("", &body), &limited(16), Algorithm::Rds)
            .unwrap_err()
            .contains("no pass holds the loop")
    );
    let target = Target { uniform_vectors: 1, ..Target::webgl2() };
    let shader = import("out.clip += material.tint + material.scales[0];", "return in.glow;");
    assert!(
        split(&shader, &target, Algorithm::Rds)
            .unwrap_err()
            .contains("vertex stage takes 2 uniform vectors of 1")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn passes_fit_read_only_what_was_saved_and_merging_never_costs_more(
        steps in prop::collection::vec((0..7usize, 0..9usize, 0..9usize), 20..70),
        (operations, textures, render_targets) in (6..24usize, 3..6usize, 1..5usize),
    ) {
        const FORMS: [&str; 7] = ["# + @", "# * @", "max(#, @) + material.scales[1]", "vec4f(dot(#, @))", "select(#, @, in.glow < #)",
                                  "textureSampleLevel(pattern, smoothly, #.xy, @.z)", "vec4f(vec2f(vec2i(#.xy) ^ vec2i(@.zw)), #.zw)"];
        let mut body = "let v0 = in.glow; let v1 = in.uv.xyyx;".to_owned();
        for (at, (form, a, b)) in (2usize..).zip(&steps) {
            let [a, b] = [a % 2, *b].map(|back| format!("v{}", at.saturating_sub(1 + back)));
            body += &format!("let v{at} = {};", FORMS[*form].replace('#', &a).replace('@', &b));
        }
        let shader = import("", &format!("{body} return v{} + v{};", steps.len(), steps.len() + 1));
        let target = Target { textures, render_targets, ..limited(operations) };
        let all = ALGORITHMS.map(|it| split(&shader, &target, it).unwrap());
        prop_assert!(cost(&all[1]) <= cost(&all[0]));
        for passes in all {
            let mut saved = Vec::new();
            for Pass { wgsl, .. } in &passes {
                let again = read(wgsl, &Import::unseen(Default::default())).unwrap();
                prop_assert_eq!(target.excess(again.usage()), None, "{}", wgsl);
                let (reads, writes) = (again.interface().restored(), again.interface().saved());
                prop_assert!(reads.iter().all(|it| saved.contains(it) && !writes.contains(it)));
                saved.extend(writes);
            }
            prop_assert_eq!(interface(&passes[passes.len() - 1].wgsl).outputs(), [0]);
        }
    }
}
