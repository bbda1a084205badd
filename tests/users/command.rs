//! The `lodsmith` command, as users run it.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::{Desk, Files, Gltf, Shape, files, finish};

/// Sizes of 512, 161, 51 and 16 pixels.
const BAKE: &str = "bake pebble.glb --levels 4 --json -o";

/// One bake, shared by the tests that only need a bundle.
static BUNDLE: LazyLock<Files> = LazyLock::new(|| {
    let desk = Desk::new();
    let printed = desk.run(&format!("{BAKE} out")).json(0);
    assert_eq!(printed, serde_json::from_slice::<Value>(&desk.read("out/lod.json")).unwrap());
    files(&desk.path("out"))
});

/// A desk with that bundle in `out`, and its manifest.
fn baked() -> (Desk, Value) {
    let desk = Desk::new();
    desk.put("out", &BUNDLE);
    (desk, serde_json::from_slice(&BUNDLE["lod.json"]).unwrap())
}

fn column(result: &Value, field: &str) -> Vec<f64> {
    result["levels"]
        .as_array()
        .unwrap()
        .iter()
        .map(|level| level[field].as_f64().unwrap())
        .collect()
}

fn fragment_costs(manifest: &Value) -> Vec<f64> {
    let levels = manifest["levels"].as_array().unwrap().iter();
    levels.map(|level| level["bindings"][0]["fragment_cost"].as_f64().unwrap()).collect()
}

fn falls(values: &[f64]) -> bool {
    values.windows(2).all(|pair| pair[1] < pair[0])
}

#[test]
fn a_bundle_has_ever_cheaper_levels_within_their_budgets() {
    let (desk, manifest) = baked();
    assert_eq!(manifest["format"], 1);
    let triangles = column(&manifest, "triangles");
    assert_eq!((triangles.len(), triangles[0]), (4, 2560.0));
    assert!(falls(&triangles) && triangles[3] < 128.0 && falls(&column(&manifest, "cost")));
    assert!(
        column(&manifest, "error")
            .iter()
            .zip(column(&manifest, "budget"))
            .all(|(&error, budget)| error <= budget)
    );
    assert!(fragment_costs(&manifest)[3] < fragment_costs(&manifest)[0] / 2.0);
    let reads_glow = |level: usize| {
        manifest["levels"][level]["bindings"][0]["textures"]["emissive_map"].is_number()
    };
    assert!(reads_glow(0) && !reads_glow(3));
    let preview = image::load_from_memory(&desk.read("out/preview.png")).unwrap();
    assert!(preview.width() > 1000 && preview.height() > 514);
}

#[test]
fn a_bundle_verifies_on_other_views() {
    let (desk, manifest) = baked();
    let result = desk.run("verify out --json --seed 7").json(0);
    assert_eq!(
        (&result["ok"], column(&result, "budget")),
        (&json!(true), column(&manifest, "budget"))
    );
    for (measured, stated) in
        column(&result, "error").into_iter().zip(column(&manifest, "error")).skip(1)
    {
        assert!(
            measured != stated && (measured / stated - 1.0).abs() < 0.2,
            "{measured} against {stated}"
        );
    }
}

/// Asserts that `verify` fails on level 1's error, and on no other level.
#[track_caller]
fn assert_level_one_fails(desk: &Desk) {
    let result = desk.run("verify out --json").json(1);
    assert_eq!(result["ok"], false);
    assert!(column(&result, "error")[1] > 1.1 * column(&result, "budget")[1]);
    assert!([0, 2, 3].iter().all(|&level| result["levels"][level]["problems"] == json!([])));
}

#[test]
fn verify_fails_on_a_worse_mesh() {
    let (desk, _) = baked();
    let mut model = Gltf::from_glb(&desk.read("out/model.glb"));
    let ids = &mut model.json["nodes"][0]["extensions"]["MSFT_lod"]["ids"];
    ids[0] = ids[2].clone();
    desk.write("out/model.glb", model.glb());
    assert_level_one_fails(&desk);
}

#[test]
fn verify_fails_on_a_worse_shader() {
    let (desk, _) = baked();
    let near = "out/shaders/level1_material0.wgsl";
    let original = String::from_utf8(desk.read(near)).unwrap();
    desk.write(
        near,
        original.replace("return vec4f(", "return vec4f(0.7, 0.7, 0.7, 1.0) * vec4f("),
    );
    assert_level_one_fails(&desk);

    desk.write(near, desk.read("out/shaders/level3_material0.wgsl"));
    assert_level_one_fails(&desk);
}

#[test]
fn verify_notices_a_changed_reference_but_not_changed_line_endings() {
    let (desk, mut manifest) = baked();
    manifest["levels"].as_array_mut().unwrap().truncate(1);
    desk.write("out/lod.json", format!("\u{feff}{manifest}"));
    let source = "out/shaders/level0_material0.wgsl";
    let text = String::from_utf8(desk.read(source)).unwrap();
    desk.write(source, format!("\u{feff}{}", text.replace('\n', "\r\n")));
    assert!(desk.run("verify out").out.contains("Every level holds"));
    desk.write(source, text.replace("0.04", "0.5"));
    let run = desk.run("verify out");
    assert!(
        run.code == 1 && run.out.contains("Level 0: its shaders are not the ones"),
        "{}",
        run.out
    );
}

#[test]
fn a_damaged_bundle_is_refused_by_name() {
    let damage = |pointer: &str, value: Value, cause: &str| {
        let (desk, mut manifest) = baked();
        *manifest.pointer_mut(pointer).unwrap() = value;
        desk.write("out/lod.json", manifest.to_string());
        desk.run("verify out -q").assert_refused(2, cause);
    };
    damage("/format", json!(2), "has format 2");
    damage("/levels/1/pixels", json!(1e9), "levels[1].pixels must be from");
    damage("/levels/1/triangles", json!("many"), "levels[1].triangles: invalid type");
    damage("/levels/0/shaders/0", json!("../pebble.glb"), "outside the bundle");
    damage("/levels/0/shaders/0", json!("shaders/gone.wgsl"), "gone.wgsl: cannot read it");
    damage("/levels/0/shaders/0", json!("lod.json"), "lod.json: line 1");
    damage(
        "/levels/0/shaders/1",
        json!("shaders/level0_material0.wgsl"),
        "nothing to bind to `base_color_map`",
    );
    Desk::new().run("verify .").assert_refused(2, "is not a bundle");
}

#[test]
fn one_seed_gives_the_same_bytes_and_a_rebake_keeps_the_users_files() {
    let desk = Desk::new();
    assert!(
        desk.run("bake pebble.glb --levels 2 --mode shader --report --seed 1 -o out")
            .out
            .contains("triangles")
    );
    let theirs = Files::from(
        ["notes.txt", "shaders/mine.wgsl"].map(|name| (name.to_owned(), b"mine".to_vec())),
    );
    desk.put("out", &theirs);
    finish(
        desk.command(&format!("{BAKE} out"))
            .env("RAYON_NUM_THREADS", "1")
            .env("LP_NUM_THREADS", "3"),
    )
    .json(0);
    let expected: Files = BUNDLE.clone().into_iter().chain(theirs).collect();
    assert_eq!(
        files(&desk.path("out")).keys().collect::<Vec<_>>(),
        expected.keys().collect::<Vec<_>>()
    );
    assert!(files(&desk.path("out")) == expected);
    assert_eq!(desk.path("").read_dir().unwrap().count(), 2, "no scratch folder is left");
}

#[test]
fn each_mode_simplifies_only_its_own_and_joint_beats_both() {
    let (desk, joint) = baked();
    let [mesh, shader] = ["mesh", "shader"]
        .map(|mode| desk.run(&format!("{BAKE} new/{mode} --mode {mode}")).json(0));
    assert!(
        falls(&column(&mesh, "triangles"))
            && fragment_costs(&mesh).windows(2).all(|it| it[0] == it[1])
    );
    assert!(
        column(&shader, "triangles").iter().all(|&it| it == 2560.0)
            && fragment_costs(&shader)[1] < fragment_costs(&shader)[0]
    );
    let far_cost = |manifest: &Value| {
        let last = manifest["levels"].as_array().unwrap().last().unwrap();
        last["cost"].as_f64().unwrap() / last["source_cost"].as_f64().unwrap()
    };
    assert!(far_cost(&joint) < far_cost(&mesh).min(far_cost(&shader)));
    assert_eq!(desk.run("verify new/shader --json").json(0)["ok"], true);
}

#[test]
fn an_asset_with_nothing_to_gain_gets_one_level() {
    let (desk, mut gltf) = (Desk::new(), Gltf::default());
    let positions = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    gltf.object(
        "triangle",
        &Shape { positions, indices: vec![0, 1, 2], ..Shape::default() },
        json!({}),
    );
    desk.write("triangle.glb", gltf.glb());
    assert!(
        desk.run("bake triangle.glb --mode mesh -o out")
            .out
            .contains("the source is the only level")
    );
    assert_eq!(column(&desk.run("verify out --json").json(0), "error"), [0.0]);
}

#[test]
fn export_writes_a_level_in_the_sources_coordinates_without_an_adapter() {
    let (desk, manifest) = baked();
    for (level, triangles) in column(&manifest, "triangles").into_iter().enumerate() {
        let mut command =
            desk.command(&format!("export out --level {level} -o far/level.glb --json"));
        assert_eq!(finish(command.env("WGPU_BACKEND", "noop")).json(0)["triangles"], triangles);
        let gltf = gltf::Gltf::from_slice(&desk.read("far/level.glb")).unwrap();
        let primitives: Vec<_> = gltf.meshes().flat_map(|mesh| mesh.primitives()).collect();
        assert_eq!(
            primitives.iter().map(|it| it.indices().unwrap().count()).sum::<usize>(),
            3 * triangles as usize
        );
        assert!((0.7..1.2).contains(&primitives[0].bounding_box().max[1]));
        assert_eq!(gltf.nodes().next().unwrap().transform().decomposed().0, [100.0, 0.0, 0.0]);
    }
    desk.run("export out --level 4 -o x.glb").assert_refused(2, "levels 0 to 3");
    let source = desk.read("pebble.glb");
    desk.run("export out --level 1 -o pebble.glb").assert_refused(2, "--force");
    assert!(desk.read("pebble.glb") == source);
    assert_eq!(desk.run("export out --level 1 -o pebble.glb --force").code, 0);
}

#[test]
fn simplify_mesh_writes_plain_gltf_within_the_count_and_repeats_to_the_byte() {
    let desk = Desk::new();
    let line = "simplify-mesh pebble.glb --triangles 200 --pixels 48 --json -o small.glb";
    let result = desk.run(line).json(0);
    let first = desk.read("small.glb");
    let gltf = gltf::Gltf::from_slice(&first).unwrap();
    let indices: usize =
        gltf.meshes().flat_map(|it| it.primitives()).map(|it| it.indices().unwrap().count()).sum();
    assert!(result["triangles"] == indices / 3 && (190..=200).contains(&(indices / 3)));
    assert!(result["difference"].as_f64().unwrap() < 0.05 && result["chosen"].is_null());
    let [written, source] =
        [&first, &desk.read("pebble.glb")].map(|bytes| Gltf::from_glb(bytes).json);
    assert_eq!(
        (&written["materials"], &written["nodes"]),
        (&source["materials"], &source["nodes"])
    );
    finish(desk.command(line).env("RAYON_NUM_THREADS", "3")).json(0);
    assert!(desk.read("small.glb") == first);
}

#[test]
fn an_artists_mesh_is_used_where_it_is_better() {
    let desk = Desk::new();
    // The source's own balls with fewer segments; the edge limit keeps lodsmith from competing.
    let mut artist = Gltf::default();
    let mut pebble = Shape::ball(32, 16, 0.12);
    pebble.positions.iter_mut().for_each(|position| position[0] += 100.0);
    artist.object("pebble", &pebble, json!({ "doubleSided": false }));
    artist.object("chip", &Shape::ball(12, 6, 0.0), json!({}));
    artist.json["nodes"][1] =
        json!({ "mesh": 1, "translation": [101.3, 0, 0], "scale": [0.3, 0.3, 0.3] });
    desk.write("artist.glb", artist.glb());
    let offer = "--max-edge 0.001 --candidate artist.glb --json";
    let result = desk
        .run(&format!("simplify-mesh pebble.glb --triangles 1200 --pixels 32 -o small.glb {offer}"))
        .json(0);
    assert!(
        result["chosen"] == 0
            && result["triangles"] == 1168
            && result["difference"].as_f64().unwrap() < 0.03,
        "{result}"
    );
    let manifest =
        desk.run(&format!("bake pebble.glb --levels 2 --mode mesh -o out {offer}")).json(0);
    assert_eq!(column(&manifest, "triangles"), [2560.0, 1168.0]);
    assert_eq!(desk.run("verify out").code, 0);
}

#[test]
fn a_bundle_for_upper_views_verifies_on_those() {
    let desk = Desk::new();
    let mut manifest = desk
        .run("bake pebble.glb --quality draft --levels 3 --mode mesh --views 60:90 --json -o out")
        .json(0);
    assert_eq!(manifest["settings"]["elevation"], json!([60.0, 90.0]));
    assert_eq!(desk.run("verify out").code, 0);
    manifest["settings"]["elevation"] = json!([-90, 0]);
    desk.write("out/lod.json", manifest.to_string());
    assert_eq!(desk.run("verify out").code, 1);
}

#[test]
fn simplify_mesh_refuses_what_it_cannot_do() {
    let desk = Desk::new();
    let refused = |options: &str, cause| {
        desk.run(&format!("simplify-mesh pebble.glb -q {options}")).assert_refused(2, cause)
    };
    refused("--triangles 0 --pixels 32 -o x.glb", "at least 1");
    refused("--triangles 99 --pixels 0 -o x.glb", "must be from 4 to 1024");
    refused("--triangles 99 --pixels 32 -o pebble.glb", "--force");
    refused("--triangles 99 --pixels 32 -o x.glb --views 50:10", "lowest and a highest angle");
    refused(
        "--triangles 99 --pixels 32 -o x.glb --lock-attribute _PIN",
        "no mesh has the attribute _PIN",
    );
    refused("--triangles 99 --pixels 32 -o x.glb --candidate gone.glb", "gone.glb: cannot read it");
    refused("--triangles 99 --pixels 32 -o x.glb --max-edge 0.001", "cannot reach 99 triangles");
    assert!(!desk.path("x.glb").exists());
}

#[test]
fn a_failed_bake_says_why_and_leaves_the_earlier_bundle() {
    let (desk, _) = baked();
    desk.write("cut.glb", &desk.read("pebble.glb")[..5000]);
    desk.write("text.gltf", "not glTF");
    desk.run("bake gone.glb -o out").assert_refused(2, "gone.glb: cannot read it");
    desk.run("bake cut.glb -o out --json").assert_refused(2, "cut.glb: the file is truncated");
    desk.run("bake text.gltf -o out").assert_refused(2, "text.gltf: the file is neither");
    desk.run("bake out -o out").assert_refused(2, "it is not a file");
    for option in ["--max-error 0", "--max-error NaN", "--max-error -1", "--levels 1", "--fov 200"]
    {
        desk.run(&format!("bake pebble.glb -o out {option}")).assert_refused(2, "must be");
    }
    for line in ["bake pebble.glb -o out", "verify out"] {
        finish(desk.command(line).env("WGPU_BACKEND", "noop"))
            .assert_refused(3, "no usable graphics adapter");
    }
    assert_eq!(desk.run("bake pebble.glb").code, 2);
    assert!(files(&desk.path("out")) == *BUNDLE);
}

#[test]
fn a_killed_bake_leaves_the_earlier_bundle() {
    let (desk, _) = baked();
    let mut child = desk
        .command("bake pebble.glb -o out --levels 3 --mode shader")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("pairing them")));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(files(&desk.path("out")) == *BUNDLE);
}

#[test]
fn the_output_never_replaces_what_is_not_a_bundles() {
    let (desk, _) = baked();
    desk.write("work/model.glb", "a day's work");
    desk.write("other/lod.json", r#"{ "format": 1, "levels": [] }"#);
    desk.write("out/report.html", "mine");
    let before = files(&desk.path(""));
    for folder in ["work", "other", "."] {
        desk.run(&format!("bake pebble.glb -o {folder}")).assert_refused(2, "is not a bundle");
    }
    desk.run("bake pebble.glb -o pebble.glb").assert_refused(2, "is not a folder");
    desk.run("bake pebble.glb -o pebble.glb/out").assert_refused(2, "is not a folder");
    desk.run("bake pebble.glb -o out --levels 2 --mode shader --report -q")
        .assert_refused(2, "report.html: is not part of the bundle");
    assert!(files(&desk.path("")) == before);
}
