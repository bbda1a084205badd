//! One model, and one image, in the forms that they arrive in.

use image::{DynamicImage, ImageFormat};

use super::*;
use crate::render::{Drawable, Renderer, Sampling};
use crate::scene::{Camera, Scene, Settings, View};

#[test]
fn every_depth_and_format_of_image_gives_the_same_texels() {
    let grey =
        DynamicImage::from(image::GrayImage::from_fn(3, 2, |x, y| [(50 * x + 7 * y) as u8].into()));
    for (image, format) in [
        (grey.clone(), ImageFormat::Png),
        (grey.to_luma16().into(), ImageFormat::Png),
        (grey.to_luma_alpha8().into(), ImageFormat::Png),
        (grey.to_rgb16().into(), ImageFormat::Png),
        (grey.to_rgba8().into(), ImageFormat::WebP),
    ] {
        let mut bytes = std::io::Cursor::new(Vec::new());
        image.write_to(&mut bytes, format).unwrap();
        assert_eq!(decode_image(bytes.get_ref()).unwrap(), grey.to_rgba8(), "{:?}", image.color());
    }
    let palette = decode_image(include_bytes!("../../../tests/fixtures/palette.png")).unwrap();
    assert_eq!(palette.into_raw(), [200, 100, 50, 255, 10, 20, 30, 0]);
}

/// The largest image difference between the first and any other.
fn difference(assets: Vec<Asset>) -> f64 {
    let renderer = Renderer::new().unwrap();
    let camera = Camera::new(&View::portrait(), Settings::default().lens().framing(96.0));
    let pictures = Vec::from_iter(assets.into_iter().map(Scene::new).flat_map(|scene| {
        let (mesh, programs) =
            (renderer.upload(&scene.asset.model), renderer.source_programs(&scene).unwrap());
        renderer.draw(
            Drawable { mesh: &mesh, programs: &programs },
            std::slice::from_ref(&camera),
            Sampling::Multisampled,
        )
    }));
    pictures[1..]
        .chunks(1)
        .map(|it| renderer.differences(&pictures[..1], it).unwrap()[0].mean_square().sqrt())
        .fold(0.0, f64::max)
}

#[test]
fn a_compressed_file_is_smaller_and_draws_the_same() {
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("ball", &Shape::ball(64, 32, 0.1), material);
    let asset = load(&gltf);
    let packed = asset.compressed(asset.with_models(&[]).unwrap(), true).unwrap();
    assert!(packed.len() < gltf.binary.len() / 3, "{} of {}", packed.len(), gltf.binary.len());
    assert_eq!(
        json_of(&packed)["extensionsRequired"],
        json!(["EXT_meshopt_compression", "KHR_mesh_quantization"])
    );
    let difference = difference(vec![asset, try_load(&packed).unwrap()]);
    assert!(0.0 < difference && difference < 0.002, "{difference}");
}

#[test]
fn other_tools_encodings_of_one_model_draw_the_same() {
    for names in [
        &[
            "Box/Box.glb",
            "BoxInterleaved/BoxInterleaved.glb",
            "Box-Draco/Box.gltf",
            "BoxMeshopt/BoxMeshopt.glb",
        ][..],
        &[
            "WebpRequired/box-textured-separate.gltf",
            "WebpFallback/box-textured-with-fallback.gltf",
            "GlbExternalImage/box-textured-binary-separate.glb",
        ],
    ] {
        let load =
            |name| Some(Asset::load(&corpus(&format!("conformance/{name}"))?, None, None).unwrap());
        let Some(mut assets) = names.iter().map(load).collect::<Option<Vec<_>>>() else { return };
        // The files disagree on whether the box is metal.
        assets
            .iter_mut()
            .for_each(|it| drop(it.materials[0].factors.insert(Factor::Metallic, vec![0.0])));
        let difference = difference(assets);
        assert!(difference < 0.01, "{names:?}: {difference}");
    }
}

#[test]
fn a_basis_texture_is_decoded_for_measuring_and_written_as_it_came() {
    let Some(path) = corpus("conformance/BalloonKTX2/CesiumBalloonKTX2.glb") else { return };
    let asset = Asset::load(&path, None, None).unwrap();
    let map = asset.materials.iter().find_map(|it| it.map(MapKind::BaseColor)).unwrap();
    assert!(
        std::collections::BTreeSet::from_iter(map.texture.levels[0].pixels().map(|it| it.0)).len()
            > 16
    );
    let written = Document::embedded(&asset.with_models(&[]).unwrap()).unwrap();
    assert!(written.image(0, "").unwrap() == asset.document.image(0, "").unwrap());
}

#[test]
fn a_pointer_to_morph_weights_drives_every_level() {
    let mut gltf = busy_square();
    let pointer = json!({ "KHR_animation_pointer": { "pointer": "/nodes/0/weights" } });
    gltf.json["animations"][0]["channels"][0]["target"] =
        json!({ "path": "pointer", "extensions": pointer });
    let asset = load(&gltf);
    let json = json_of(&asset.with_models(&[(&last_triangles(&asset, 1), 0.5)]).unwrap());
    let pointers = glb::items(&json["animations"][0], "channels")
        .iter()
        .map(|it| it["target"]["extensions"]["KHR_animation_pointer"]["pointer"].clone());
    assert_eq!(Vec::from_iter(pointers), ["/nodes/2/weights", "/nodes/3/weights"]);
}

#[test]
fn a_view_that_an_unknown_extension_counts_on_survives_export_and_compression() {
    let mut gltf = busy_square();
    let view = gltf.view(b"a sound!");
    gltf.json["extensionsUsed"] = json!(["ACME_audio"]);
    gltf.json["extensions"]["ACME_audio"] = json!({ "clips": [{ "bufferView": view }] });
    let asset = load(&gltf);
    let bundled =
        try_load(&asset.with_models(&[(&last_triangles(&asset, 1), 0.5)]).unwrap()).unwrap();
    let written =
        Document::embedded(&bundled.compressed(bundled.export(1, false).unwrap(), true).unwrap())
            .unwrap();
    let view =
        glb::index(&written.json["extensions"]["ACME_audio"]["clips"][0]["bufferView"]).unwrap();
    assert_eq!(written.view(view, "").unwrap(), b"a sound!");
}
