use serde_json::json;

use super::library::Library;
use super::{paint, reduce};
use crate::asset::testing::{Gltf, load, square, try_load};
use crate::asset::{AlphaMode, Factor, Layer, Level, MapKind, linear_to_srgb};

#[test]
fn vertex_colours_reproduce_a_ramp_up_to_its_edges() {
    let mut gltf = Gltf::default();
    let ramp = gltf.texture(256, |u, v| {
        [linear_to_srgb(0.1 + 0.8 * u), linear_to_srgb(0.9 - 0.8 * v), 1.0, 1.0]
    });
    gltf.object("square", &square(2), json!({ "pbrMetallicRoughness": { "baseColorTexture": ramp, "baseColorFactor": [1, 1, 0.5, 1] } }));
    let asset = load(&gltf);
    for vertex in
        &paint::painted(asset.model.clone(), &asset.materials, &[true]).parts[0].geometry.vertices
    {
        let [u, v] = vertex.uv[0];
        let mut apart = vertex.color.iter().zip([0.1 + 0.8 * u, 0.9 - 0.8 * v, 0.5, 1.0]);
        assert!(apart.all(|(got, wanted)| (got - wanted).abs() < 0.04), "{vertex:?}");
    }
}

#[test]
fn a_texture_keeps_a_texel_for_each_pixel_in_its_coarser_direction() {
    let side = |tiles: [f32; 2], pixels: f64| {
        let mut gltf = Gltf::default();
        let mut map = gltf.texture(256, |u, v| [u, v, 0.0, 1.0]);
        map["extensions"] = json!({ "KHR_texture_transform": { "scale": tiles } });
        gltf.object("square", &square(2), json!({ "emissiveTexture": map }));
        let mut asset = load(&gltf);
        // The square's side is the root of two radii.
        reduce::reduce(
            &mut asset.materials,
            &asset.model,
            pixels / 2f64.sqrt(),
            &mut Library::default(),
        );
        asset.materials[0].maps[0].texture.levels[0].width()
    };
    assert_eq!(
        [300.0, 130.0, 120.0, 20.0].map(|pixels| side([1.0; 2], pixels)),
        [256, 256, 128, 32]
    );
    assert_eq!([[4.0, 4.0], [4.0, 1.0], [0.0, 0.0]].map(|tiles| side(tiles, 20.0)), [8, 32, 256]);
}

#[test]
fn a_changed_material_reads_back_as_it_was_measured_and_keeps_what_is_not_shaded() {
    let mut gltf = Gltf::default();
    let mut material = crate::asset::testing::rich_material(&mut gltf);
    material["extensions"] = json!({ "KHR_materials_sheen": { "sheenColorFactor": [1, 0, 0] }, "VENDOR_footsteps": { "sound": "wood" } });
    (material["alphaMode"], material["alphaCutoff"], material["normalTexture"]["scale"]) =
        (json!("MASK"), json!(0.3), json!(2));
    gltf.object("square", &square(2), material);
    let asset = load(&gltf);
    let mut materials = asset.materials.clone();
    materials[0].drop_map(MapKind::MetallicRoughness, [0.0, 0.6, 0.1, 1.0]);
    materials[0].drop_map(MapKind::Normal, [0.5; 4]);
    materials[0].drop_layer(Layer::Sheen);
    materials[0].make_opaque();
    materials[0].paint();
    reduce::reduce(&mut materials, &asset.model, 1.0, &mut Library::default());

    let (glb, written) = asset
        .with_levels(&[Level { model: &asset.model, materials: Some(&materials), coverage: 0.1 }])
        .unwrap();
    let again = try_load(&glb).unwrap();
    let read = again.material(written[0][0].key).unwrap();
    assert_eq!(
        (&read.factors, &read.layers, read.alpha_mode),
        (&materials[0].factors, &vec![], AlphaMode::Opaque)
    );
    assert_eq!([Factor::Roughness, Factor::Metallic].map(|it| read.scalar(it)), [0.6, 0.1]);
    assert_eq!(
        Vec::from_iter(read.maps.iter().map(|it| it.kind)),
        [MapKind::Occlusion, MapKind::Emissive]
    );
    assert!(
        read.maps
            .iter()
            .zip(&materials[0].maps)
            .all(|(a, b)| b.is_reduced && a.texture.levels == b.texture.levels)
    );
    assert_eq!(again.level_in(1, &[read]).unwrap().triangles(), 8);
    assert_eq!(
        Gltf::from_glb(&glb).json["materials"][1]["extensions"],
        json!({ "VENDOR_footsteps": { "sound": "wood" } })
    );

    // A vendor's extension may know textures by their numbers.
    let textures = |used: serde_json::Value| {
        let mut gltf = Gltf::from_glb(&glb);
        gltf.json["extensionsUsed"] = used;
        Gltf::from_glb(&load(&gltf).export(1, true).unwrap()).json["textures"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!(
        [json!(["MSFT_lod"]), json!(["MSFT_lod", "VENDOR_footsteps"])].map(textures),
        [2, 7]
    );
}

#[test]
fn joined_primitives_keep_each_ones_custom_attributes_and_morph_targets() {
    let mut gltf = Gltf::default();
    let primitives = [1.0, 2.0].map(|mark: f32| {
        let mut primitive = gltf.primitive(&square(1), json!({ "name": mark.to_string() }));
        primitive["attributes"]["_MARK"] = json!(gltf.floats(&[[mark]; 4]));
        primitive["targets"] = json!([{ "POSITION": gltf.floats(&[[0.0, 0.0, mark]; 4]) }]);
        primitive
    });
    gltf.push("meshes", json!({ "primitives": primitives, "weights": [1] }));
    gltf.root(json!({ "mesh": 0 }));
    let asset = load(&gltf);
    let (glb, _) = asset
        .with_levels(&[Level {
            model: &asset.model,
            materials: Some(&asset.materials),
            coverage: 0.1,
        }])
        .unwrap();
    let joined = try_load(&try_load(&glb).unwrap().export(1, true).unwrap()).unwrap();
    assert_eq!((joined.model.draws(), joined.material_names().count()), (1, 1));
    assert_eq!(joined.attribute("_MARK").unwrap(), [[1.0, 1.0, 1.0, 1.0, 2.0, 2.0, 2.0, 2.0]]);
    assert!(joined.model.placed(0).eq(asset.model.placed(0)));
}
