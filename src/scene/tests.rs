use serde_json::json;

use super::*;
use crate::asset::testing::{Gltf, Shape, png};

const SURFACE: &str =
    "struct Params { scale: f32, tint: vec3f, count: u32, layers: array<Layer, 2> }
struct Layer { weights: vec4f }
@group(2) @binding(0) var<uniform> params: Params;
@group(2) @binding(1) var detail: texture_2d<f32>;
@group(2) @binding(2) var how: sampler;
override fancy = false;
fn surface(in: SurfaceInput) -> Surface {
    var out = default_surface(in);
    out.base_color = vec4f(params.tint, 1.0) * textureSample(detail, how, in.uv * params.scale);
    return out;
}
";
const BOUND: &str = "shader = 'a.wgsl'\ntextures.detail = 'detail.png'\n";

const FULL: &str = "struct Camera { view_proj: mat4x4f, model: mat4x4f, swell: f32 }
@group(0) @binding(0) var<uniform> camera: Camera;
@vertex fn vs(@location(0) position: vec3f, @location(1) normal: vec3f) -> @builtin(position) vec4f {
    return camera.view_proj * camera.model * vec4f(position + camera.swell * normal, 1.0);
}
@fragment fn fs() -> @location(0) vec4f { return vec4f(1.0); }
";
const FED: &str = "shader = 'full.wgsl'
attributes = { 0 = 'POSITION', normal = 'NORMAL' }
roles = { 'camera.view_proj' = 'view_projection', model = 'model' }
";

/// Loads a scene file from a folder that holds `files`, and a ball whose material is `stone`.
fn load(text: &[u8], files: &[(&str, &[u8])]) -> Result<Scene> {
    let (folder, mut gltf) = (tempfile::tempdir().unwrap(), Gltf::default());
    gltf.object("ball", &Shape::ball(16, 12, 0.0), json!({ "name": "stone" }));
    gltf.json["nodes"][0]["scale"] = json!([5, 5, 5]);
    let (model, image) = (gltf.glb(), png([4, 4], |u, v| [u, v, 0.0, 1.0]));
    let usual = [
        ("scene.toml", text),
        ("res/ball.glb", &model),
        ("detail.png", &image),
        ("a.wgsl", SURFACE.as_bytes()),
        ("full.wgsl", FULL.as_bytes()),
    ];
    std::fs::create_dir(folder.path().join("res")).unwrap();
    usual
        .iter()
        .chain(files)
        .for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    Scene::load(&folder.path().join("scene.toml"), None)
}

/// A scene with one material table, whose first line is the file's third.
pub fn scene(material: &str, files: &[(&str, &[u8])]) -> Result<Scene> {
    load(format!("model = 'res/ball.glb'\n[[material]]\n{material}").as_bytes(), files)
}

#[track_caller]
fn assert_refused(scene: Result<Scene>, parts: &[&str]) {
    let error = scene.err().expect("it is refused");
    assert!(
        error.is_bad_input() && parts.iter().all(|part| error.to_string().contains(part)),
        "{error}"
    );
}

#[test]
fn uniforms_are_read_in_every_spelling() {
    let table = "[material.uniforms]\n'params.scale' = 4\ntint = { min = 0.25, max = [1, 0.5, 0.75] }\nparams.layers = [{ weights = 1 }, { weights = [1, 2, 3, 4] }]";
    let scene = scene(&format!("{BOUND}{table}"), &[]).unwrap();
    let wanted = [
        ("scale", vec![4.0]),
        ("tint", vec![0.625, 0.375, 0.5]),
        ("layers[0].weights", vec![1.0; 4]),
        ("layers[1].weights", vec![1.0, 2.0, 3.0, 4.0]),
    ];
    assert_eq!(
        scene.shadings[0].values,
        wanted.map(|(name, value)| (format!("params.{name}"), value)).into()
    );
    assert_eq!(scene.warnings, ["nothing sets params.count, which lodsmith leaves at zero"]);

    let interface = scene.sources[0].shader.as_ref().unwrap().interface();
    let greens = Vec::from_iter(
        (0..50).map(|draw| scene.shadings[0].values_for(Some(draw), interface)["params.tint"][1]),
    );
    assert!(
        greens.iter().all(|it| (0.25..=0.5).contains(it))
            && greens.iter().any(|&it| it < 0.3)
            && greens.iter().any(|&it| it > 0.45)
    );
}

#[test]
fn a_fault_in_a_scene_file_is_shown_with_its_line_and_the_nearest_name() {
    for (line, cause) in [
        ("pipline = 'deferred'", "unknown key `pipline`; did you mean `pipeline`?"),
        ("pipeline = 'defered'", "did you mean `deferred`?"),
        ("name = 'Stones'", "unknown material `Stones`; did you mean `stone`?"),
        ("name = 7", "there is no material 7"),
        (
            "uniforms = { 'params.tnit' = 1 }",
            "unknown uniform `params.tnit`; did you mean `params.tint`?",
        ),
        (
            "uniforms = { tnit = { min = 0, max = 1 } }",
            "unknown uniform `tnit`; did you mean `params.tint`?",
        ),
        ("uniforms = { tint = [1, 2] }", "is vec3f and takes 3 numbers, not 2"),
        ("uniforms = { count = -1 }", "is u32 and cannot hold -1"),
        ("uniforms = { scale = nan }", "must be a finite"),
        ("uniforms = { scale = '4' }", "must be a number"),
        ("uniforms = { scale = { min = 2, max = 1 } }", "`min` at most `max`"),
        ("uniforms = { scale = { min = 2 } }", "both `min` and `max`"),
        ("uniforms = { params = 1 }", "is a struct"),
        ("uniforms = { 'layers[2].weights' = 1 }", "unknown uniform"),
        ("textures.detial = 'detail.png'", "did you mean `detail`?"),
        ("samplers.how.wrap = 'clamped'", "did you mean `clamp`?"),
        ("overrides.fanzy = true", "did you mean `fancy`?"),
        ("roles.scale = 'tme'", "did you mean `time`?"),
        ("roles.scale = 'model'", "needs a matrix"),
        ("attributes.0 = 'POSITION'", "is for a full shader"),
        ("oops", "key with no value"),
    ] {
        assert_refused(
            scene(&format!("{BOUND}{line}"), &[]),
            &["scene.toml: line 5: ", cause, &format!("\n    {line}")],
        );
    }
    assert_refused(scene("shader = 'a.wgsl'", &[]), &["nothing is bound to the texture `detail`"]);
    assert_refused(scene("shader = 'b.wgsl'", &[]), &["line 3: cannot read", "b.wgsl"]);
    assert_refused(
        scene("shader = 'a.wgsl'\ntextures.detail = 'a.wgsl'", &[]),
        &["line 4: cannot decode"],
    );
    assert_refused(scene("[[material]]", &[]), &["an earlier table has this material"]);
    assert_refused(scene("[lod]\nmax_error = 7", &[]), &["line 4: the maximum error must be"]);
    assert_refused(load(b"", &[]), &["names no model"]);
}

#[test]
fn a_fault_in_a_shader_is_shown_at_its_own_line() {
    let refused = |from: &str, to: &str, parts: &[&str]| {
        assert_refused(scene(BOUND, &[("a.wgsl", SURFACE.replace(from, to).as_bytes())]), parts)
    };
    refused("params.tint,", "params.tnt,", &["a.wgsl: line 9: ", "tnt", "\n    out.base_color = "]);
    refused("return out;\n}", "return out;", &["a.wgsl: line 10: the file ends inside a block"]);
    refused(
        "in: SurfaceInput)",
        "in: SurfaceInput, more: f32)",
        &["a.wgsl: line 7: this must be `fn surface("],
    );
    refused("fn surface", "fn shade", &["a.wgsl: has neither"]);
    refused("@group(2) @binding(2)", "@group(3) @binding(2)", &["a.wgsl: line 5: ", "in group 2"]);
    refused(
        "fancy = false;",
        &format!("fancy = false; {}", " ".repeat(1 << 20)),
        &["a.wgsl is over the limit of 1 MiB"],
    );
}

#[test]
fn files_from_windows_are_read_like_clean_ones() {
    let clean = scene(BOUND, &[]).unwrap();
    let utf16 = |text: &str| {
        Vec::from_iter(
            format!("\u{feff}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes),
        )
    };
    for model in [r#""res\ball.glb""#, r#"".\\res\\ball.glb""#, r"'res\ball.glb'"] {
        let saved = load(
            &utf16(&format!("model = {model}\n[[material]]\n{BOUND}")),
            &[("a.wgsl", &utf16(SURFACE))],
        )
        .unwrap();
        assert_eq!(saved.sources[0].wgsl, clean.sources[0].wgsl);
    }
}

#[test]
fn level_zero_is_the_authors_text_whatever_names_it_takes() {
    let own = "const PI = 3.0; fn radiance() {} struct Varyings { a: f32 } @group(2) @binding(7) var<uniform> frame: vec4f;
        struct Surface { base_color: vec4f, normal: vec3f, metallic: f32, roughness: f32, occlusion: f32, emissive: vec3f }\n";
    let text = own.to_owned() + &SURFACE.replace("params.scale", "frame.x");
    let scene = scene(BOUND, &[("a.wgsl", text.as_bytes())]).unwrap();
    assert!(scene.sources[0].wgsl.starts_with(&text));
    assert!(scene.shadings[0].wiring.roles.contains_key("lodsmith_frame.sky"));
}

#[test]
fn a_shader_that_the_graph_cannot_hold_is_kept_whole_and_not_refused() {
    let text = SURFACE.replace(
        "return out;",
        "var huge: array<f32, 5000>; out.metallic = huge[params.count]; return out;",
    );
    let source = scene(BOUND, &[("a.wgsl", text.as_bytes())]).unwrap().sources.remove(0);
    assert!(source.shader.is_none() && source.wgsl.starts_with(&text));
    assert!(
        source.kept[0].contains(
            "an array without a constant length of at most 4096, so the whole shader is kept"
        ),
        "{:?}",
        source.kept
    );
}

#[test]
fn a_full_shader_must_be_fed_so_that_it_draws_the_mesh() {
    let refused = |from: &str, to: &str, cause: &str| {
        assert_refused(scene(&FED.replace(from, to), &[]), &[cause])
    };
    refused(", normal = 'NORMAL'", "", "nothing feeds the attribute `normal`");
    refused("'NORMAL'", "'NORMALS'", "did you mean `NORMAL`?");
    refused("'view_projection'", "'view'", "no uniform has the camera");
    refused(", model = 'model'", "", "nothing sets camera.model");
    refused("shader =", "pipeline = 'deferred'\nshader =", "does not say where `base_color` is");
    refused(
        "shader =",
        "pipeline = 'deferred'\ngbuffer = { base_color = 'target0.rgb', normal = 'target1.xyz' }\nshader =",
        "line 4: no definition in scope",
    );
}

#[test]
fn the_mesh_simplifier_sees_what_the_vertex_stage_makes_of_the_mesh() {
    let radius = |scene: &Scene| {
        let part = &scene.shape().parts[0];
        part.poses[0][0]
            .point(part.geometry.vertices[40].position, part.geometry.lineage[40])
            .norm()
    };
    let flipped = FULL
        .replace("return camera.view_proj", "return vec4f(1.0, -1.0, 1.0, 1.0) * (camera.view_proj")
        .replace("normal, 1.0);", "normal, 1.0));");
    for (text, flips_y) in [(FULL, false), (&flipped, true)] {
        let [still, swollen] = [0.0, 0.25].map(|swell| {
            scene(&format!("{FED}uniforms.swell = {swell}"), &[("full.wgsl", text.as_bytes())])
                .unwrap()
        });
        assert!(
            still.displaced.is_none() && (radius(&swollen) - 1.25).abs() < 2e-3,
            "{}",
            radius(&swollen)
        );
        assert!(
            swollen.shadings[0].wiring.flips_y == flips_y
                && swollen.sources[0].kept[0].contains("displaces")
        );
    }
}

#[test]
fn a_walk_through_is_read_and_its_faults_are_named() {
    let walk = |text: &str| load(format!("model = 'res/ball.glb'\n[walk]\n{text}").as_bytes(), &[]);
    let text = "path = [[0, 1, 2], [3, 4, 5]]\ntargets = [0, 0, 1]\nasset = [{ input = \"res\\ball.glb\", scale = 2 }]
        instance = [{ position = [1, 0, 2], asset = 1, turn = 90 }]";
    let Walk { path, targets, extras, spots, .. } = walk(text).unwrap().walk;
    assert_eq!((path[1], targets, extras[0].scale), ([3.0, 4.0, 5.0], vec![[0.0, 0.0, 1.0]], 2.0));
    assert_eq!((spots[0].asset, spots[0].position, spots[0].turn), (1, [1.0, 0.0, 2.0], 90.0));
    for (text, cause) in [
        ("frame = 3", "did you mean `frames`"),
        ("frames = 0", "from 1 to 1000"),
        ("size = 640", "a width and a height"),
        ("spacing = -1", "must be above 0"),
        ("path = [[0, 1]]", "three numbers"),
        ("asset = [{ input = 'gone.glb' }]", "cannot read the asset"),
        ("instance = [{ position = [0, 0, 0], asset = 1 }]", "there is no asset 1"),
        ("spacing = 2\ninstance = [{ position = [0, 0, 0] }]", "is for a grid"),
    ] {
        assert_refused(walk(text), &["line 3", cause]);
    }
}

#[test]
fn a_profile_is_a_name_or_a_file_and_reads_as_it_was_written() {
    let with = |name: &str, text: &str| {
        load(
            format!("model = 'res/ball.glb'\nlod.profile = '{name}'").as_bytes(),
            &[("deck.toml", text.as_bytes())],
        )
    };
    let profile =
        |name, text: &str| with(name, text).unwrap().settings(&Default::default()).cost_profile();
    let odd = CostProfile { name: "a \"b\" \\ é".to_owned(), ..CostProfile::software() };
    assert_eq!(profile("deck.toml", &odd.to_toml()), odd);
    assert_eq!(profile("Mobile", ""), CostProfile::mobile());
    let partial = CostProfile { name: "deck".to_owned(), root: 2.0, ..CostProfile::desktop() };
    assert_eq!(profile("deck.toml", "root = 2"), partial);
    for (text, cause) in [
        ("", "holds no weights"),
        ("triangle = 0", "from 0.01"),
        ("block = [0, 2]", "from 1 to 16"),
        ("triangles = 9", "did you mean `triangle`"),
    ] {
        assert_refused(with("deck.toml", text), &["deck.toml", cause]);
    }
    assert_refused(with("phone", ""), &["line 2", "must be desktop, mobile"]);
}

#[test]
fn a_profile_prices_a_scenes_shaders() {
    let mut scene = scene(BOUND, &[]).unwrap();
    let (before, desktop) = (scene.sources[0].cost, CostProfile::desktop());
    scene.weigh(&CostProfile {
        texture_sample: desktop.texture_sample + 100.0,
        vertex_stage: 2.0,
        ..desktop
    });
    let after = scene.sources[0].cost;
    assert!(
        (after.fragment - before.fragment - 100.0).abs() < 1e-9
            && after.vertex == 2.0 * before.vertex
    );
}

#[test]
fn shaders_are_judged_under_near_and_far_lights() {
    let views = View::search(8, &mut Purpose::Search(0).random(0));
    let views = World::Anywhere.situate(Elevation::new([-90.0, 90.0]).unwrap(), views);
    let within = |range: std::ops::Range<f32>| {
        views.iter().filter(|it| range.contains(&it.light_position.norm())).count()
    };
    assert!(within(3.0..6.0) >= 4 && within(50.0..300.0) >= 1);
}

#[test]
fn a_flat_side_gets_views_that_mirror_the_light_and_a_ball_none() {
    let glints = |shape: Shape| {
        let mut gltf = Gltf::default();
        gltf.object("shape", &shape, json!({}));
        View::glinting(&crate::asset::testing::load(&gltf).model, &mut Purpose::Check(0).random(0))
    };
    assert_eq!(glints(Shape::ball(48, 24, 0.0)).len(), 0);
    let views = glints(crate::asset::testing::square(3));
    assert_eq!(views.len(), 10);
    assert!(views[2..].iter().all(|it| (it.orientation * nalgebra::Vector3::z()).z.abs() < 0.01));
    for view in &views[..2] {
        let halfway = view.orientation * nalgebra::Vector3::z() + view.light_position.normalize();
        assert!(halfway.normalize().z > 0.9999);
    }
}

#[test]
fn a_rod_lies_along_a_row_in_every_view_and_other_shapes_keep_their_rolls() {
    let views = View::fresh(12, &mut Purpose::Check(0).random(0));
    let lined_up = |scale: [f64; 3]| {
        let mut gltf = Gltf::default();
        gltf.object("shape", &crate::asset::testing::square(1), json!({}));
        gltf.json["nodes"][0]["scale"] = json!(scale);
        View::lined_up(&crate::asset::testing::load(&gltf).model, views.clone())
    };
    let [along, ahead] = [nalgebra::Vector3::y(), nalgebra::Vector3::z()];
    for (view, before) in lined_up([1.0, 3.1, 1.0]).iter().zip(&views) {
        assert!((view.orientation.inverse() * along).y.abs() < 1e-4);
        assert!((view.orientation * ahead - before.orientation * ahead).norm() < 1e-5);
        assert_eq!(view.light_position, before.light_position);
    }
    let stout = lined_up([1.0, 2.9, 1.0]);
    assert!(stout.iter().zip(&views).all(|(view, before)| view.orientation == before.orientation));
}
