use std::collections::BTreeMap;

use super::graph::Op;
use super::*;

/// A shader with the given statements in its two stages.
fn module(vertex: &str, fragment: &str) -> String {
    format!(
        "struct Material {{ tint: vec4f, @size(32) gain: f32, scales: array<vec4f, 2> }}
         @group(2) @binding(0) var<uniform> material: Material;
         @group(2) @binding(1) var pattern: texture_2d<f32>;
         @group(2) @binding(2) var smoothly: sampler;
         struct Varyings {{ @builtin(position) clip: vec4f, @location(0) uv: vec2f, @location(1) glow: vec4f }}
         @vertex fn vertex(@location(0) position: vec3f, @location(3) uv: vec2f, @location(5) color: vec4f) -> Varyings {{
             var out = Varyings(vec4f(position, 1.0), uv, color);
             {vertex}
             return out;
         }}
         @fragment fn fragment(in: Varyings) -> @location(0) vec4f {{ {fragment} }}"
    )
}

fn import(vertex: &str, fragment: &str) -> Shader {
    Shader::import(&module(vertex, fragment), &BTreeMap::new()).unwrap()
}

fn returned(shader: &Shader) -> String {
    shader.emit().wgsl.rsplit("return ").next().unwrap().split(';').next().unwrap().to_owned()
}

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
    let wgsl = shader.emit().wgsl;
    assert_eq!((wgsl.matches("sin(").count(), wgsl.matches(" * ").count()), (1, 1), "{wgsl}");
}

#[test]
fn what_the_colour_does_not_need_is_not_declared() {
    let shader = import(
        "out.glow *= material.tint;",
        "let unused = textureSample(pattern, smoothly, in.glow.xy); return vec4f(in.uv, 0.0, 1.0);",
    );
    let interface = Interface::new(&Validated::new(&shader.emit().wgsl).unwrap()).unwrap();
    assert!(
        interface.blocks.is_empty()
            && interface.textures.is_empty()
            && interface.samplers.is_empty()
    );
    assert_eq!(interface.attributes.iter().map(|it| it.location).collect::<Vec<_>>(), [0, 3]);
}

#[test]
fn emitted_code_keeps_the_authors_names_and_layout() {
    let fragment = "
        let stripes = textureSample(pattern, smoothly, in.uv * material.scales[1].xy);
        let length = max(stripes.a - 0.25, 0.0) * material.gain;
        if length < 0.1 { discard; }
        return mix(in.glow, stripes * material.tint, length) - (in.glow - stripes);";
    let shader =
        import("let warmth = color * color.a; out.glow = sqrt(warmth) + warmth;", fragment);
    let wgsl = shader.emit().wgsl;
    insta::assert_snapshot!(wgsl);
    let words = |interface: &Interface| {
        interface.blocks[0].fields.iter().flat_map(|it| it.words()).collect::<Vec<_>>()
    };
    assert_eq!(
        words(&Interface::new(&Validated::new(&wgsl).unwrap()).unwrap()),
        words(shader.interface())
    );
}

#[test]
fn work_on_material_values_moves_to_the_cpu() {
    let values = Values::from([
        ("material.tint".to_owned(), vec![1.0, 4.0, 9.0, 16.0]),
        ("material.gain".to_owned(), vec![0.5]),
    ]);
    let shader =
        import("", "let shade = sqrt(material.tint) * material.gain; return in.glow * shade;");
    let moved = shader.with_material_values(&values);
    assert_eq!(returned(&moved), "in.glow * parameters.shade");
    assert_eq!(
        moved.emit().parameters,
        Values::from([("parameters.shade".to_owned(), vec![0.5, 1.0, 1.5, 2.0])])
    );
    assert!(moved.cost().fragment < shader.cost().fragment);
}

/// Every variant that one edit makes of a shader, on fragments whose glow runs from 0 to 1.
fn variants(shader: &Shader) -> Vec<Shader> {
    let fragment = |at: usize| Fragment {
        corners: [0.0, 1.0, 1.0]
            .map(|glow| crate::asset::Vertex { color: [glow; 4], ..Default::default() }),
        weights: [[(at as f32 + 0.5) / 16.0, 0.0]; 3],
        front_facing: true,
        uniforms: UniformWords::from([((2, 0), vec![0; 20])]).into(),
    };
    let fragments: Vec<Fragment> = (0..16).map(fragment).collect();
    let fragments = Fragments::new(&fragments, shader.interface(), Resources::default());
    let evaluation = Evaluation::new(shader, &fragments);
    let variants: Vec<Shader> =
        edits(shader).into_iter().flat_map(|edit| edit.apply(shader, &evaluation)).collect();
    for variant in &variants {
        let afresh = Evaluation::new(&variant.compact(), &fragments);
        assert!(
            evaluation.variant(variant).colors().eq(afresh.colors()),
            "reusing values changes nothing"
        );
        Validated::new(&variant.emit().wgsl).unwrap();
    }
    variants
}

#[test]
fn operation_removal_keeps_either_operand() {
    let texts: Vec<String> =
        variants(&import("", "return sin(in.glow) * in.uv.x;")).iter().map(returned).collect();
    for expected in ["sin(in.glow)", "in.uv.xxxx", "in.glow * in.uv.x"] {
        assert!(texts.iter().any(|text| text == expected), "{expected} is not among {texts:?}");
    }
}

#[test]
fn move_to_vertex_takes_all_that_a_value_needs() {
    let source = import("", "return sin(in.glow * in.uv.x);");
    let moved = variants(&source)
        .into_iter()
        .find(|it| it.emit().wgsl.contains("= sin(in.color * in.uv.x);"))
        .unwrap();
    assert_eq!(moved.graph[moved.color].op, Op::Interpolate);
    assert!(
        moved.cost().fragment < source.cost().fragment
            && moved.cost().vertex > source.cost().vertex
    );
}

#[test]
fn move_to_parameter_feeds_the_average() {
    let variants = variants(&import("", "return in.glow * 3.0;"));
    let fed = |variant: &Shader| variant.emit().parameters.into_values().collect::<Vec<_>>();
    assert!(variants.iter().any(|it| it.cost().varyings == 0 && fed(it) == [vec![1.5; 4]]));
}

#[test]
fn what_cannot_be_read_is_named() {
    let refusal =
        |fragment| Shader::import(&module("", fragment), &BTreeMap::new()).unwrap_err().to_string();
    assert!(refusal("return nothing;").contains("line 11"));
    assert!(
        refusal("var x = in.uv.x; while x < 9.0 { x *= 2.0; } return vec4f(x);")
            .contains("without a constant bound")
    );
    assert!(refusal("return in.clip;").contains("built-in Position"));
}
