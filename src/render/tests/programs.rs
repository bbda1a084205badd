//! Random WGSL programs: the source, the evaluator and each emitted text must all agree.
//!
//! They work on integers, and on floats that hold small whole numbers. Nothing is ever rounded, so
//! no branch can go two ways and all must agree exactly.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use super::bench::{Bench, text};
use crate::asset::{Filter, Sampler};
use crate::shader::{Import, Target, Unit};

/// The variables of every function: `x`, `y` and `z` are integers, `w` is a vector of them, `g` a
/// float, `list` an array and `pair` a struct.
const LOCALS: &str = "var x = s.x; var y = s.y; var z = 3i; var w = s; var g = f32(s.z & 63); \
                      var list = array(s.w, 1i, s.y, -2i); var pair = Pair(f32(s.x & 7), vec2f(s.zw & vec2i(15)));";

fn one_of(choices: &'static [&'static str]) -> impl Strategy<Value = String> + Clone {
    prop::sample::select(choices).prop_map(str::to_owned)
}

/// A template with `#` and `@` replaced.
fn filled(
    templates: &'static [&'static str],
    a: BoxedStrategy<String>,
    b: BoxedStrategy<String>,
) -> BoxedStrategy<String> {
    let fill = |(template, a, b): (String, String, String)| {
        String::from_iter(template.chars().map(|it| match it {
            '#' => a.clone(),
            '@' => b.clone(),
            other => other.to_string(),
        }))
    };
    (one_of(templates), a, b).prop_map(fill).boxed()
}

fn integer() -> BoxedStrategy<String> {
    const LEAVES: &[&str] = &[
        "x",
        "y",
        "z",
        "w.y",
        "w.w",
        "s.x",
        "s.z",
        "list[2]",
        "i32(g)",
        "i32(pair.high.y)",
        "material.count",
    ];
    const FORMS: &[&str] = &[
        "(# + @)",
        "(# - @)",
        "(# * 3)",
        "(# * @)",
        "(# ^ @)",
        "(# & @)",
        "(# | 5)",
        "(~#)",
        "((# & 1023) / ((@ & 7) + 1))",
        "((# & 1023) % 7)",
        "(# >> u32(@ & 3))",
        "(# << 2u)",
        "min(#, @)",
        "clamp(#, -9, 9)",
        "select(#, @, (x < y))",
        "list[# & 3]",
        "w[# & 3]",
        "dot(w.xz, vec2i(#, @))",
        "countOneBits(#)",
        "i32(floor(f32(# & 255) * 0.25))",
        "i32((mat2x2f(pair.high, vec2f(1.0, 2.0)) * vec2f(f32(# & 7), g)).y)",
        "i32(WEIGHTS[# & 1] * 4.0)",
    ];
    one_of(LEAVES).prop_recursive(3, 8, 2, |inner| filled(FORMS, inner.clone(), inner)).boxed()
}

fn condition() -> BoxedStrategy<String> {
    let simple = filled(
        &["(# < @)", "(# >= @)", "((# & 1) == 0)", "((# & 3) != 0)", "any(w.xy > vec2i(#, @))"],
        integer(),
        integer(),
    );
    prop_oneof![3 => simple.clone(), 1 => filled(&["(# && @)", "(# || @)", "(!#)"], simple.clone(), simple)].boxed()
}

/// `jumps` are those that may stand here, and `calls` whether the helper may be called.
fn block(depth: u32, jumps: &'static [&'static str], calls: bool) -> BoxedStrategy<String> {
    const ASSIGNMENTS: &[&str] = &[
        "x = #;",
        "y += #;",
        "z ^= #;",
        "w.z = #;",
        "w = w.yzwx + vec4i(#);",
        "w[# & 3] = @;",
        "list[# & 3] = @;",
        "g = f32(# & 63) - abs(g);",
        "pair.high = vec2f(pair.low, f32(# & 15));",
        "pair = Pair(g, pair.high.yx);",
    ];
    const CALLS: &[&str] = &["x = helper(vec4i(#, @, y, z), &y).x;", "w = helper(w + #, &z);"];
    let plain = prop_oneof![4 => filled(ASSIGNMENTS, integer(), integer()), 1 => filled(if calls { CALLS } else { ASSIGNMENTS }, integer(), integer())];
    let statement = match depth.checked_sub(1) {
        None => plain.boxed(),
        Some(depth) => {
            // Built only when they are drawn, or the strategies would grow as the programs could.
            let lazy = |jumps| Just(()).prop_flat_map(move |()| block(depth, jumps, calls));
            let branch = (condition(), lazy(jumps), lazy(jumps))
                .prop_map(|(test, yes, no)| format!("if {test} {{ {yes} }} else {{ {no} }}"));
            let jump = (condition(), lazy(jumps), one_of(jumps))
                .prop_map(|(test, body, jump)| format!("if {test} {{ {body} {jump} }}"));
            let switch = (integer(), lazy(jumps), lazy(jumps)).prop_map(|(on, a, b)| {
                format!(
                    "switch {on} & 3 {{ case 0, 2: {{ {a} }} case 1: {{ }} default: {{ {b} }} }}"
                )
            });
            let bound = prop_oneof![
                one_of(&["2", "3", "-material.count"]),
                integer().prop_map(|it| format!("({it} & 7)"))
            ];
            let repeat = (bound, lazy(&["break;", "continue;", "return RESULT;"])).prop_map(
                |(bound, body)| format!("for (var n = 0; n < {bound}; n++) {{ z += n; {body} }}"),
            );
            prop_oneof![3 => plain, 1 => branch, 2 => jump, 1 => switch, 2 => repeat].boxed()
        }
    };
    prop::collection::vec(statement, 1..4).prop_map(|all| all.join("\n")).boxed()
}

/// A helper function and the body of the fragment stage. `PROPTEST_CASES` asks for more.
fn run(cases: u32, test: impl Fn(&Bench, &str, &str) -> Vec<String>) {
    const ALL: &str = "w + vec4i(x, y + i32(g), z + i32(pair.high.x), list[0] ^ list[1] ^ list[3])";
    let config = ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(cases, |it| it.parse().unwrap()),
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Default::default()
    };
    let bench = Bench::new(Sampler::default(), false);
    let programs =
        (block(2, &["return RESULT;"], false), block(2, &["return RESULT;", "discard;"], true));
    let agree = |(helper, main): (String, String)| {
        let helper = format!(
            "fn helper(s: vec4i, other: ptr<function, i32>) -> vec4i {{ {LOCALS} *other += 1; {helper} return RESULT; }}"
        );
        let main = format!(
            "let s = vec4i(in.clip.xyyx) * vec4i(1, 3, -2, 5) - 7; {LOCALS} {main} return RESULT;"
        );
        let main = main.replace("RESULT", &format!("vec4f(({ALL}) & vec4i(0xffff))"));
        prop_assert_eq!(test(&bench, &helper.replace("RESULT", ALL), &main), Vec::<String>::new());
        Ok(())
    };
    TestRunner::new(config).run(&programs, agree).unwrap();
}

#[test]
fn a_random_program_its_graph_and_its_emitted_text_agree() {
    run(40, |bench, helper, main| bench.disagreements(helper, main, 0.0));
}

#[test]
fn a_random_program_draws_the_same_when_specialised_and_when_split() {
    let counts = std::cell::RefCell::new(Vec::new());
    run(12, |bench, helper, main| {
        let wgsl = text(helper, main);
        let whole =
            Import::default().read(Unit::wgsl(&wgsl).unwrap().stages().unwrap()).unwrap().usage();
        let (faults, passes) = bench.lossless_faults(
            &wgsl,
            &Target { operations: Some(whole.operations * 2 / 3), ..Target::webgl2() },
        );
        counts.borrow_mut().push(passes);
        faults
    });
    // The others have a loop, or a condition for discarding, that no pass holds.
    let counts = counts.into_inner();
    assert!(2 * counts.iter().filter(|&&it| it > 1).count() >= counts.len(), "{counts:?}");
}

#[test]
fn textures_derivatives_varyings_and_blocks_survive_both() {
    let bodies = [
        "let at = uv * 3.0 + a.xy * 0.01; let c = textureSample(map, how, at) * fwidth(at.x * at.y);
         return sin(c + a) * textureSampleLevel(layers, how, c.xy, 1, 0.0) + cos(textureSample(cube, how, a.xyz) + in.screen) + in.flat.x;",
        "var sum = material.list[1].zzxx * material.list[u.x % 3u].y + material.n * uv + (material.m * b.xyz).xyzz;
         for (var n = 0; n < j.x; n++) { sum += material.list[n % 3] + lights[2].high.x; }
         return sin(sin(sum) * in.corner + in.screen.x) + cos(in.flat * b) * cos(select(a, b, a < sum));",
    ];
    let target = Target { operations: Some(24), textures: 3, varyings: 3, ..Target::webgl2() };
    let bench = Bench::new(
        Sampler { magnify: Filter::Nearest, minify: Filter::Nearest, ..Sampler::default() },
        false,
    );
    for body in bodies {
        let (faults, passes) = bench.lossless_faults(&text("", body), &target);
        assert!(faults.is_empty() && passes > 1, "{faults:?} in {passes} passes of {body}");
    }
}
