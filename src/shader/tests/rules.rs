use std::sync::Arc;

use super::*;
use crate::asset::Vertex;

fn values(tint: f64) -> Values {
    [("material.tint", vec![tint, 4.0, 9.0, 16.0]), ("material.gain", vec![0.5])]
        .map(|(path, value)| (path.to_owned(), value))
        .into()
}

/// Fragments along which `glow` runs from 0 to 1, and `uv` from 1 to 0.
fn fragments(interface: &Interface, values: &Values) -> Fragments {
    const COUNT: usize = 128;
    let fragment = |at: usize| Fragment {
        corners: [0.0, 1.0, 1.0].map(|glow| Vertex {
            color: [glow; 4],
            uv: [[1.0 - glow; 2]; 2],
            ..Vertex::default()
        }),
        weights: [[(at as f32 + 0.5) / COUNT as f32, 0.0]; 3],
        ..bytemuck::Zeroable::zeroed()
    };
    let blocks =
        interface.blocks.iter().map(|block| vec![Arc::from(block.pack(values)); COUNT]).collect();
    let attributes = interface.attributes.iter().map(|it| it.location as usize).collect();
    Fragments::new(
        (0..COUNT).map(fragment).collect(),
        1,
        Resources { attributes, blocks, ..Resources::default() },
    )
}

fn edits(source: &Shader) -> Edits {
    Edits::new(source, &Evaluation::new(source, &fragments(source.interface(), &values(1.0))))
}

fn colors(shader: &Shader, values: &Values) -> Vec<[Lanes; 4]> {
    Evaluation::empty(&fragments(shader.interface(), values)).colors(shader)
}

fn parameters(shader: &Shader, tint: f64) -> Values {
    let samples = |interface: &Interface, earlier: &Values| {
        fragments(interface, &values(tint).into_iter().chain(earlier.clone()).collect())
    };
    let direct = shader.parameter_stage().map(|stage| stage.evaluate(samples)).unwrap_or_default();
    let passes = shader.emit_parameter_stage().into_iter();
    let written = passes
        .fold(None, |stage, pass| Some(ParameterStage::then(stage, &pass, "parameters").unwrap()));
    let written = written.map(|stage| stage.evaluate(samples)).unwrap_or_default();
    assert!(
        direct.iter().all(|(path, value)| written[path] == *value),
        "{direct:?} is written as {written:?}"
    );
    direct
}

/// Every variant that one edit makes of a shader, and what that changes.
fn variants(source: &Shader) -> Vec<(Shader, Change)> {
    let (edits, fragments) = (edits(source), fragments(source.interface(), &values(1.0)));
    let (start, evaluation) = (edits.start(), Evaluation::new(source, &fragments));
    let variant = |edit| {
        let built = edits.build(Some(&start), &[edit], None)?;
        let shader = edits.finish(&built);
        let bits = |colors: Vec<[Lanes; 4]>| bytemuck::cast_slice::<_, u32>(&colors).to_vec();
        assert_eq!(
            bits(evaluation.colors(&built.shader)),
            bits(colors(&shader, &values(1.0))),
            "reusing values changes nothing"
        );
        Unit::wgsl(&shader.emit(&parameters(&shader, 1.0))).unwrap();
        Some((shader, edits.changes(&built).pop()?))
    };
    edits.ids().filter_map(variant).collect()
}

fn by(rule: Rule, source: &Shader) -> Vec<(Shader, Change)> {
    variants(source).into_iter().filter(|(_, change)| change.rule == rule.name()).collect()
}

fn results(rule: Rule, source: &Shader) -> Vec<String> {
    by(rule, source).iter().map(|(shader, _)| returned(shader)).collect()
}

#[test]
fn operation_removal_keeps_either_operand() {
    assert_eq!(
        results(Rule::RemoveOperation, &import("", "return sin(in.glow) * in.uv.x;")),
        ["in.glow * in.uv.x", "sin(in.glow)", "in.uv.xxxx"]
    );
}

#[test]
fn a_change_is_told_in_the_authors_terms() {
    let helpers = "fn wave(x: vec4f) -> vec4f {\n let crest = sin(x) * 2.0;\n return crest; }";
    let source = read(
        &module(
            helpers,
            "",
            "var x = in.glow; for (var n = 0; n < 2; n++) { x += wave(x); } return x;",
        ),
        &Import::default(),
    )
    .unwrap();
    let told: Vec<String> =
        by(Rule::RemoveOperation, &source).iter().map(|(_, change)| change.to_string()).collect();
    let wanted = "own.wgsl:2 `crest`: remove-operation: `sin(x) * 2.0` becomes `sin(x)` (in wave from line 14, iteration 2)";
    assert!(told.iter().any(|it| it == wanted), "{told:#?}");
}

#[test]
fn a_value_gives_way_to_a_similar_one_from_either_stage() {
    let source = import(
        "out.uv = color.xy * 1.01;",
        "let a = sqrt(in.glow.x); let b = pow(in.glow.y, 0.51); return vec4f(a, b, sin(in.uv.x), 1.0 - a);",
    );
    let found = by(Rule::CommonSubexpression, &source);
    assert!(found.iter().any(|(it, change)| returned(it).starts_with("vec4f(vec2f(a), ")
        && change.detail.contains("becomes `a` of own.wgsl:12")));
    assert!(
        found.iter().all(|(it, _)| !returned(it).ends_with(", a)")),
        "`1.0 - a` is nothing like `a`"
    );
    let across = by(
        Rule::CommonSubexpression,
        &import("out.uv = sqrt(color.xy);", "return vec4f(in.uv, pow(in.glow.xy, vec2f(0.99)));"),
    );
    assert!(
        across.iter().any(|(it, _)| !text(it).contains("pow(") && returned(it) == "in.uv.xyxy")
    );
}

#[test]
fn a_dropped_iteration_leaves_the_later_ones_their_frequency() {
    let source = import(
        "",
        "var sum = vec4f(); var at = in.glow; for (var n = 0; n < 3; n++) { sum += sin(at); at *= 2.0; } return sum;",
    );
    let wanted = import("", "return sin(in.glow) + sin(in.glow * 4.0);");
    let dropped = by(Rule::DropIteration, &source);
    assert_eq!(dropped.len(), 3);
    assert_eq!(
        (&dropped[1].1.detail[..], colors(&dropped[1].0, &values(1.0))),
        ("iteration 2 is dropped", colors(&wanted, &values(1.0)))
    );
}

#[test]
fn smoothstep_becomes_a_ramp_or_a_step_whichever_way_it_runs() {
    let source = import("", "return vec4f(smoothstep(0.25, 0.75, in.uv.x));");
    assert_eq!(
        results(Rule::Substitute, &source),
        ["vec4f(saturate((in.uv.x - 0.25) * 2.0))", "vec4f(step(0.5, in.uv.x))"]
    );
    let falling = import("", "return vec4f(smoothstep(0.75, 0.25, in.uv.x));");
    assert_eq!(results(Rule::Substitute, &falling)[1], "vec4f(step(-0.5, in.uv.x * -1.0))");
}

#[test]
fn a_declared_substitute_takes_its_arguments_by_name_and_may_have_its_own() {
    let helpers = "// lodsmith: substitute rough
        fn fine(x: vec4f, y: vec4f) -> vec4f { return tan(x) * y; }
        /// lodsmith: substitute plain
        fn rough(y: vec4f) -> vec4f { return cos(y); }
        // lodsmith: substitute rough
        fn plain(z: vec4f) -> vec4f { return -z; }";
    let source =
        read(&module(helpers, "", "return fine(in.uv.xyxy, in.glow);"), &Import::default())
            .unwrap();
    assert_eq!(results(Rule::Substitute, &source), ["cos(in.glow)"]);
    let edits = edits(&source);
    let both: Vec<EditId> = edits.ids().filter(|&it| edits.rule(it) == Rule::Substitute).collect();
    assert_eq!(returned(&edits.finish(&edits.build(None, &both, None).unwrap())), "-in.glow");
}

#[test]
fn every_variant_does_what_is_marked_to_be_kept() {
    for (helpers, logo) in [
        ("", "\n// lodsmith: keep\n let logo = tan(wave * 1.25);"),
        ("", "\n let logo = tan(wave * 1.25); // lodsmith: keep\n"),
        (
            "",
            "/* lodsmith: keep begin */ let half = wave * 1.25; let logo = tan(half); /* lodsmith: keep end */",
        ),
        (
            "// lodsmith: keep\n fn mark(x: vec4f) -> vec4f { return inner(x * 1.25); } fn inner(x: vec4f) -> vec4f { return tan(x); }",
            "let logo = mark(wave);",
        ),
    ] {
        let source = read(
            &module(
                helpers,
                "",
                &format!("let wave = sin(in.glow); {logo}\n return logo * cos(in.uv.x);"),
            ),
            &Import::default(),
        )
        .unwrap();
        let fragments: Vec<String> = variants(&source)
            .iter()
            .map(|(it, _)| text(it).split("@fragment").nth(1).unwrap().to_owned())
            .collect();
        assert!(
            fragments.iter().all(|it| it.contains("tan(") && it.contains(" * 1.25")),
            "{logo}: {fragments:#?}"
        );
        assert!(
            ["sin(", "cos("].iter().all(|gone| fragments.iter().any(|it| !it.contains(gone))),
            "{logo}: the rest may go"
        );
        assert!(source.kept()[0].ends_with("marked to be kept"));
    }
}

#[test]
fn move_to_vertex_takes_all_that_a_value_needs_with_its_edits() {
    let source = import("", "return sin(cos(in.glow) * in.uv.x);");
    let moved = by(Rule::MoveToVertex, &source).pop().unwrap().0;
    assert!(text(&moved).contains("= sin(cos(in.color) * in.uv.x);"), "{}", text(&moved));
    assert!(
        moved.cost().fragment < source.cost().fragment
            && moved.cost().vertex > source.cost().vertex
    );

    let edits = edits(&source);
    let of = |rule| edits.ids().filter(|&it| edits.rule(it) == rule).collect::<Vec<_>>();
    let both = edits
        .build(None, &[of(Rule::MoveToVertex).pop().unwrap(), of(Rule::RemoveOperation)[0]], None)
        .unwrap();
    assert!(text(&edits.finish(&both)).contains("= sin(in.color * in.uv.x);"));
}

#[test]
fn a_full_shaders_binding_stays_in_its_stage() {
    let wgsl = module("", "", "return sin(in.glow) * material.tint;");
    let moved = |keeps_layout| {
        by(Rule::MoveToVertex, &read(&wgsl, &Import { keeps_layout, ..Import::default() }).unwrap())
            .len()
    };
    assert_eq!([false, true].map(moved), [2, 1]);
}

#[test]
fn an_average_is_a_constant_unless_it_depends_on_the_material() {
    let source = import("", "return sqrt(in.glow * in.glow) * material.tint;");
    let (halved, _) = by(Rule::Average, &source).pop().unwrap();
    assert_eq!(parameters(&halved, 1.0).into_values().next().unwrap(), [0.5, 2.0, 4.5, 8.0]);
    assert!(
        by(Rule::Average, &source).iter().all(|(it, _)| parameters(it, 1.0) != parameters(it, 2.0)
            || text(it).contains("material.tint"))
    );
    let (averaged, _) = by(Rule::MoveToParameter, &source).pop().unwrap();
    assert_eq!(averaged.cost().varyings, 0);
    assert_eq!(
        [1.0, 3.0].map(|tint| parameters(&averaged, tint).into_values().next().unwrap()[0]),
        [0.5, 1.5]
    );
}

#[test]
fn a_full_shaders_parameters_are_overrides_and_never_depend_on_a_range() {
    let wgsl = module("", "", "return in.glow * material.tint;");
    let averaged = |ranged: &[&str]| {
        let feeding = Feeding {
            ranged: ranged.iter().map(|&it| it.to_owned()).collect(),
            ..Feeding::default()
        };
        by(
            Rule::MoveToParameter,
            &read(&wgsl, &Import { keeps_layout: true, feeding, ..Import::default() }).unwrap(),
        )
    };
    let (shader, _) = averaged(&[]).pop().unwrap();
    let emitted = shader.emit(&parameters(&shader, 1.0));
    assert!(
        emitted.contains("_y: f32 = 2.0;") && interface(&emitted).slots().count() == 3,
        "{emitted}"
    );
    assert!(averaged(&["material.tint"]).is_empty());
}

#[test]
fn work_on_the_materials_uniforms_moves_to_the_parameter_stage() {
    let source =
        import("", "let shade = sqrt(material.tint) * material.gain; return in.glow * shade;");
    let edits = edits(&source);
    let moved = edits.finish(&edits.start());
    assert_eq!(returned(&moved), "in.glow * parameters.shade");
    assert_eq!(
        parameters(&moved, 25.0),
        [("parameters.shade".to_owned(), vec![2.5, 1.0, 1.5, 2.0])].into()
    );
    assert!(moved.cost().fragment < source.cost().fragment);
}

#[test]
fn renormalising_restores_the_sources_mean_for_any_material() {
    let source = import("", "return in.glow * in.glow * material.tint.x;");
    let edits = edits(&source);
    let linear = edits.ids().find(|&it| edits.rule(it) == Rule::RemoveOperation).unwrap();
    let mean = |shader: &Shader, tint| {
        colors(shader, &values(tint)).iter().map(|it| it[0].reduce_add()).sum::<f32>() / 128.0
    };
    for tint in [0.3, 0.9] {
        assert!(
            mean(&edits.finish(&edits.build(None, &[linear], None).unwrap()), tint)
                > 1.4 * mean(&source, tint)
        );
        for how in Renormalisation::ALL {
            let corrected = edits.finish(&edits.build(None, &[linear], Some(how)).unwrap());
            assert!((mean(&corrected, tint) - mean(&source, tint)).abs() < 1e-6, "{how:?}");
            assert_eq!(
                (parameters(&corrected, tint).len(), corrected.emit_parameter_stage().len()),
                (1, 2)
            );
        }
    }
}

#[test]
fn a_transition_equals_its_two_ends_and_does_their_common_work_once() {
    let source = import(
        "",
        "if in.uv.x < 0.1 { discard; } return pow(in.glow, material.tint) * (1.0 + 0.1 * sin(in.uv.x));",
    );
    for (variant, _) in variants(&source) {
        let blended = source.transition(&variant);
        let at = |blend: f64| {
            colors(
                &blended,
                &values(1.0).into_iter().chain([(BLEND.to_owned(), vec![blend])]).collect(),
            )
        };
        for (got, wanted) in [(at(0.0), &source), (at(1.0), &variant)] {
            let wanted = colors(wanted, &values(1.0));
            assert!(
                got.as_flattened()
                    .iter()
                    .zip(wanted.as_flattened())
                    .all(|(&a, &b)| (a - b).abs().simd_le(b.abs().max(Lanes::ONE) * 1e-6).all())
            );
        }
        Unit::wgsl(&text(&blended)).unwrap();
    }
    let (plainer, _) = variants(&source)
        .into_iter()
        .find(|(it, _)| !text(it).contains("sin(") && text(it).contains("pow("))
        .unwrap();
    assert_eq!(text(&source.transition(&plainer)).matches("pow(").count(), 1);
}
