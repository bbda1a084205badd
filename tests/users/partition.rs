//! Splitting shaders for a target.

use lodsmith::{Bundle, PartitionOptions, Resource, Target};
use serde_json::{Value, json};

use crate::support::{Desk, Gltf, PASSES, Shape, files, list, showcases};

/// With the stored scene and all that it needs.
fn desk() -> Desk {
    let desk = Desk::new();
    desk.put(".", &files(&std::path::Path::new(PASSES).join("..")));
    desk
}

#[test]
fn the_showcases_draw_the_same_in_passes_that_fit() {
    for scene in showcases() {
        let (folder, mut options) = (tempfile::tempdir().unwrap(), PartitionOptions::default());
        let is_terrain = scene.ends_with("terrain.toml");
        let operations = if scene.ends_with("marble.toml") {
            700
        } else if scene.ends_with("brick.toml") {
            70
        } else {
            300
        };
        let target = options.target.insert(Target::webgl2());
        target.operations = (!is_terrain).then_some(operations);
        let result = lodsmith::partition(&scene, folder.path(), &options, drop).unwrap();
        assert!(
            result.passes.len() > result.materials.len() && result.max_difference <= 1.0 / 255.0,
            "{scene:?}: {result:?}"
        );
        let declared = result.passes.iter().map(|it| {
            std::fs::read_to_string(folder.path().join(&it.pass.file))
                .unwrap()
                .matches(": texture_")
                .count()
        });
        let (most, all) = declared.fold((0, 0), |(most, all), it| (it.max(most), all + it));
        assert!(most <= 16 && (all > 22 || !is_terrain), "{scene:?}");
    }
}

#[test]
fn a_g_buffer_is_written_through_fewer_targets_than_it_has() {
    let desk = Desk::new();
    desk.write("deferred.toml", "model = 'pebble.glb'\n[[material]]\npipeline = 'deferred'");
    desk.write("two.toml", "render_targets = 2");
    let outputs = |algorithm: &str| {
        let result = desk
            .run(&format!(
                "partition deferred.toml --target two.toml --algorithm {algorithm} -o out --json"
            ))
            .json(0);
        assert_eq!(result["max_difference"], 0.0);
        let own = list(&result["passes"]).iter().filter(|it| it["material"] == 0);
        Vec::from_iter(own.map(|it| list(&it["outputs"]).len()).filter(|&it| it > 0))
    };
    assert_eq!(outputs("rds"), [1, 1, 1]);
    assert!([vec![1, 2], vec![2, 1]].contains(&outputs("mrds-prime")));
}

#[test]
fn each_stage_may_have_as_many_textures_as_the_target_allows() {
    const HILLS: &str = "
@group(0) @binding(0) var<uniform> camera: mat4x4f;
@group(1) @binding(0) var height: texture_2d<f32>;
@group(1) @binding(1) var rock: texture_2d<f32>;
@group(1) @binding(2) var moss: texture_2d<f32>;
@vertex fn raise(@location(0) position: vec3f) -> @builtin(position) vec4f {
    return camera * vec4f(position + 0.1 * textureLoad(height, vec2(0), 0).rgb, 1.0);
}
@fragment fn paint() -> @location(0) vec4f {
    return textureLoad(rock, vec2(0), 0) * textureLoad(moss, vec2(1), 0);
}";
    const SCENE: &str = "model = 'format1/model.glb'
[[material]]
shader = 'hills.wgsl'
attributes.0 = 'POSITION'
roles.camera = 'model_view_projection'
textures = { height = 'palette.png', rock = 'palette.png', moss = 'palette.png' }";
    let desk = desk();
    desk.write("hills.wgsl", HILLS);
    desk.write("hills.toml", SCENE);
    desk.write("two.toml", "textures = 2");
    let result = desk.run("partition hills.toml --target two.toml -o out --json").json(0);
    assert_eq!((list(&result["passes"]).len(), &result["max_difference"]), (1, &json!(0.0)));
}

#[test]
fn what_cannot_be_split_is_refused_by_its_cause() {
    let (desk, mut gltf) = (Desk::new(), Gltf::default());
    gltf.object("ball", &Shape::ball(8, 6, 0.0), json!({ "name": "glass", "alphaMode": "BLEND" }));
    desk.write("glass.glb", gltf.glb());
    for (limits, command, cause) in [
        ("operations = 40", "partition glass.glb", "`glass` takes"),
        ("operations = 40", "bake glass.glb", "it is blended"),
        ("operations = 2", "partition pebble.glb", "no pass holds"),
        (
            "texture = 8",
            "partition pebble.glb",
            "line 1: unknown key `texture`; did you mean `textures`?",
        ),
        (
            "\nrender_targets = 0",
            "partition pebble.glb",
            "line 2: the limit `render_targets` must be from 1",
        ),
        ("", "partition pebble.glb", "holds no limits"),
        ("textures = 8", "bake pebble.glb --shaders gltf", "a target needs `--shaders code`"),
    ] {
        desk.write("card.toml", limits);
        desk.run(&format!("{command} --target card.toml -o out --quiet")).assert_refused(2, cause);
    }
    desk.run("partition pebble.glb --target webgl -o out")
        .assert_refused(2, "did you mean `webgl2`?");
    desk.run("partition pebble.glb -o out").assert_refused(2, "name a target");
    assert!(!desk.path("out").exists());
}

#[test]
fn a_bake_splits_the_source_counts_its_passes_and_leaves_them_when_it_can() {
    let desk = desk();
    let manifest = desk.run("bake format1_passes/scene.toml -o out --json").json(0);
    let passes = |level: &Value| level["bindings"][0]["passes"].as_array().map_or(1, Vec::len);
    let [near, far] = [0, 1].map(|it| &manifest["levels"][it]);
    assert!(
        passes(near) > 2 && passes(&manifest["specialized"]) > 2 && passes(far) == 1,
        "{manifest}"
    );
    let [triangles, cost] = ["triangles", "cost"].map(|key| far[key].as_f64().unwrap());
    let at_least = 400.0 * triangles * (passes(near) - 1) as f64;
    assert!(far["source_cost"].as_f64().unwrap() - cost > at_least);
    assert_eq!(desk.run("verify out --json").json(0)["ok"], true);

    let exported = desk.run("export out --shaders glsl -o code --json").json(0);
    let first = &exported["levels"][0]["shaders"][0]["passes"][0];
    assert!(
        desk.read(&format!("code/{}", first["fragment"]["file"].as_str().unwrap()))
            .windows(5)
            .any(|it| it == b"uvec4")
    );
}

#[test]
fn a_stored_bundle_has_its_passes_in_the_runtime_and_verify_checks_them() {
    let (desk, bundle) = (desk(), Bundle::open(format!("{PASSES}/bundle")).unwrap());
    let level = bundle.load().unwrap().specialized_level().unwrap();
    let [first, .., last] = &level.shaders[0].passes[..] else { panic!("it is not split") };
    assert!(!first.saves.is_empty() && last.saves.is_empty() && last.outputs == [0]);
    assert!(last.bindings.iter().any(|it| matches!(it.resource, Resource::Saved { .. })));

    let problems = |file: &str, old: &str, new: &str| {
        let path = format!("format1_passes/bundle/{file}");
        let text = String::from_utf8(desk.read(&path)).unwrap();
        desk.write(&path, text.replace(old, new));
        let result = desk.run("verify format1_passes/bundle --json").json(i32::from(old != new));
        desk.write(&path, text);
        result["levels"][0]["problems"].to_string()
    };
    assert_eq!(problems("lod.json", "", ""), "[]");
    let last = &bundle.manifest().levels[0].bindings[0].passes.last().unwrap().file;
    assert!(
        problems(last, "vec2i(in.clip_position.xy)", "vec2i(in.clip_position.yx)")
            .contains("the passes of")
    );
    assert!(
        problems(&bundle.manifest().specialized.as_ref().unwrap().shaders[0], "* 4.0", "* 5.0")
            .contains("is off shaders/level0")
    );
    assert!(
        problems("lod.json", "\"operations\": 26", "\"operations\": 13")
            .contains("operations of 13 on small")
    );
}
