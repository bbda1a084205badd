use super::*;
use crate::shader::specialize::Specialized;
use Specialization::*;

/// `material.gain` is 2 and `material.tint` ranges.
fn constants() -> Constants {
    let values = Values::from([("material.gain".to_owned(), vec![2.0])]);
    Constants {
        values: Some(values),
        ranged: ["material.tint".to_owned()].into(),
        ..Constants::default()
    }
}

fn specialized(shader: &Shader, constants: &Constants, allowed: &[Specialization]) -> Specialized {
    let price = |cost: ShaderCost| cost.vertex + 100.0 * cost.fragment;
    shader.specialized(Specializing { constants, changes_layout: false, price: &price }, allowed)
}

#[test]
fn a_constant_uniform_is_folded_with_its_branch_and_one_with_a_range_is_not() {
    let body = "if material.gain > 1.0 { return material.tint * (material.gain + material.scales[1].x); } return sin(in.glow);";
    let done = specialized(&import("", body), &constants(), &[FoldUniforms]);
    assert_eq!(returned(&done.shader), "material.tint * 2.0");
    assert_eq!(Vec::from_iter(done.folded.uniforms), ["material.gain", "material.scales[1]"]);
    let animated = Constants { values: None, ..constants() };
    assert!(
        specialized(&import("", body), &animated, &Specialization::ALL).folded.uniforms.is_empty()
    );
}

#[test]
fn constant_components_of_attributes_and_textures_are_folded_where_they_are_read() {
    let bits = |value: f32| Some(value.to_bits());
    let constants = Constants {
        attributes: [(5, ("COLOR_0".to_owned(), [None, bits(9.0), bits(9.0), bits(0.5)]))].into(),
        channels: [("pattern".to_owned(), [bits(9.0), None, None, bits(0.25)])].into(),
        ..constants()
    };
    let shader = import(
        "",
        "return vec4f(in.glow.x, (in.glow * textureSample(pattern, smoothly, in.uv)).www);",
    );
    let done = specialized(&shader, &constants, &[FoldAttributes, FoldChannels, PruneElements]);
    assert_eq!(returned(&done.shader), "vec4f(in.glow, vec3f(0.125))");
    assert!(done.shader.textures_read().is_empty());
    assert_eq!(
        [done.folded.attributes, done.folded.channels].map(Vec::from_iter),
        [["COLOR_0.w"], ["pattern.a"]]
    );
}

#[test]
fn the_position_is_folded_only_if_that_is_allowed_and_an_identity_matrix_goes() {
    let helpers = "@group(0) @binding(0) var<uniform> place: mat4x4f;";
    let shader = read(
        &module(helpers, "out.clip = place * out.clip;", "return in.glow;"),
        &Import::default(),
    )
    .unwrap();
    let identity = (0..16).map(|at| f64::from(at % 5 == 0)).collect();
    let constants =
        Constants { values: Some([("place".to_owned(), identity)].into()), ..Constants::default() };
    let [kept, folded] = [&[FoldUniforms][..], &[FoldUniforms, FoldPosition]]
        .map(|it| text(&specialized(&shader, &constants, it).shader));
    assert!(
        kept.contains("place * ") && !folded.contains("place") && !folded.contains("mat4"),
        "{folded}"
    );
}

#[test]
fn unread_components_are_neither_computed_nor_sent_and_the_rest_share_a_varying() {
    let shader = import("out.glow = sqrt(color);", "return sin(in.glow).xzxz * in.uv.y;");
    let done = specialized(&shader, &constants(), &[PruneElements, PackVaryings]);
    let wgsl = text(&done.shader);
    assert!(
        wgsl.contains("sqrt(in.color.xz)") && wgsl.contains("@location(0) glow_and_uv: vec3f,\n}"),
        "{wgsl}"
    );
    assert_eq!(done.shader.cost().varyings, 1);
}

#[test]
fn only_what_is_linear_moves_to_the_vertices_and_only_if_that_is_cheaper() {
    let moves = |expression: &str, vertices: f64| {
        let shader = import("", &format!("return sin({expression});"));
        let price = |cost: ShaderCost| vertices * cost.vertex + cost.fragment;
        let how = Specializing { constants: &constants(), changes_layout: false, price: &price };
        shader.specialized(how, &[MoveToVertex]).applied == [MoveToVertex]
    };
    for linear in [
        "in.glow * material.tint - 0.5",
        "mix(in.glow, in.uv.xyxy, material.gain)",
        "vec4f(dot(in.glow, material.tint) / 3.0)",
    ] {
        assert!(moves(linear, 0.01), "{linear}");
    }
    assert!(!moves("in.glow * material.tint", 100.0));
    for curved in [
        "in.glow * in.glow",
        "1.0 / in.glow",
        "abs(in.glow)",
        "mix(in.glow, material.tint, in.glow)",
        "in.clip * 2.0",
        "dpdx(in.glow)",
    ] {
        assert!(!moves(curved, 0.01), "{curved}");
    }
}

#[test]
fn work_on_a_ranged_uniform_is_hoisted() {
    let done = specialized(
        &import("", "return in.glow * pow(material.tint, vec4f(2.2));"),
        &constants(),
        &Specialization::ALL,
    );
    assert!(
        done.applied.contains(&HoistUniforms)
            && done.shader.emit_parameter_stage()[0].contains("pow(")
    );
    assert!(!text(&done.shader).contains("pow("));
}

#[test]
fn a_block_keeps_what_is_read_and_the_map_says_where_it_went() {
    let helpers = "struct Light { color: vec4f, unused: mat4x4f, reach: f32 }
                   struct Big { table: array<vec4f, 200>, lights: array<Light, 4> }
                   @group(2) @binding(5) var<uniform> big: Big;";
    let body = "return vec4f(big.table[170].yw, big.table[3].z, big.lights[u32(in.uv.x)].reach) * in.glow;";
    let shader = read(&module(helpers, "", body), &Import::default()).unwrap();
    let done = specialized(&shader, &Constants::default(), &[PruneElements, CompactBlocks]);
    let moves = done.layout.iter().map(|it| {
        (it.from.as_str(), it.from_offset, it.to.as_str(), it.to_offset, &it.components[..])
    });
    assert_eq!(
        Vec::from_iter(moves)[..4],
        [
            ("big.table[3]", 48, "big.table_3", 72, &[2][..]),
            ("big.table[170]", 2720, "big.table_170", 64, &[1, 3]),
            ("big.lights[0].reach", 3280, "big.lights[0].reach", 0, &[0]),
            ("big.lights[1].reach", 3376, "big.lights[1].reach", 16, &[0]),
        ]
    );
    assert_eq!(interface(&text(&done.shader)).blocks[0].bytes, 80);

    let full =
        read(&module(helpers, "", body), &Import { keeps_layout: true, ..Import::default() })
            .unwrap();
    let compacts = |changes_layout| {
        let how = Specializing {
            constants: &Constants::default(),
            changes_layout,
            price: &|it| it.fragment,
        };
        !full.specialized(how, &Specialization::ALL).layout.is_empty()
    };
    assert_eq!([false, true].map(compacts), [false, true]);
}

#[test]
fn the_analysis_counts_each_element() {
    let body = "let lit = sin(material.tint) * material.gain + (in.glow - 1.0) * exp(material.gain);
                return vec4f(lit.xy, select(0.0, 1.0, material.tint.w > 0.5), select(0.0, 1.0, in.uv.x > 0.5));";
    let analysis = import("", body).analysis(&interface(&module("", "", body)), &constants());
    let counts = [analysis.code, analysis.uniforms, analysis.inputs, analysis.varyings]
        .map(|it| [it.total, it.dead, it.constant]);
    // Five operations on vectors are half dead. Of the five on scalars, `exp` is constant.
    assert_eq!(counts, [[25, 10, 1], [13, 9, 1], [9, 3, 0], [6, 3, 0]]);
    assert_eq!(
        [
            analysis.movable_to_cpu,
            analysis.movable_to_vertex,
            analysis.branches,
            analysis.uniform_branches
        ],
        [6, 6, 2, 1]
    );
}

#[test]
fn the_bounds_leave_out_what_would_no_longer_vary() {
    let shader = import(
        "",
        "return sin(textureSample(pattern, smoothly, in.uv)) + select(cos(in.glow), in.glow, material.gain > 0.0);",
    );
    let Bounds { uniforms, inputs, textures } = shader.bounds(&|cost| cost.fragment);
    // Two varyings of 4 and 8, a sample of 40, a sine of 16 and a sum of 4.
    assert_eq!([uniforms, inputs, textures], [72.0, 0.0, 12.0]);
}
