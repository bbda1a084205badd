//! `compare`, `calibrate`, and the other searches.

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::{Desk, Files, Gltf, Shape, files, list};

/// A material's name that would be markup, if a report let it.
pub const HOSTILE: &str = "<img src=x onerror=alert(1)></details><script>\"&amp;";

const YARD: &str = "model = 'ball.glb'
[lod]
levels = 2
[walk]
instances = 90
frames = 2
size = [160, 90]
[[walk.asset]]
input = 'tile&co.glb'
share = 0.5
scale = 0.01";

pub fn desk() -> Desk {
    let (desk, mut ball, mut tile) = (Desk::new(), Gltf::default(), Gltf::default());
    let stripes = ball.texture(16, |u, v| [0.7, 0.5 + 0.1 * (25.0 * v).sin(), 0.3 + 0.1 * u, 1.0]);
    let finish = json!({ "baseColorTexture": stripes, "metallicFactor": 0 });
    ball.object(
        "ball",
        &Shape::ball(20, 12, 0.1),
        json!({ "name": HOSTILE, "pbrMetallicRoughness": finish }),
    );
    let square = Shape::grid(1, 1, |u, v| [100.0 * u, -100.0 * v, 0.0].into());
    tile.object("tile", &square, json!({ "doubleSided": true }));
    desk.write("ball.glb", ball.glb());
    desk.write("tile&co.glb", tile.glb());
    desk.write("yard.toml", YARD);
    desk
}

static COMPARISON: LazyLock<Files> = LazyLock::new(|| {
    let desk = desk();
    let printed = desk.run("compare yard.toml --profile desktop --json -o out").json(0);
    assert_eq!(printed, serde_json::from_slice::<Value>(&desk.read("out/compare.json")).unwrap());
    files(&desk.path("out"))
});

/// A desk with a comparison of the yard in `out`, and its result.
pub fn compared() -> (Desk, Value) {
    let desk = desk();
    desk.put("out", &COMPARISON);
    (desk, serde_json::from_slice(&COMPARISON["compare.json"]).unwrap())
}

fn manifest(folder: &str) -> Value {
    serde_json::from_slice(&COMPARISON[&format!("{folder}/lod.json")]).unwrap()
}

fn far_cost(manifest: &Value) -> f64 {
    manifest["search"]["costs"][1].as_f64().unwrap()
}

#[test]
fn every_mode_is_timed_and_measured_on_the_same_crowd() {
    let (_, result) = compared();
    let figure = |mode: &str, field: &str| result["modes"][mode][field].as_f64().unwrap();
    assert_eq!((&result["instances"], &result["size"]), (&json!(90), &json!([160, 90])));
    assert_eq!((figure("none", "error"), figure("none", "draws")), (0.0, 3.0));
    assert!(figure("none", "triangles") < 60.0 * 480.0, "some instances are culled");
    assert_eq!(figure("shader", "triangles"), figure("none", "triangles"));
    for mode in ["mesh", "joint", "meshopt"] {
        assert!(figure(mode, "triangles") < 0.7 * figure("none", "triangles"), "{result:#}");
        assert!((0.01..0.1).contains(&figure(mode, "error")), "{result:#}");
    }
    for mode in ["none", "mesh", "shader", "joint", "meshopt"] {
        assert!(
            figure(mode, "frame_ms") > 0.0
                && figure(mode, "rounds") >= 3.0
                && figure(mode, "draws") <= 5.0
        );
    }
    let search = &result["assets"][0]["search"];
    assert!(
        search["transition_error"].as_f64().unwrap()
            <= search["cheapest_transition_error"].as_f64().unwrap()
    );
}

#[test]
fn its_bundles_share_one_budget_and_verify_and_the_joint_one_is_what_bake_makes() {
    let (desk, result) = compared();
    assert_eq!(result["assets"][1]["bundles"]["joint"], "asset1/joint");
    for mode in ["mesh", "shader", "joint", "meshopt"] {
        assert_eq!(manifest(mode)["levels"][1]["budget"], 0.1);
        assert_eq!(desk.run(&format!("verify out/{mode} --json")).json(0)["ok"], true);
        assert!(far_cost(&manifest("joint")) <= far_cost(&manifest(mode)));
    }
    let baked = desk.run("bake yard.toml --json -o alone").json(0);
    assert_eq!(baked["levels"], manifest("joint")["levels"]);
    assert!(desk.read("alone/model.glb") == COMPARISON["joint/model.glb"]);
}

#[test]
fn the_exhaustive_search_measures_far_more_and_finds_nothing_dearer() {
    let (separate, desk) = (manifest("joint"), desk());
    let exhaustive = desk.run("bake yard.toml --search exhaustive --json -o out").json(0);
    let evaluations = |manifest: &Value| manifest["search"]["evaluations"].as_u64().unwrap();
    assert!(far_cost(&exhaustive) <= far_cost(&separate));
    assert!(evaluations(&exhaustive) > 5 * evaluations(&separate));
}

#[test]
fn every_quality_keeps_the_bound_and_the_best_is_no_dearer_than_a_draft() {
    let desk = desk();
    let [draft, best] = ["draft", "best"].map(|quality| {
        let baked = desk.run(&format!("bake yard.toml --quality {quality} --json -o out")).json(0);
        assert_eq!(baked["settings"]["quality"], quality);
        desk.run("verify out --json").json(0);
        far_cost(&baked) / baked["levels"][1]["source_cost"].as_f64().unwrap()
    });
    assert!(best <= draft && draft < 0.5, "{best} {draft}");
}

#[test]
fn the_interleaved_search_simplifies_both_and_verifies() {
    let desk = desk();
    let baked = desk.run("bake yard.toml --search interleaved --json -o out").json(0);
    let [source, last] = [0, 1].map(|level| &list(&baked["levels"])[level]);
    let shading = |level: &Value| level["bindings"][0]["fragment_cost"].as_f64().unwrap();
    assert!(last["triangles"].as_u64().unwrap() < 120 && shading(last) < 0.5 * shading(source));
    assert!(far_cost(&baked) < 1.1 * far_cost(&manifest("joint")));
    assert_eq!(desk.run("verify out --json").json(0)["ok"], true);
    desk.run("bake yard.toml --search interleaved --mode mesh -o out")
        .assert_refused(2, "needs joint mode");
}

#[test]
fn a_calibrated_profile_prices_a_bake_which_records_it() {
    let desk = desk();
    desk.run("calibrate -o yard.toml").assert_refused(2, "--force");
    let profile = &desk.run("calibrate --json -o here.toml").json(0)["profile"];
    let baked = desk
        .run("bake tile&co.glb --quality draft --mode mesh --levels 2 --profile here.toml --json -o out")
        .json(0);
    assert_eq!(&baked["settings"]["profile"], profile);
    assert_ne!(baked["levels"][0]["cost"], manifest("asset1/mesh")["levels"][0]["cost"]);
    desk.run("bake ball.glb --profile mobil -o out").assert_refused(2, "did you mean `mobile`");
    desk.run("bake ball.glb --profile yard.toml -o out")
        .assert_refused(2, "line 1: unknown key `model`");
}

#[test]
fn a_comparison_that_cannot_be_made_says_why_and_leaves_the_earlier_one() {
    let (desk, _) = compared();
    let refused =
        |options: &str, cause| desk.run(&format!("compare {options}")).assert_refused(2, cause);
    refused("yard.toml -o out --instances 0", "number of instances must be from 1");
    refused("yard.toml -o out --size 9000x90", "must be from 16 to 2048");
    refused("yard.toml -o .", "is not a comparison");
    desk.write("away.toml", "model = 'ball.glb'\nwalk.path = [[0, 1, 50], [0, 1, 60]]");
    refused("away.toml -o out", "no frame of the walk-through sees an instance");
    desk.write("tile&co.glb", "cut");
    refused("yard.toml -o out", "tile&co.glb: ");
    desk.run("bake ball.glb -o out").assert_refused(2, "is not a bundle");
    assert!(files(&desk.path("out")) == *COMPARISON);
}
