mod awkward;
mod encodings;

use nalgebra::Vector3;
use serde_json::{Value, json};

use super::testing::{Gltf, Shape, corpus, load, rich_material, square, try_load};
use super::*;

fn one_square(material: Value) -> Gltf {
    let mut gltf = Gltf::default();
    gltf.object("square", &square(1), material);
    gltf
}

fn json_of(glb: &[u8]) -> Value {
    serde_json::from_slice(glb::split(glb).unwrap().0).unwrap()
}

fn refusal(bytes: &[u8]) -> String {
    let error = try_load(bytes).err().expect("the file is refused");
    assert!(error.is_bad_input());
    error.to_string()
}

#[test]
fn node_transforms_compose_and_the_scene_fits_the_unit_sphere() {
    let mut gltf = one_square(json!({}));
    let turn = std::f32::consts::FRAC_1_SQRT_2;
    let child = gltf.push("nodes", json!({ "mesh": 0, "translation": [3, 0, 0] }));
    gltf.root(json!({ "children": [child], "rotation": [0, 0, turn, turn], "scale": [2, 2, 2] }));
    let asset = load(&gltf);
    // The second copy is 4 wide and stands 6 up, so the scene spans -1 to 8.
    assert!((asset.bounds().center.coords - Vector3::new(0.0, 3.5, 0.0)).norm() < 1e-5);
    assert!((asset.bounds().radius - 4.5f64.hypot(2.0)).abs() < 1e-5);
    assert_eq!((asset.model.parts.len(), asset.model.triangles()), (1, 4));
    let corner = asset.model.parts[0].transforms[1].point([1.0, 1.0, 0.0]);
    assert!((corner - Vector3::new(-2.0, 4.5, 0.0).normalize()).norm() < 1e-5);
}

#[test]
fn missing_normals_are_flat() {
    let mut gltf = Gltf::default();
    let roof = Shape::grid(2, 1, |u, v| Vector3::new(u, -v, -(u - 0.5).abs()));
    gltf.object("roof", &Shape { normals: vec![], ..roof }, json!({}));
    let geometry = &load(&gltf).model.parts[0].geometry;
    assert_eq!(geometry.vertices.len(), 8, "the ridge is split and each side welded");
    for (face, x) in geometry.faces().iter().zip([-1.0, -1.0, 1.0, 1.0]) {
        for &index in face {
            let normal = Vector3::from(geometry.vertices[index as usize].normal);
            assert!((normal - Vector3::new(x, 0.0, 1.0).normalize()).norm() < 1e-6);
        }
    }
}

#[test]
fn generated_tangents_agree_with_an_artists() {
    let Some(path) = corpus("assets/WaterBottle/WaterBottle.gltf") else { return };
    let mut document = Document::open(&path, None).unwrap();
    let read = |document: &Document| {
        primitive::Source::new(document, 0, 0).unwrap().unwrap().read(Some(0)).unwrap()
    };
    let given = read(&document);
    glb::remove(&mut document.json["meshes"][0]["primitives"][0]["attributes"], "TANGENT");
    let generated = read(&document);
    let agreeing = given.indices.iter().zip(&generated.indices).filter(|&(&a, &b)| {
        let [a, b] =
            [given.vertices[a as usize], generated.vertices[b as usize]].map(|it| it.tangent);
        a[3] == b[3]
            && Vector3::from_row_slice(&a[..3]).dot(&Vector3::from_row_slice(&b[..3])) > 0.9
    });
    assert!(agreeing.count() as f64 > 0.98 * given.indices.len() as f64);
}

#[test]
fn interleaved_normalised_and_sparse_accessors_are_read() {
    let mut gltf = one_square(json!({}));
    let view = gltf.view(&[9, 9, 0, 255, 9, 9, 51, 102, 9, 9, 255, 0, 9, 9, 0, 0]);
    gltf.json["bufferViews"][view]["byteStride"] = json!(4);
    let sparse = json!({
        "count": 1,
        "indices": { "bufferView": gltf.view(&[3]), "componentType": 5121 },
        "values": { "bufferView": gltf.view(&[255, 255]) },
    });
    let accessor = json!({ "bufferView": view, "byteOffset": 2, "componentType": 5121, "normalized": true, "count": 4, "type": "VEC2", "sparse": sparse });
    gltf.json["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_1"] =
        json!(gltf.push("accessors", accessor));
    let geometry = &load(&gltf).model.parts[0].geometry;
    for (vertex, lineage) in geometry.vertices.iter().zip(&geometry.lineage) {
        assert_eq!(
            vertex.uv[1],
            [[0.0, 1.0], [0.2, 0.4], [1.0, 0.0], [1.0, 1.0]][lineage.surface as usize]
        );
    }
}

#[test]
fn mip_levels_average_light_and_keep_odd_edges() {
    let stripes = image::RgbaImage::from_fn(2, 2, |x, _| image::Rgba([255 * x as u8; 4]));
    let last = |texture: Texture| texture.levels.last().unwrap().get_pixel(0, 0).0;
    assert_eq!(last(Texture::new(stripes.clone(), true)), [188, 188, 188, 128]);
    assert_eq!(last(Texture::new(stripes, false)), [128; 4]);
    let edge =
        image::RgbaImage::from_fn(3, 1, |x, _| image::Rgba([if x == 2 { 255 } else { 0 }; 4]));
    assert_eq!(last(Texture::new(edge, false)), [85; 4]);
}

#[test]
fn jpeg_images_and_sampler_settings_are_read() {
    let mut gltf = Gltf::default();
    let mut jpeg = std::io::Cursor::new(Vec::new());
    let grey = image::RgbImage::from_pixel(8, 4, image::Rgb([128; 3]));
    grey.write_to(&mut jpeg, image::ImageFormat::Jpeg).unwrap();
    gltf.json["images"] =
        json!([{ "bufferView": gltf.view(jpeg.get_ref()), "mimeType": "image/jpeg" }]);
    gltf.json["samplers"] =
        json!([{ "magFilter": 9728, "minFilter": 9985, "wrapS": 33648, "wrapT": 33071 }]);
    gltf.json["textures"] = json!([{ "source": 0, "sampler": 0 }]);
    gltf.object("square", &square(1), json!({ "emissiveTexture": { "index": 0 } }));
    let asset = load(&gltf);
    let map = asset.materials[0].map(MapKind::Emissive).unwrap();
    assert_eq!(
        map.texture.levels.iter().map(|it| it.dimensions()).collect::<Vec<_>>(),
        [(8, 4), (4, 2), (2, 1), (1, 1)]
    );
    assert_eq!(map.texture.levels[0].get_pixel(3, 2).0, [128, 128, 128, 255]);
    let wrap = [Wrap::Mirror, Wrap::Clamp];
    assert_eq!(
        map.sampler,
        Sampler {
            magnify: Filter::Nearest,
            minify: Filter::Linear,
            mipmap: Some(Filter::Nearest),
            wrap
        }
    );
}

#[test]
fn faults_are_named_with_their_place() {
    let cases = [
        ("/asset/version", json!("1.0"), "asset.version: is 1.0"),
        ("/extensionsRequired", json!(["ACME_teleport"]), "cannot read ACME_teleport"),
        ("/scene", json!(4), "scene: refers to scenes[4]"),
        ("/nodes/0/mesh", json!(7), "nodes[0].mesh: refers to meshes[7]"),
        ("/nodes/0/mesh", json!("first"), "nodes[0].mesh: invalid type"),
        ("/nodes/0/children", json!([0]), "reaches nodes[0] again"),
        ("/nodes/0/scale", json!([0, 0, 0]), "radius of 0"),
        ("/nodes/0/scale", json!([1e300, 1, 1]), "nodes[0]: holds inf"),
        (
            "/meshes/0/primitives/0/material",
            json!(3),
            "primitives[0].material: refers to materials[3]",
        ),
        ("/meshes/0/primitives/0/indices", json!(0), "must hold unsigned scalars"),
        (
            "/meshes/0/primitives/0/attributes/POSITION",
            json!(2),
            "has 2 components, where 3 are needed",
        ),
        ("/accessors/1/count", json!(3), "NORMAL: has 3 elements, but POSITION has 4"),
        ("/accessors/0/count", json!(400), "accessors[0]: needs 4800 bytes"),
        ("/accessors/0/count", json!(u64::MAX), "the limit is"),
        ("/bufferViews/0/byteOffset", json!(u64::MAX), "bufferViews[0]: ends at byte"),
        ("/buffers/0/byteLength", json!(100_000), "buffers[0]: is truncated"),
        ("/buffers/0/uri", json!("gone.bin"), "buffers[0].uri: cannot read \"gone.bin\""),
        ("/buffers/0/uri", json!("https://example.invalid/a.bin"), "reads local files only"),
        ("/materials/0/alphaMode", json!("SHINY"), "materials[0].alphaMode: is not a value"),
        (
            "/materials/0/normalTexture",
            json!({ "index": 2 }),
            "normalTexture.index: refers to textures[2]",
        ),
    ];
    for (pointer, value, expected) in cases {
        let mut gltf = one_square(json!({}));
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        gltf.json.pointer_mut(parent).unwrap()[key] = value;
        let message = refusal(&gltf.glb());
        assert!(
            message.contains("asset.glb: ") && message.contains(expected),
            "{pointer}: {message}"
        );
    }
}

#[test]
fn faults_in_the_data_are_named() {
    let refused = |shape: Shape| {
        let mut gltf = Gltf::default();
        gltf.object("square", &shape, json!({}));
        refusal(&gltf.glb())
    };
    assert!(refused(Shape { indices: vec![0, 1, 9], ..square(1) }).contains("holds index 9"));
    let mut shape = square(1);
    shape.positions[2][1] = f32::NAN;
    assert!(refused(shape).contains("attributes.POSITION (accessors[0]): holds NaN"));

    let mut gltf = one_square(json!({ "emissiveTexture": { "index": 0 } }));
    gltf.texture(4, |_, _| [1.0; 4]);
    gltf.json["images"][0]["bufferView"] = json!(0);
    assert!(refusal(&gltf.glb()).contains("images[0]: cannot decode"));
}

#[test]
fn every_truncation_is_refused_as_one() {
    let glb = one_square(json!({})).glb();
    for length in 4..glb.len() {
        assert!(refusal(&glb[..length]).contains("truncated"), "at {length} bytes");
    }
    assert!(refusal(b"").contains("is empty"));
    assert!(refusal(b"{\"asset\": {").contains("truncated"));
    assert!(refusal(b"solid cube").contains("neither a GLB nor valid"));
}

#[test]
fn a_uri_leaves_the_folder_only_with_leave() {
    let root = tempfile::tempdir().unwrap();
    let mut gltf = one_square(json!({}));
    gltf.json["buffers"][0]["uri"] = json!("../shared%20data.bin");
    let path = root.path().join("model/square.gltf");
    std::fs::create_dir(path.parent().unwrap()).unwrap();
    std::fs::write(&path, format!("\u{feff}{}", gltf.json)).unwrap();
    std::fs::write(root.path().join("shared data.bin"), &gltf.binary).unwrap();
    assert!(Asset::load(&path, None, None).err().unwrap().to_string().contains("--asset-root"));
    assert_eq!(Asset::load(&path, Some(root.path()), None).unwrap().model.triangles(), 2);
}

/// A textured, morphed and animated square with a child and a custom attribute.
fn busy_square() -> Gltf {
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    let shape = square(2);
    gltf.object("square", &shape, material);
    let lift = gltf.floats(
        &shape.positions.iter().map(|&[x, y, _]| [0.0, 0.0, x + 3.0 * y]).collect::<Vec<_>>(),
    );
    let primitive = &mut gltf.json["meshes"][0]["primitives"][0];
    primitive["targets"] = json!([{ "POSITION": lift }]);
    primitive["attributes"]["_COPY"] = json!(0);
    let sampler =
        json!({ "input": gltf.floats(&[[0.0], [1.0]]), "output": gltf.floats(&[[0.0], [1.0]]) });
    let channel = json!({ "sampler": 0, "target": { "node": 0, "path": "weights" } });
    gltf.json["animations"] = json!([{ "samplers": [sampler], "channels": [channel] }]);
    gltf.json["nodes"][0]["children"] = json!([gltf.push("nodes", json!({ "name": "socket" }))]);
    gltf.json["extras"] = json!({ "note": "kept" });
    gltf
}

/// The asset's parts with only their last triangles.
fn last_triangles(asset: &Asset, count: usize) -> Model {
    let cut = |part: &Part| {
        let Geometry { vertices, lineage, indices } = &part.geometry;
        let corners = indices[indices.len().saturating_sub(3 * count)..]
            .iter()
            .map(|&it| (it, vertices[it as usize], lineage[it as usize]));
        part.with_geometry(Geometry::from_corners(corners))
    };
    Model { parts: asset.model.parts.iter().map(cut).collect() }
}

#[test]
fn levels_come_back_as_they_were_written() {
    let gltf = busy_square();
    let asset = load(&gltf);
    let levels = [last_triangles(&asset, 3), last_triangles(&asset, 1)];
    let glb = asset.with_models(&[(&levels[0], 0.25), (&levels[1], 0.125)]).unwrap();
    let bundled = try_load(&glb).unwrap();
    assert_eq!(bundled.model.parts[0].geometry, asset.model.parts[0].geometry);
    for (number, level) in levels.iter().enumerate() {
        let read = bundled.level(number + 1).unwrap();
        assert_eq!(read.parts[0].geometry.vertices, level.parts[0].geometry.vertices);
        assert_eq!(read.parts[0].transforms, level.parts[0].transforms);
    }

    let json = json_of(&glb);
    assert_eq!(json["extras"], gltf.json["extras"]);
    assert_eq!(
        json["nodes"][0],
        json!({ "name": "square", "children": [1, 2] }),
        "the socket stays at every level"
    );
    assert_eq!(json["nodes"][2]["extensions"]["MSFT_lod"]["ids"], json!([3, 4]));
    assert_eq!(json["nodes"][2]["extras"]["MSFT_screencoverage"], json!([0.25, 0.125, 0.0]));
    let driven = glb::items(&json["animations"][0], "channels")
        .iter()
        .map(|it| it["target"]["node"].clone());
    assert_eq!(driven.collect::<Vec<_>>(), [2, 3, 4]);

    let source = primitive::Source::new(&bundled.document, 1, 0).unwrap().unwrap();
    let positions = source.attribute("POSITION").unwrap().floats::<3>().unwrap();
    assert_eq!(source.attribute("_COPY").unwrap().floats().unwrap(), positions);
    let lifts = source
        .attributes
        .iter()
        .find(|it| it.target.is_some())
        .unwrap()
        .elements
        .floats::<3>()
        .unwrap();
    assert!(positions.iter().zip(lifts).all(|(&[x, y, _], lift)| lift[2] == x + 3.0 * y));
}

#[test]
fn an_export_holds_one_level_and_nothing_of_the_others() {
    let asset = load(&busy_square());
    let level = last_triangles(&asset, 1);
    let bundled = try_load(&asset.with_models(&[(&level, 0.25)]).unwrap()).unwrap();
    for (number, expected) in [&asset.model, &level].into_iter().enumerate() {
        let glb = bundled.export(number, false).unwrap();
        assert!(is_export(&glb));
        assert_eq!(
            try_load(&glb).unwrap().model.parts[0].geometry.vertices,
            expected.parts[0].geometry.vertices
        );
        let json = json_of(&glb);
        assert!(!json.to_string().contains("MSFT"));
        assert_eq!(
            [&json["meshes"], &json["nodes"], &json["animations"][0]["channels"]]
                .map(|it| it.as_array().unwrap().len()),
            [1, 3, 1]
        );
    }
}

#[test]
fn the_corpus_assets_have_the_triangles_that_their_listing_gives() {
    let listed = [
        ("assets/TeaSet/tea_set_01_1k.gltf", 40_296),
        ("assets/SheenChair/SheenChair.gltf", 39_936),
        ("assets/RobotExpressive/RobotExpressive.glb", 3_237),
        ("conformance/SimpleInstancing/SimpleInstancing.glb", 1_500),
        ("conformance/NegativeScaleTest/NegativeScaleTest.glb", 7_724),
        ("conformance/CubeStripIndexed/cubeStripIndexed.glb", 34),
        ("conformance/Box With Spaces/Box With Spaces.gltf", 12),
        ("conformance/BoxTextured-Embedded/BoxTextured.gltf", 12),
        ("conformance/MultipleScenes/MultipleScenes.gltf", 2),
    ];
    for (name, triangles) in listed {
        let Some(path) = corpus(name) else { return };
        assert_eq!(Asset::load(&path, None, None).unwrap().model.triangles(), triangles, "{name}");
    }
}

#[test]
fn a_fault_in_a_material_extension_is_named_and_an_approximation_is_a_warning() {
    let with = |extensions: Value| {
        let mut gltf = Gltf::default();
        gltf.json["extensionsUsed"] = json!(Vec::from_iter(extensions.as_object().unwrap().keys()));
        gltf.json["extensionsRequired"] = gltf.json["extensionsUsed"].clone();
        gltf.object("square", &square(1), json!({ "extensions": extensions }));
        try_load(&gltf.glb()).map(|asset| asset.warnings).map_err(|error| error.to_string())
    };
    for (extensions, cause) in [
        (
            json!({ "KHR_materials_sheen": { "sheenColorFactor": [1, 1] } }),
            "KHR_materials_sheen.sheenColorFactor: must be 3 numbers",
        ),
        (
            json!({ "KHR_materials_ior": { "ior": "glass" } }),
            "KHR_materials_ior.ior: must be a number",
        ),
        (json!({ "KHR_materials_clearcoat": 1 }), "KHR_materials_clearcoat: must be an object"),
        (
            json!({ "KHR_materials_specular": { "specularTexture": { "index": 7 } } }),
            "specularTexture.index: refers to textures[7]",
        ),
    ] {
        assert!(with(extensions).is_err_and(|error| error.contains(cause)), "{cause}");
    }
    let warnings = with(json!({ "KHR_materials_sheen": {}, "KHR_materials_volume": {} })).unwrap();
    assert!(warnings.len() == 1 && warnings[0].starts_with("KHR_materials_volume stays"));
}
