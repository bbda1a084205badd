//! Bundles of plain glTF, and what `export` makes for engines.

use std::path::Path;
use std::sync::OnceLock;

use serde_json::{Value, json};

use crate::support::{Desk, Files, Gltf, STONE, Shape, files, list};

/// One mesh of three balls, each with its own material. The last is black by default, and in the
/// variant `loud` striped and glowing.
fn beads() -> Gltf {
    let mut gltf = Gltf::default();
    let [wash, faint, stripes] = [0, 1, 2].map(|kind| {
        gltf.texture(256, move |u, v| match kind {
            0 => [0.8, 0.3 + 0.3 * v, 0.2, 1.0],
            1 => [0.5 + 0.02 * (300.0 * u).sin(), 0.5, 1.0, 1.0],
            _ => [(15.0 * v).sin().signum().max(0.0), 1.0, 0.0, 1.0],
        })
    });
    let finish = |color: [f32; 4]| json!({ "baseColorFactor": color, "metallicFactor": 0, "roughnessFactor": 0.8 });
    let mut materials = [[1.0; 4], [0.1, 0.3, 0.8, 1.0], [0.0, 0.0, 0.0, 1.0]]
        .map(|it| json!({ "pbrMetallicRoughness": finish(it) }));
    (materials[0]["pbrMetallicRoughness"]["baseColorTexture"], materials[0]["normalTexture"]) =
        (wash, faint);
    materials[1]["alphaMode"] = json!("BLEND");
    let mut primitives = Vec::new();
    for (at, material) in materials.into_iter().enumerate() {
        let mut ball = Shape::ball(16, 10, 0.0);
        ball.positions.iter_mut().for_each(|it| it[at] += 1.3);
        primitives.push(gltf.primitive(&ball, material));
    }
    let loud =
        gltf.push("materials", json!({ "emissiveTexture": stripes, "emissiveFactor": [1, 1, 1] }));
    primitives[2]["extensions"] = json!({ "KHR_materials_variants": { "mappings": [{ "material": loud, "variants": [1] }] } });
    gltf.json["extensions"] = json!({ "KHR_materials_variants": { "variants": [{ "name": "quiet" }, { "name": "loud" }] } });
    gltf.json["extensionsUsed"] = json!(["KHR_materials_variants"]);
    gltf.push("meshes", json!({ "primitives": primitives }));
    gltf.root(json!({ "name": "beads", "mesh": 0, "translation": [0, 5, 0] }));
    gltf
}

/// A desk with the bundle `plain`, and its manifest.
fn baked() -> (Desk, Value) {
    static BUNDLE: OnceLock<Files> = OnceLock::new();
    let desk = Desk::new();
    let bake = || {
        desk.write("beads.glb", beads().glb());
        desk.run("bake beads.glb --shaders gltf --levels 2 -o first --json").json(0);
        files(&desk.path("first"))
    };
    desk.put("plain", BUNDLE.get_or_init(bake));
    let manifest = serde_json::from_slice(&desk.read("plain/lod.json")).unwrap();
    (desk, manifest)
}

#[test]
fn a_far_level_has_plain_materials_with_fewer_draws_and_smaller_textures() {
    let (desk, manifest) = baked();
    let figures =
        |field: &str| [0, 1].map(|level| manifest["levels"][level][field].as_u64().unwrap());
    assert_eq!(figures("draws"), [3, 2]);
    // Three maps of 256 texels a side, and one of 32, each with its mip levels.
    assert_eq!(figures("texture_bytes"), [3 * 4 * 87_381, 4 * 1365]);
    assert_eq!(desk.run("verify plain --json").json(0)["ok"], true);

    desk.run("export plain --level 1 -o far.glb --json").json(0);
    let far = Gltf::from_glb(&desk.read("far.glb")).json;
    let [joined, varied] = list(&far["meshes"][0]["primitives"]) else { panic!("{far}") };
    let material = |user: &Value| &far["materials"][user["material"].as_u64().unwrap() as usize];
    assert!(joined["attributes"]["COLOR_0"].is_u64());
    assert!(["Texture", "alphaMode"].iter().all(|it| !material(joined).to_string().contains(it)));
    // The stripes would be no loss in the default variant.
    assert!(
        material(&varied["extensions"]["KHR_materials_variants"]["mappings"][0])["emissiveTexture"]
            .is_object()
    );
    assert_eq!(["materials", "textures", "images"].map(|it| list(&far[it]).len()), [3, 1, 1]);
}

#[test]
fn verify_judges_the_models_materials_in_every_variant_and_holds_the_shaders_to_them() {
    let (desk, manifest) = baked();
    let problems = || desk.run("verify plain --json").json(1)["levels"][1]["problems"].to_string();
    let (model, shader) = (desk.read("plain/model.glb"), "plain/shaders/level1_material0.wgsl");
    let mut gltf = Gltf::from_glb(&model);
    let loud = manifest["levels"][1]["bindings"][3]["material"]["index"].as_u64().unwrap();
    gltf.json["materials"][loud as usize]["emissiveFactor"] = json!([0, 0, 0]);
    desk.write("plain/model.glb", gltf.glb());
    assert!(problems().contains("over its budget"));

    desk.write("plain/model.glb", model);
    desk.write(
        shader,
        String::from_utf8(desk.read(shader)).unwrap().replace("frame.sky", "frame.zenith"),
    );
    assert!(problems().contains("off its glTF materials") && !problems().contains("budget"));
}

#[test]
fn all_levels_become_children_with_the_names_that_importers_group() {
    let (desk, manifest) = baked();
    assert_eq!(desk.run("export plain --all-levels -o all.glb --json").json(0)["levels"], 2);
    let document = gltf::Gltf::from_slice(&desk.read("all.glb")).unwrap().document;
    let parent = document.default_scene().unwrap().nodes().next().unwrap();
    assert!(parent.mesh().is_none() && parent.transform().decomposed().0 == [0.0, 5.0, 0.0]);
    for (number, child) in parent.children().enumerate() {
        assert_eq!(
            (child.name().unwrap(), child.transform().decomposed().0),
            (&*format!("beads_LOD{number}"), [0.0; 3])
        );
        let indices: usize =
            child.mesh().unwrap().primitives().map(|it| it.indices().unwrap().count()).sum();
        assert_eq!(indices / 3, manifest["levels"][number]["triangles"]);
    }
    assert!(
        parent.children().count() == 2 && document.extensions_used().all(|it| it != "MSFT_lod")
    );
}

#[test]
fn the_runtime_gives_each_variant_its_shader() {
    let (desk, _) = baked();
    let bundle = lodsmith::Bundle::open(desk.path("plain")).unwrap();
    let level = bundle.load().unwrap().level(1).unwrap();
    let varied = &level.primitives[1];
    let glows = |name: &str| {
        level.shaders[varied.variants[name]].bindings.iter().any(|it| it.name == "emissive_map")
    };
    assert!(glows("loud") && !glows("quiet") && varied.variants["quiet"] == varied.material);
    assert!((varied.transforms[0][3][1] - 5.0).abs() < 1e-5);
}

fn with_stone() -> Desk {
    let desk = Desk::new();
    desk.put("stone", &files(Path::new(STONE)));
    desk
}

#[test]
fn every_language_says_where_it_takes_each_binding() {
    let desk = with_stone();
    for (language, slot, code) in [
        ("glsl", "_group_2_binding_1_fs", "uniform highp sampler2D _group_2_binding_1_fs"),
        ("hlsl", "t1, space2", "SamplerState how : register(s2, space2);"),
        ("msl", "texture(0)", "detail [[texture(0)]]"),
        ("spirv", "set = 2, binding = 1", "fragment_main"),
    ] {
        let result = desk.run(&format!("export stone --shaders {language} -o out --json")).json(0);
        let shader = &result["levels"][0]["shaders"][0];
        let text = String::from_utf8_lossy(
            &desk.read(&format!("out/{}", shader["fragment"]["file"].as_str().unwrap())),
        )
        .into_owned();
        assert!(text.contains(code) && !text.contains("Heap"), "{text}");
        assert!(
            list(&shader["fragment"]["slots"])
                .iter()
                .any(|it| it["binding"] == "detail" && it["slot"] == slot),
            "{shader}"
        );
        let params = list(&shader["bindings"]).iter().find(|it| it["name"] == "params").unwrap();
        assert!(
            list(&params["fields"])
                .iter()
                .any(|it| it["path"] == "params.scale" && it["value"] == json!([4.0]))
        );
        // Two levels and a transition, and nothing of the language before.
        assert_eq!(files(&desk.path("out")).len(), 7);
    }
}

#[test]
fn a_surface_shaders_levels_are_functions_of_one_signature_without_bindings() {
    let desk = with_stone();
    let result = desk.run("export stone --shaders functions -o out --json").json(0);
    let text = |path: &str| String::from_utf8(desk.read(&format!("out/{path}"))).unwrap();
    let whole = ["surface", "material0/types", "material0/surface_lod0", "material0/surface_lod1"]
        .map(|it| text(&format!("{it}.wgsl")))
        .concat();
    let module = naga::front::wgsl::parse_str(&whole).unwrap();
    naga::valid::Validator::new(Default::default(), Default::default()).validate(&module).unwrap();
    assert!(module.global_variables.is_empty() && module.entry_points.is_empty());
    for level in 0..2 {
        let signature = format!(
            "fn surface_lod{level}(in: SurfaceInput, params: Params, detail: texture_2d<f32>, how: sampler) -> Surface"
        );
        assert!(text(&format!("material0/surface_lod{level}.wgsl")).starts_with(&signature));
    }
    let [near, far] =
        [0, 1].map(|level| result["levels"][level]["functions"][0]["cost"].as_f64().unwrap());
    assert!(far < near / 2.0 && result["levels"][1]["error"].as_f64().unwrap() <= 0.15);
    // The tint has a range, so no level may build it in.
    assert!(text("material0/surface_lod1.wgsl").contains("params.tint"));
}

#[test]
fn what_an_engine_could_not_take_is_refused_by_its_cause() {
    let (desk, _) = baked();
    desk.run("export plain --shaders functions -o out").assert_refused(2, "has no surface shader");
    desk.run("export plain --shaders glsl -o plain").assert_refused(2, "is not a shader export");
    desk.run("bake pebble.glb --shaders gltf --search interleaved -o out")
        .assert_refused(2, "--shaders code");
    desk.write("red.toml", "model = 'pebble.glb'\n[[material]]\nuniforms.material.metallic = 0.5\n[lod]\nshaders = 'gltf'");
    desk.run("bake red.toml -o out").assert_refused(2, "which glTF cannot hold");

    let shader = "plain/shaders/level1_material0.wgsl";
    desk.write(
        shader,
        String::from_utf8(desk.read(shader))
            .unwrap()
            .replace("<uniform> material", "<storage> material"),
    );
    desk.run("export plain --shaders glsl -o out")
        .assert_refused(2, "level1_material0.wgsl: cannot be written as GLSL ES 3.00");
    assert!(!desk.path("out").exists());
}
