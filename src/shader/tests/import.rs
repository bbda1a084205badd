use super::*;

#[test]
fn constants_fold_through_calls_loops_and_stages() {
    let sum =
        "var sum = 0.0; for (var i = 1; i <= 4; i++) { if i == 2 { continue; } sum += f32(i); }";
    let shader = import(
        &format!("{sum} out.glow = vec4f(sum);"),
        "return sqrt(in.glow * 2.0) + in.uv.x * 0.0;",
    );
    assert_eq!(returned(&shader), "vec4f(4.0)");
    assert_eq!(shader.cost().varyings, 0);
}

#[test]
fn identities_and_shuffles_vanish() {
    let shader =
        import("", "let a = (in.glow * 1.0 + 0.0).wzyx; return vec4f(a.w, a.zy, -(-a.x));");
    assert_eq!(returned(&shader), "in.glow");
}

#[test]
fn equal_work_is_done_once_in_either_stage() {
    let shader = import(
        "out.glow = vec4f(sin(uv), sin(uv));",
        "return in.glow * in.uv.x + in.uv.x * in.glow;",
    );
    let wgsl = text(&shader);
    assert_eq!((wgsl.matches("sin(").count(), wgsl.matches(" * ").count()), (1, 1), "{wgsl}");
}

#[test]
fn a_loop_that_its_data_end_or_that_is_very_long_is_kept_whole_and_listed() {
    let shader = import(
        "",
        "var x = in.uv.x;\n while x < 9.0 { x *= 2.0; }\n for (var n = 0; n < 5000; n++) { x = sin(x); } return vec4f(x);",
    );
    let why = [
        "own.wgsl:13: the loop is kept whole, as its data decide when it ends",
        "own.wgsl:14: the loop is kept whole, as it is too long to unroll",
    ];
    assert_eq!(shader.kept(), why);
    assert_eq!(
        (text(&shader).matches("for (").count(), text(&shader).matches("sin(").count()),
        (2, 1)
    );
}

#[test]
fn a_fixed_uniform_unrolls_the_loop_that_it_bounds_and_one_with_a_range_does_not() {
    let wgsl = module(
        "",
        "",
        "var x = in.glow; for (var n = 0.0; n < material.gain; n += 1.0) { x = sin(x) * material.gain; } return x;",
    );
    let feeding = Feeding {
        values: Some([("material.gain".to_owned(), vec![3.0])].into()),
        ..Feeding::default()
    };
    let fixed = read(&wgsl, &Import { feeding: feeding.clone(), ..Import::default() }).unwrap();
    assert_eq!(
        (text(&fixed).matches("sin(").count(), fixed.fixed()),
        (3, vec!["material.gain".to_owned()])
    );
    assert!(text(&fixed).contains("* material.gain"), "elsewhere it is still read");

    let feeding = Feeding { ranged: ["material.gain".to_owned()].into(), ..feeding };
    let ranged = read(&wgsl, &Import { feeding, ..Import::default() }).unwrap();
    assert!(ranged.fixed().is_empty() && text(&ranged).contains("for ("));
}

#[test]
fn an_error_quotes_its_line() {
    let refusal = |helpers, fragment| {
        read(&module(helpers, "", fragment), &Import::default()).unwrap_err().to_string()
    };
    assert!(
        refusal("", "\n return nothing;")
            .starts_with("line 13: no definition in scope for identifier: `nothing`")
    );
    assert!(refusal("", "\n return in.uv;").ends_with("\n    return in.uv; }"));
    for (helpers, cause) in [
        ("// lodsmith: keeep", "unknown mark `keeep`; did you mean `keep`?"),
        ("// lodsmith: keep begin", "has no `keep end`"),
        ("/* lodsmith: keep end */", "has no `keep begin`"),
        ("// lodsmith: substitute b\n const a = 1;", "must stand before a helper function"),
        (
            "// lodsmith: substitute cheep\n fn a() -> f32 { return 1.0; } fn cheap() -> f32 { return 0.0; }",
            "did you mean `cheap`?",
        ),
        (
            "// lodsmith: substitute b\n fn a() -> f32 { return 1.0; } fn b() -> i32 { return 0; }",
            "must return the same type",
        ),
        (
            "// lodsmith: substitute b\n fn a() -> f32 { return 1.0; } fn b(x: f32) -> f32 { return x; }",
            "each parameter of `b`",
        ),
    ] {
        let message = refusal(helpers, "return in.glow;");
        assert!(message.starts_with("line 1: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn code_that_explodes_when_inlined_or_nests_deeply_is_dealt_with() {
    let doubling =
        String::from_iter((1..40).map(|n| {
            format!("fn g{n}(x: f32) -> f32 {{ return g{0}(x) + g{0}(x + 1.0); }}", n - 1)
        }));
    let wgsl = module(
        &format!("fn g0(x: f32) -> f32 {{ return sin(x); }} {doubling}"),
        "",
        "return vec4f(g39(in.uv.x));",
    );
    let refusal = read(&wgsl, &Import::default()).unwrap_err().to_string();
    assert!(refusal.contains("once its calls are inlined"), "{refusal}");

    let nested = "for (var n = 0; n < 200; n++) {".repeat(4) + " x = sin(x); }}}}";
    let wgsl = module("", "", &format!("var x = in.glow; {nested} return x;"));
    assert!(read(&wgsl, &Import::default()).unwrap_err().is_valid, "so that it is kept whole");
}

#[test]
fn glsls_own_functions_are_read() {
    let vertex = "#version 450\nlayout(location = 0) in vec4 a; layout(location = 0) out vec4 v; void main() { v = a; gl_Position = a; }";
    let fragment = "#version 450\nlayout(location = 0) out vec4 color; void main() {
        mat3 m = mat3(2, 0, 1, 0, 4, 0, 0, 1, 1) + outerProduct(vec3(0, 0, 1), vec3(1, 0, 0));
        vec3 back = vec3(dot(inverse(m)[0], vec3(1)), inverse(m)[2].y, inverse(m)[1].y);
        color = vec4(back, isnan(back.x) || isinf(back.y));
    }";
    let stages = [(naga::ShaderStage::Vertex, vertex), (naga::ShaderStage::Fragment, fragment)];
    let units = stages
        .map(|(stage, text)| Unit::parse(Language::Glsl(stage), &[("own.glsl", text)]).unwrap());
    let shader = Import::default()
        .read([0, 1].map(|at| units[at].entry(stages[at].0, None).unwrap()))
        .unwrap();
    let fragments =
        Fragments::new(vec![bytemuck::Zeroable::zeroed(); LANES], 1, Resources::default());
    let color = Evaluation::empty(&fragments).colors(&shader)[0].map(|it| it.to_array()[0]);
    assert_eq!(color, [-0.25, -0.25, 0.25, 0.0]);
}
