//! Users' own shaders, through the command and the library.

use std::path::Path;
use std::sync::LazyLock;

use lodsmith::Bundle;
use serde_json::{Value, json};

use crate::support::{Desk, Files, Gltf, Shape, files, list, png};

const PAINT: &str = "
struct Paint { color: vec3f, specks: i32 }
@group(2) @binding(0) var<uniform> paint: Paint;
@group(2) @binding(1) var dirt: texture_2d<f32>;
@group(2) @binding(2) var how: sampler;

fn surface(in: SurfaceInput) -> Surface {
    var speckle = 1.0;
    for (var n = 1; n <= paint.specks; n++) {
        speckle += 0.05 * sin(dot(in.position, vec3f(31.0, 47.0, 23.0) * f32(n)));
    }
    var out = default_surface(in);
    out.base_color = vec4f(paint.color * speckle * textureSample(dirt, how, in.uv).rgb, 1.0);
    return out;
}";
const PAINTED: &str = "model = 'ball.glb'
[[material]]
shader = 'paint.wgsl'
textures.dirt = 'dirt.png'
uniforms = { color = { min = 0.1, max = 0.9, default = [0.8, 0.1, 0.1] }, specks = 6 }
[lod]
levels = 3
mode = 'shader'
max_error = 0.3";

fn desk() -> Desk {
    let (desk, mut gltf) = (Desk::new(), Gltf::default());
    gltf.object("ball", &Shape::ball(20, 12, 0.1), json!({}));
    gltf.json["nodes"][0]["translation"] = json!([3, 0, 0]);
    desk.write("ball.glb", gltf.glb());
    desk.write("paint.wgsl", PAINT);
    desk.write("paint.toml", PAINTED);
    desk.write("dirt.png", png([8, 8], |u, _| [0.9 + 0.1 * u; 4]));
    desk
}

static BUNDLE: LazyLock<Files> = LazyLock::new(|| {
    let desk = desk();
    desk.run("bake paint.toml --json --max-error 0.1 -o out").json(0);
    files(&desk.path("out"))
});

/// A desk with nothing but the painted ball's bundle in `out`, and its manifest.
fn baked() -> (Desk, Value) {
    let desk = Desk::new();
    desk.put("out", &BUNDLE);
    (desk, serde_json::from_slice(&BUNDLE["lod.json"]).unwrap())
}

#[test]
fn a_scenes_bundle_holds_the_authors_text_and_verifies_by_itself() {
    let (desk, manifest) = baked();
    assert_eq!(
        (&manifest["settings"]["levels"], &manifest["settings"]["max_error"]),
        (&json!(3), &json!(0.1))
    );
    assert!(BUNDLE["shaders/level0_material0.wgsl"].starts_with(PAINT.as_bytes()));
    assert!(
        String::from_utf8_lossy(&BUNDLE["shaders/level1_material0.wgsl"])
            .contains("\n// paint.wgsl:")
    );
    assert!(
        manifest["materials"][0]["kept"][0].as_str().unwrap().contains("`paint.specks` decides")
    );
    assert!(manifest["levels"][0]["transitions"][0]["overhead"].as_f64().unwrap() < 0.5);
    assert_eq!(desk.run("verify out --json").json(0)["ok"], true);
}

#[test]
fn the_last_level_follows_a_new_colour_and_texture_without_a_new_bake() {
    let (desk, mut manifest) = baked();
    let bundle = Bundle::open(desk.path("out")).unwrap();
    let (mut paint, levels) = (bundle.materials().unwrap().remove(0), &bundle.manifest().levels);
    let last = &levels[levels.len() - 1].bindings[0];
    assert!(last.images.is_empty() && !last.parameters.is_empty(), "it reads only parameters");
    let dirt = png([4, 4], |_, _| [0.5, 0.6, 0.3, 1.0]);
    paint.set_uniform("paint.color", &[0.15, 0.8, 0.5]).unwrap();
    paint.set_texture("dirt", &[&dirt]).unwrap();

    // As an engine would draw it: one colour, and the parameters that it was given.
    desk.write("out/textures/0_dirt.png", dirt);
    manifest["materials"][0]["uniforms"]["paint.color"] = json!([0.15, 0.8, 0.5]);
    manifest["materials"][0]["wiring"]["ranges"] = json!({});
    let mut error_of_last = |rebound: bool| {
        for (number, level) in levels.iter().enumerate() {
            let entry = &mut manifest["levels"][number];
            entry["transitions"] = json!([]);
            entry["bindings"][0]["parameter_stage"] = json!([]);
            if rebound {
                entry["bindings"][0]["parameters"] =
                    json!(paint.parameters(&level.bindings[0]).unwrap());
            }
        }
        desk.write("out/lod.json", manifest.to_string());
        let result = desk.run("verify out --json").json(i32::from(!rebound));
        result["levels"][levels.len() - 1]["error"].as_f64().unwrap()
    };
    let (stale, rebound) = (error_of_last(false), error_of_last(true));
    assert!(stale > 0.13 && rebound < 0.1, "{stale} and {rebound}");

    for (path, value, cause) in [
        ("paint.colour", 1.0, "did you mean `paint.color`"),
        ("paint.color", 1.0, "takes 3"),
        ("paint.specks", 2.0, "give it a range"),
    ] {
        assert!(paint.set_uniform(path, &[value]).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn verify_fails_on_a_wrong_transition_or_parameter_stage() {
    let (desk, manifest) = baked();
    let last = list(&manifest["levels"]).len() - 1;
    let path = |value: &Value| format!("out/{}", value.as_str().unwrap());
    let damage = |path: String, from: &str, to: &str| {
        desk.write(&path, String::from_utf8(desk.read(&path)).unwrap().replace(from, to))
    };
    damage(path(&manifest["levels"][0]["transitions"][0]["shader"]), "return ", "return 0.5 * ");
    damage(
        path(&manifest["levels"][0]["transitions"][0]["shader"]),
        "return 0.5 * out",
        "return out",
    );
    damage(
        path(&manifest["levels"][last]["bindings"][0]["parameter_stage"][0]),
        "paint.color",
        "paint.color.zyx",
    );
    let run = desk.run("verify out");
    assert!(
        run.code == 1
            && run.out.contains("Level 0: the transition from it is off at its start")
            && run.out.contains("does not give the manifest's"),
        "{}",
        run.out
    );

    desk.write("out/parameters/material0_samples.bin", [0; 7]);
    desk.run("verify out -q").assert_refused(2, "material0_samples.bin: must hold");
}

/// Asserts what every chain promises, and returns its variants.
#[track_caller]
fn chain(desk: &Desk, line: &str) -> Vec<Value> {
    let result = desk.run(&format!("simplify-shader {line} --pixels 24 --json -o chain")).json(0);
    let variants = list(&result["variants"]);
    let column =
        |field: &str| Vec::from_iter(variants.iter().map(|it| it[field].as_f64().unwrap()));
    assert!(
        variants.len() >= 4 && variants[0]["rule"] == "source" && variants[0]["error"] == 0.0,
        "{result:#}"
    );
    assert!(column("cost").is_sorted_by(|a, b| a > b) && column("error").is_sorted());
    assert!(
        variants.iter().all(|it| desk.path("chain").join(it["file"].as_str().unwrap()).is_file())
    );
    variants.to_vec()
}

fn text(desk: &Desk, variant: &Value) -> String {
    String::from_utf8(desk.read(&format!("chain/{}", variant["file"].as_str().unwrap()))).unwrap()
}

#[test]
fn a_deferred_chain_leaves_the_lighting_alone() {
    let desk = desk();
    desk.write("paint.toml", PAINTED.replace("shader = ", "pipeline = 'deferred'\nshader = "));
    for variant in chain(&desk, "paint.toml") {
        assert!(
            text(&desk, &variant).contains("@location(2) emissive_and_metallic")
                && !text(&desk, &variant).contains("light_intensity *")
        );
        assert!(list(&variant["changes"]).iter().all(|it| it["file"] != "lighting.wgsl"
            && it["file"] != "deferred.wgsl"
            && it["line"] != 0));
    }
    desk.run("bake paint.toml -o chain").assert_refused(2, "is not a bundle");
    desk.run("simplify-shader paint.toml -o .").assert_refused(2, "is not a shader chain");
}

const VERTEX: &str = include_str!("../fixtures/glsl/lit.vert");
const FRAGMENT: &str = include_str!("../fixtures/glsl/lit.frag");
const ENGINE: &str = include_str!("../fixtures/glsl/lit.toml");

#[test]
fn a_glsl_shader_that_displaces_bakes_and_verifies() {
    let desk = desk();
    [("lit.vert", VERTEX), ("lit.frag", FRAGMENT), ("lit.toml", ENGINE)]
        .iter()
        .for_each(|(name, text)| desk.write(name, text));
    let manifest = desk.run("bake lit.toml --levels 3 --json -o out").json(0);
    let last = list(&manifest["levels"]).last().unwrap();
    // It writes an alpha of 0. Were that its coverage, nothing would show and any level would do.
    assert!(
        last["error"].as_f64().unwrap() > 0.03
            && (12..200).contains(&last["triangles"].as_u64().unwrap()),
        "{last}"
    );
    assert_eq!(desk.read("out/shaders/material0_lit.frag"), FRAGMENT.as_bytes());
    assert_eq!(desk.run("verify out --json").json(0)["ok"], true);

    desk.write("lit.frag", FRAGMENT.replace("0.2 + lit", "0.2 + lid"));
    desk.run("bake lit.toml -o out").assert_refused(2, "lit.frag: line 9: Unknown variable: lid");
}

#[test]
fn a_spirv_shader_gives_a_chain_that_keeps_its_bindings() {
    let desk = desk();
    for (name, stage, text) in [
        ("lit.vert.spv", naga::ShaderStage::Vertex, VERTEX),
        ("lit.frag.spv", naga::ShaderStage::Fragment, FRAGMENT),
    ] {
        let module = naga::front::glsl::Frontend::default().parse(&stage.into(), text).unwrap();
        let info = naga::valid::Validator::new(Default::default(), Default::default())
            .validate(&module)
            .unwrap();
        // By default this also turns clip space upside down.
        let mut options = naga::back::spv::Options::default();
        options.flags |= naga::back::spv::WriterFlags::DEBUG;
        desk.write(
            name,
            bytemuck::cast_slice(
                &naga::back::spv::write_vec(&module, &info, &options, None).unwrap(),
            ),
        );
    }
    desk.write("lit.toml", ENGINE.replace("lit.frag", "lit.frag.spv"));
    for variant in chain(&desk, "lit.toml --shader-search genetic") {
        let bindings: Vec<String> = text(&desk, &variant)
            .lines()
            .filter(|line| line.starts_with("@group"))
            .map(|line| line[..21].to_owned())
            .collect();
        assert_eq!(bindings, ["@group(0) @binding(0)", "@group(3) @binding(0)"]);
    }
    desk.write("lit.frag.spv", &desk.read("lit.frag.spv")[..200]);
    desk.run("simplify-shader lit.toml -o chain").assert_refused(2, "lit.frag.spv: ");
}

#[test]
fn a_stored_scene_bundle_verifies_and_binds() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format1_scene");
    assert!(lodsmith::verify(folder.join("bundle"), &Default::default(), drop).unwrap().ok);
    let bundle = Bundle::open(folder.join("bundle")).unwrap();
    let last = &bundle.manifest().levels.last().unwrap().bindings[0];
    assert!(
        bundle.materials().unwrap()[0].parameters(last).unwrap().keys().eq(last.parameters.keys())
            && !last.parameters.is_empty()
    );

    let options = lodsmith::SimplifyMeshOptions::new(usize::MAX, 8.0);
    let read = lodsmith::simplify_mesh(
        folder.join("scene.toml"),
        Desk::new().path("same.glb"),
        &options,
        drop,
    )
    .unwrap();
    assert_eq!(read.source_triangles, bundle.manifest().levels[0].triangles);
}
