//! Files that claim too much, nearly follow the specification, or place things oddly.

use super::*;

#[test]
fn a_small_file_cannot_claim_a_vast_scene() {
    let instanced = |gltf: &mut Gltf, count: usize| {
        let accessor = gltf
            .push("accessors", json!({ "componentType": 5126, "count": count, "type": "VEC3" }));
        gltf.json["nodes"][0]["extensions"][nodes::INSTANCING] =
            json!({ "attributes": { "SCALE": accessor } });
    };
    type Change<'a> = &'a dyn Fn(&mut Gltf);
    let cases: [(Change, &str); 7] = [
        (
            &|it| it.json["accessors"][3]["count"] = json!(66_000_000),
            "22000000 triangles; the limit is",
        ),
        (
            &|it| it.json["bufferViews"][0]["byteLength"] = json!(5u64 << 30),
            "bufferViews: would take",
        ),
        (&|it| instanced(it, 2_000_000), "2000000 instances of primitives; the limit is"),
        (
            &|it| instanced(it, 900_000),
            "accessors[4]: would take 900000 elements without a buffer view",
        ),
        (
            &|it| {
                let chain = (1..=2000).map(|next| json!({ "children": [next] }));
                it.json["nodes"] = json!(Vec::from_iter(chain.chain([json!({ "mesh": 0 })])));
            },
            "nodes[1023].children: nests nodes deeper than the limit",
        ),
        (
            &|it| {
                let mut header = b"\xABKTX 20\xBB\r\n\x1A\n".to_vec();
                header.extend([0u32, 1, 40_000, 40_000].iter().flat_map(|it| it.to_le_bytes()));
                it.json["materials"][0]["emissiveTexture"] = it.texture(1, |_, _| [1.0; 4]);
                it.json["images"][0]["bufferView"] = json!(it.view(&header));
            },
            "it is 40000 by 40000 pixels",
        ),
        (
            &|it| {
                let packed = json!({ "buffer": 0, "byteLength": 16, "byteStride": 4, "count": 1 << 28, "mode": "ATTRIBUTES" });
                it.push("bufferViews", json!({ "buffer": 0, "byteLength": 1 << 30, "extensions": { "EXT_meshopt_compression": packed } }));
            },
            "bufferViews[4].extensions.EXT_meshopt_compression: holds damaged data",
        ),
    ];
    for (change, expected) in cases {
        let mut gltf = one_square(json!({}));
        change(&mut gltf);
        let message = refusal(&gltf.glb());
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn near_misses_are_read_with_a_warning_and_written_right() {
    let (folder, mut gltf, mut shape) = (tempfile::tempdir().unwrap(), Gltf::default(), square(1));
    shape.normals = vec![[0.0, 0.0, 3.0]; 4];
    let glow = gltf.texture(1, |_, _| [1.0; 4]);
    gltf.object("square", &shape, json!({ "emissiveTexture": glow }));
    gltf.json["images"][0] = json!({ "uri": "maps\\GLOW%C3%A9.PNG", "mimeType": "image/jpeg" });
    gltf.json["accessors"][0]["max"] = json!([0, 0, 0]);
    let path = folder.path().join("square.glb");
    std::fs::write(&path, gltf.glb()).unwrap();
    std::fs::create_dir(folder.path().join("Maps")).unwrap();
    std::fs::write(folder.path().join("Maps/glowé.png"), testing::png([2, 2], |_, _| [1.0; 4]))
        .unwrap();

    let asset = Asset::load(&path, None, None).unwrap();
    for miss in ["letter case", "backslashes", "MIME type", "unit length", "wrong bounds"] {
        assert!(asset.warnings.iter().any(|it| it.contains(miss)), "{miss}: {:?}", asset.warnings);
    }
    assert_eq!(asset.model.parts[0].geometry.vertices[0].normal, [0.0, 0.0, 1.0]);
    let json = json_of(&asset.with_models(&[]).unwrap());
    assert_eq!(json["images"][0]["mimeType"], "image/png");
    assert_eq!(json["accessors"][0]["max"], json!([1.0, 1.0, 0.0]));
}

#[test]
fn neither_place_nor_size_changes_the_model() {
    let placed = |offset: f64, size: f64| {
        let mut gltf = one_square(json!({}));
        gltf.json["nodes"][0] =
            json!({ "mesh": 0, "translation": [offset, 0, 0], "scale": [size, size, size] });
        gltf.root(json!({ "mesh": 0, "translation": [offset + 2.5 * size, 0, 0], "scale": [-size, 2.0 * size, size] }));
        Vec::from_iter(load(&gltf).model.placed(0).map(|it| Vector3::from(it.position)))
    };
    for (offset, size) in [(6.4e6, 0.01), (0.0, 1e-12), (1e15, 1e14)] {
        let moved = placed(offset, size);
        assert!(moved.iter().zip(placed(0.0, 1.0)).all(|(a, b)| (a - b).norm() < 1e-5), "{size}");
    }
}

#[test]
fn a_hidden_node_is_not_measured() {
    let mut gltf = one_square(json!({}));
    let child = gltf.push("nodes", json!({ "mesh": 0 }));
    gltf.root(json!({ "children": [child], "extensions": { "KHR_node_visibility": { "visible": false } } }));
    assert_eq!(load(&gltf).model.triangles(), 2);
}

#[test]
fn a_root_of_scale_zero_is_no_object_and_a_file_without_scenes_gains_one() {
    let mut gltf = one_square(json!({}));
    gltf.root(json!({ "mesh": 0, "scale": [0, 0, 0] }));
    ["scene", "scenes"].iter().for_each(|key| drop(glb::remove(&mut gltf.json, key)));
    let asset = load(&gltf);
    assert_eq!(asset.objects().unwrap(), [(0, Some("square".to_owned()))]);
    let glb = asset.with_models(&[(&last_triangles(&asset, 1), 0.5)]).unwrap();
    assert_eq!(json_of(&glb)["scenes"], json!([{ "nodes": [0, 1] }]));
    assert_eq!(try_load(&glb).unwrap().level(1).unwrap().triangles(), 2);
}
