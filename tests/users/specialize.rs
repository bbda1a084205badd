//! Specialising shaders, and traces of their uniforms.

use lodsmith::{Bundle, SpecializeOptions};
use serde_json::json;

use crate::support::{Desk, PASSES, list, png, showcases};

const ENGINE: &str = "
struct Camera { unused: array<vec4f, 30>, to_clip: mat4x4f }
struct Look { tints: array<vec4f, 64>, is_fancy: i32, seed: f32 }
@group(0) @binding(0) var<uniform> camera: Camera;
@group(3) @binding(0) var<uniform> look: Look;
struct Sent { @builtin(position) clip: vec4f, @location(0) at: vec3f }
@vertex fn place(@location(0) at: vec3f) -> Sent { return Sent(camera.to_clip * vec4f(at, 1.0), at); }
@fragment fn paint(in: Sent) -> @location(0) vec4f {
    var color = abs(in.at) * sqrt(look.tints[40].rgb) + look.tints[7].y;
    if look.is_fancy != 0 { color = sin(sin(sin(color) * 9.0) * 9.0); }
    return vec4f(color, 1.0);
}";
const SCENE: &str = "model = 'pebble.glb'
[[material]]
shader = 'engine.wgsl'
attributes.0 = 'POSITION'
roles.to_clip = 'model_view_projection'
uniforms = { 'tints[40]' = { min = 0.1, max = 0.9 }, 'tints[7]' = 0.125, is_fancy = 0, seed = 1.7 }";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("engine.wgsl", ENGINE);
    desk.write("scene.toml", SCENE);
    desk
}

fn shader(desk: &Desk) -> String {
    String::from_utf8(desk.read("out/shaders/material0.wgsl")).unwrap()
}

#[test]
fn the_showcases_get_cheaper_and_draw_the_same() {
    for scene in showcases() {
        let folder = tempfile::tempdir().unwrap();
        let it = lodsmith::specialize(&scene, folder.path(), &SpecializeOptions::default(), drop)
            .unwrap();
        let bounds = [it.bounds.uniforms, it.bounds.inputs, it.bounds.textures];
        assert!(
            it.cost_after < it.cost_before && it.max_difference <= 1.0 / 255.0,
            "{scene:?}: {it:?}"
        );
        assert!(bounds.iter().all(|&bound| bound <= it.cost_after), "{scene:?}: {it:?}");
    }
}

#[test]
fn a_full_shader_loses_its_branch_and_keeps_its_layout_unless_asked() {
    let desk = desk();
    let result = desk.run("specialize scene.toml -o out --json").json(0);
    assert!(
        result["cost_after"].as_f64().unwrap() < 0.8 * result["cost_before"].as_f64().unwrap(),
        "{result}"
    );
    assert_eq!(
        result["materials"][0]["folded"]["uniforms"],
        json!(["look.is_fancy", "look.tints[7]"])
    );
    assert_eq!(result["shaders"][0]["analysis"]["uniform_branches"], 1);
    assert!(
        ["array<vec4f, 64>", "fn paint(", "look.tints[40]"]
            .iter()
            .all(|it| shader(&desk).contains(it))
            && !shader(&desk).contains("sin(")
    );

    let result = desk.run("specialize scene.toml -o out --change-layout --json").json(0);
    let own = &result["shaders"][0];
    let layout = Vec::from_iter(
        list(&own["bindings"]["layout"])
            .iter()
            .map(|it| json!([it["from_offset"], it["to"], it["to_offset"]])),
    );
    assert_eq!(layout, [json!([480, "camera.to_clip", 0]), json!([640, "look.tints_40", 0])]);
    assert!(
        own["refused"] == json!([])
            && !shader(&desk).contains("array<")
            && !shader(&desk).contains("sqrt("),
        "{result}"
    );
}

#[test]
fn a_change_whose_rounding_shows_is_left_out() {
    let desk = desk();
    desk.write(
        "engine.wgsl",
        ENGINE.replace(
            "abs(in.at)",
            "fract(sin(dot(in.at, vec3f(12.9, 78.2, 37.7)) + 0.3) * 43758.5)",
        ),
    );
    desk.write("lit.toml", "vertex_stage = 0.01");
    let result = desk.run("specialize scene.toml -o out --profile lit.toml --json").json(0);
    let own = &result["shaders"][0];
    assert!(
        own["refused"] == json!(["move-to-vertex"]) && own["applied"][0] == "fold-uniforms",
        "{own}"
    );
    assert!(result["max_difference"].as_f64().unwrap() <= 1.0 / 255.0);
}

#[test]
fn a_trace_says_what_is_constant() {
    let desk = desk();
    let update =
        |uniform: &str, value| json!({ "uniform": uniform, "value": value }).to_string() + "\r\n";
    let frame = |number: i32| {
        update("look.is_fancy", json!(number == 3))
            + &update("tints[7]", json!([0, 0.375, 0, 0]))
            + &update("look.tints[40]", json!(vec![0.5; 4]))
    };
    desk.write(
        "play.jsonl",
        String::from_iter((0..4).map(frame)) + &update("fog", json!(1)) + "{\"unif",
    );
    let run = desk.run("specialize scene.toml -o out --trace play.jsonl --json");
    let result = run.json(0);
    assert_eq!(
        result["trace"],
        json!({ "uniforms": 3, "constant_uniforms": 2.0 / 3.0, "updates": 12, "redundant_updates": 8.0 / 12.0 })
    );
    assert_eq!(result["materials"][0]["folded"]["uniforms"], json!(["look.tints[7]"]));
    assert!(
        ["0.375", "look.is_fancy", "look.tints[40]"].iter().all(|it| shader(&desk).contains(it))
    );
    assert!(
        run.err.contains("cut short") && run.err.contains("line 13: unknown uniform `fog`"),
        "{}",
        run.err
    );

    for (trace, cause) in [
        ("", "holds no updates"),
        ("{\"uniform\": \"look.sead\", \"value\": 1}", "did you mean `look.seed`?"),
        ("\n{\"uniform\": \"look.seed\", \"value\": [1, 2]}", "line 2: `look.seed` is f32"),
        (
            "{\"uniform\": \"look.seed\", \"value\": 1, \"material\": \"stone\"}",
            "no material `stone` has",
        ),
        ("{\"uniform\": \"look.seed\", \"value\": \"1\"}", "`value` must be a number"),
        ("{\"uniform\": \"look.seed\"}\n", "line 1: missing field `value`"),
    ] {
        desk.write("play.jsonl", trace);
        desk.run("specialize scene.toml -o out --trace play.jsonl").assert_refused(2, cause);
    }
}

#[test]
fn a_bundle_lists_what_is_folded_and_refuses_to_change_it() {
    let bundle = Bundle::open(format!("{PASSES}/bundle")).unwrap();
    assert_eq!(Vec::from_iter(&bundle.manifest().materials[0].folded.uniforms), ["params.scale"]);
    let mut material = bundle.materials().unwrap().remove(0);
    assert!(
        material.set_uniform("params.tint", &[0.3; 3]).is_ok()
            && material.set_uniform("params.scale", &[4.0]).is_ok()
    );
    assert!(
        material
            .set_uniform("params.scale", &[5.0])
            .unwrap_err()
            .to_string()
            .contains("built into")
    );

    let desk = Desk::new();
    desk.write("grey.png", png([4, 4], |u, _| [u, 0.5, u, 1.0]));
    let own = format!(
        "shader = '{PASSES}/../format1_scene/bands.wgsl'\ntextures.detail = 'grey.png'\nuniforms.tint = 0.5"
    );
    desk.write(
        "scene.toml",
        format!("model = '{PASSES}/../format1/model.glb'\n[[material]]\n{own}"),
    );
    for (flag, is_free) in [("--quiet", false), ("--no-specialize", true)] {
        let manifest = desk
            .run(&format!("bake scene.toml --mode shader --levels 2 --k1 4 -o out --json {flag}"))
            .json(0);
        let bundle = Bundle::open(desk.path("out")).unwrap();
        let mut material = bundle.materials().unwrap().remove(0);
        assert!(material.set_texture("detail", &[&png([2, 2], |_, v| [0.1, 0.5, v, v])]).is_ok());
        let changes = [
            material.set_texture("detail", &[&png([2, 2], |_, _| [0.9; 4])]),
            material.set_uniform("params.tint", &[0.1; 3]),
        ];
        assert_eq!(
            (changes.map(|it| it.is_ok()), manifest["specialized"].is_null()),
            ([is_free; 2], is_free)
        );
    }
}
