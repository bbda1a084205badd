//! `batch`, on libraries of tiny assets.

mod cache;
mod cluster;
mod faults;
mod finding;

use std::collections::BTreeMap;
use std::process::{Child, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::{Desk, Files, Gltf, Shape, files, list, png};

const QUICK: &str = "--quality draft --levels 2 --mode mesh --json";
const NAMES: [&str; 4] = ["a/rock.gltf", "b/rock.gltf", "b/rock.toml", AWKWARD];
/// A shell, a URL and a page would each make something else of it.
const AWKWARD: &str = "c/$(touch x) `y`; 'é' %a #1 &amp;.glb";

fn ball(columns: u32) -> Gltf {
    let mut gltf = Gltf::default();
    gltf.object("ball", &Shape::ball(columns, 5, 0.1), json!({}));
    gltf
}

/// With the assets of [`NAMES`] in `lib`. Those in `b` use `b/skin.png`, and the one in `a` has its own.
fn library() -> Desk {
    let desk = Desk::new();
    for (folder, columns) in [("a", 8), ("b", 10)] {
        let mut gltf = Gltf::default();
        let material = json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } });
        gltf.object("rock", &Shape::ball(columns, 5, 0.1), material);
        gltf.json["textures"] = json!([{ "source": 0 }]);
        gltf.json["images"] = json!([{ "uri": "skin.png" }]);
        gltf.json["buffers"] =
            json!([{ "uri": "rock%20data.bin", "byteLength": gltf.binary.len() }]);
        desk.write(&format!("lib/{folder}/rock.gltf"), gltf.json.to_string());
        desk.write(&format!("lib/{folder}/rock data.bin"), &gltf.binary);
        desk.write(&format!("lib/{folder}/skin.png"), skin(0.5));
    }
    desk.write("lib/b/rock.toml", "model = \"rock.gltf\"\n[lod]\nseed = 3\n");
    desk.write(&format!("lib/{AWKWARD}"), ball(12).glb());
    desk
}

fn skin(red: f32) -> Vec<u8> {
    png([4, 4], |u, _| [red, u, 0.5, 1.0])
}

/// What an undisturbed batch makes of [`library`], and how long it took.
static UNDISTURBED: LazyLock<(Files, Duration)> = LazyLock::new(|| {
    let (desk, start) = (library(), Instant::now());
    assert_eq!(with_status(&batch(&desk, "", 0), "baked"), NAMES);
    (files(&desk.path("out")), start.elapsed())
});

/// The library, with a copy of its undisturbed output in `out`.
fn baked_library() -> Desk {
    let desk = library();
    desk.put("out", &UNDISTURBED.0);
    desk
}

fn line(options: &str) -> String {
    format!("batch lib -o out {QUICK} {options}").trim_end().to_owned()
}

#[track_caller]
fn batch(desk: &Desk, options: &str, code: i32) -> Value {
    desk.run(&line(options)).json(code)
}

fn start(desk: &Desk, options: &str) -> Child {
    desk.command(&line(options)).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[track_caller]
fn join(child: Child, code: i32) -> Value {
    crate::support::Run::of(child.wait_with_output().unwrap()).json(code)
}

fn with_status<'a>(batch: &'a Value, status: &str) -> Vec<&'a str> {
    let assets = list(&batch["assets"]).iter().filter(|it| it["status"] == status);
    assets.map(|it| it["name"].as_str().unwrap()).collect()
}

/// `batch.json` tells what its run did, so two runs may differ in that and nothing else.
#[track_caller]
fn assert_undisturbed(desk: &Desk) {
    let mut made = files(&desk.path("out"));
    let summary = String::from_utf8(made["batch.json"].clone()).unwrap();
    let summary = summary
        .replace("\"cached\"", "\"baked\"")
        .replace("\"reused_chains\": true", "\"reused_chains\": false");
    made.insert("batch.json".to_owned(), summary.into_bytes());
    assert_same(&made, &UNDISTURBED.0);
}

#[track_caller]
fn assert_same(made: &Files, wanted: &Files) {
    let names = made.keys().chain(wanted.keys()).filter(|&name| made.get(name) != wanted.get(name));
    let sizes = BTreeMap::from_iter(
        names.map(|name| (name, [made, wanted].map(|it| it.get(name).map(Vec::len)))),
    );
    assert!(sizes.is_empty(), "these differ: {sizes:?}");
}

fn until<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = found() {
            return found;
        }
        assert!(start.elapsed().as_secs() < 240, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn the_output_mirrors_the_library_with_a_summary_and_a_page() {
    let desk = baked_library();
    let summary: Value = serde_json::from_slice(&desk.read("out/batch.json")).unwrap();
    let page = String::from_utf8(desk.read("out/index.html")).unwrap();
    for (asset, (name, triangles)) in
        list(&summary["assets"]).iter().zip(NAMES.iter().zip([80, 100, 100, 120]))
    {
        assert_eq!(
            (&asset["input"], &asset["output"]),
            (&json!(format!("lib/{name}")), &json!(format!("{name}.lod")))
        );
        let bundle = lodsmith::Bundle::open(desk.path(&format!("out/{name}.lod"))).unwrap();
        let last = bundle.manifest().levels.last().unwrap();
        assert_eq!(
            [&asset["savings"]["triangles"], &asset["savings"]["last_triangles"]],
            [triangles, last.triangles]
        );
        assert!(page.contains(&format!("{triangles} → {} triangles", last.triangles)));
    }
    let links =
        Vec::from_iter(page.split("src=\"").skip(1).map(|it| it.split('"').next().unwrap()));
    assert_eq!(links.len(), NAMES.len());
    for link in links {
        assert!(!link.contains(['#', '&', ' ']));
        let path = percent_encoding::percent_decode_str(link).decode_utf8().unwrap();
        assert_eq!(
            image::load_from_memory(&desk.read(&format!("out/{path}"))).unwrap().width(),
            128
        );
    }
    assert!(!page.contains("&amp;.glb"));
    desk.run(&format!("bake lib/a/rock.gltf -o alone {QUICK}")).json(0);
    assert_same(&files(&desk.path("alone")), &files(&desk.path("out/a/rock.gltf.lod")));
    desk.run("verify out/b/rock.toml.lod --json").json(0);
}

#[test]
fn three_shards_together_make_what_one_run_does() {
    let desk = library();
    let shards =
        [1, 2, 3].map(|index| start(&desk, &format!("--shard {index}/3"))).map(|it| join(it, 0));
    let shares = shards.each_ref().map(|it| with_status(it, "baked"));
    assert!(shares.iter().all(|it| !it.is_empty()));
    let mut names = shares.concat();
    names.sort();
    assert_eq!(names, NAMES);
    assert_same(&files(&desk.path("out")), &UNDISTURBED.0);
    assert_eq!(batch(&desk, "--shard 9/9", 0)["assets"], json!([]));
    assert_same(&files(&desk.path("out")), &UNDISTURBED.0);
}
