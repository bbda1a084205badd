//! Kits, files without triangles, and a machine that fails.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Desk, Gltf, files, finish, list};

/// With instanced domes, a skinned and morphed flag, a wire and a camera, and their stored bundle.
fn kit() -> Desk {
    let desk = Desk::new();
    desk.put(
        ".",
        &files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format1_objects")),
    );
    desk
}

fn source(desk: &Desk) -> Gltf {
    Gltf {
        json: serde_json::from_slice(&desk.read("kit.gltf")).unwrap(),
        binary: desk.read("kit.bin"),
    }
}

#[test]
fn each_root_node_gets_its_own_levels_and_the_source_stays_whole() {
    let desk = kit();
    let manifest = desk
        .run("bake kit.gltf --per-node --quality draft --mode mesh --levels 2 -o out --json")
        .json(0);
    let summary = |it: &Value| {
        json!([
            it["node"]["name"],
            it["center"][0].as_f64().unwrap().round(),
            list(&it["levels"]).len()
        ])
    };
    assert_eq!(
        Vec::from_iter(list(&manifest["objects"]).iter().map(summary)),
        [json!(["domes", 1.0, 2]), json!(["flag", 20.0, 2])]
    );

    let (source, baked) = (source(&desk), Gltf::from_glb(&desk.read("out/model.glb")));
    assert!(baked.binary.starts_with(&source.binary));
    for key in
        ["accessors", "bufferViews", "cameras", "images", "materials", "meshes", "skins", "scenes"]
    {
        assert!(list(&baked.json[key]).starts_with(list(&source.json[key])), "{key}");
    }
    for pointer in ["/asset/copyright", "/extras", "/extensions", "/nodes/5", "/nodes/6"] {
        assert_eq!(baked.json.pointer(pointer), source.json.pointer(pointer));
    }
    let weights = list(&baked.json["animations"][0]["channels"])
        .iter()
        .filter(|it| it["target"]["path"] == "weights");
    assert_eq!(weights.count(), 2);
}

#[test]
fn a_stored_kit_verifies_and_exports_object_by_object() {
    let desk = kit();
    assert_eq!(list(&desk.run("verify bundle --json").json(0)["objects"]).len(), 2);
    let mut manifest: Value = serde_json::from_slice(&desk.read("bundle/lod.json")).unwrap();
    let far =
        list(&manifest["objects"]).iter().map(|it| it["levels"][1]["triangles"].as_u64().unwrap());
    let exported = desk.run("export bundle --level 1 -o far.glb --json").json(0);
    assert_eq!(exported["triangles"], far.sum::<u64>());

    desk.run("export bundle --shaders glsl -o code").assert_refused(2, "--object: domes, flag");
    desk.run("view bundle --object flog").assert_refused(2, "`flag`");
    assert_eq!(
        list(
            &desk.run("export bundle --shaders glsl --object flag -o code --json").json(0)["levels"]
        )
        .len(),
        2
    );

    manifest["objects"][0]["levels"][1]["budget"] = json!(1e-4);
    desk.write("bundle/lod.json", manifest.to_string());
    assert_eq!(desk.run("verify bundle --json").json(1)["objects"][0]["ok"], false);
}

#[test]
fn lines_alone_make_a_bundle_of_one_level_which_a_full_disk_leaves_whole() {
    let desk = kit();
    let mut lines = source(&desk).json;
    lines["scenes"][0]["nodes"] = json!([5]);
    desk.write("lines.gltf", lines.to_string());
    assert!(desk.run("bake lines.gltf --report -o out").out.contains("draws no triangles"));
    assert_eq!(desk.run("verify out --json").json(0)["ok"], true);
    assert_eq!(desk.run("export out --level 0 -o lines.glb --json").json(0)["triangles"], 0);
    desk.run("simplify-mesh lines.gltf --triangles 4 --pixels 16 -o x.glb")
        .assert_refused(2, "draws no triangles");

    if cfg!(unix) {
        let before = files(&desk.path("."));
        let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" -q bake lines.gltf --seed 1 -o out";
        let mut command = Command::new("sh");
        command.args(["-c", script, env!("CARGO_BIN_EXE_lodsmith")]).current_dir(desk.path("."));
        finish(command.env("MESA_SHADER_CACHE_DISABLE", "true")).assert_refused(3, "cannot write");
        assert!(files(&desk.path(".")) == before);
    }
}
