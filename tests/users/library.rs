//! The public API, and the promise that stored bundles keep opening.

use std::path::Path;

use lodsmith::{BakeOptions, Error, ExportOptions, Manifest, Mode, Stage, VerifyOptions};

const FORMAT_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format1");

#[test]
fn a_bundle_of_format_1_verifies_and_exports() {
    let manifest: Manifest =
        serde_json::from_slice(&std::fs::read(Path::new(FORMAT_1).join("lod.json")).unwrap())
            .unwrap();
    let verification = lodsmith::verify(FORMAT_1, &VerifyOptions::default(), drop).unwrap();
    assert!(verification.ok && verification.levels.len() == 3, "{verification:?}");

    let folder = tempfile::tempdir().unwrap();
    let mut options = ExportOptions::default();
    for (number, level) in manifest.levels.iter().enumerate() {
        options.level = number;
        let exported =
            lodsmith::export(FORMAT_1, folder.path().join("level.glb"), &options).unwrap();
        assert_eq!(exported.triangles, level.triangles);
    }
}

#[test]
fn a_stored_bundle_of_plain_gltf_verifies_and_loads() {
    let folder = format!("{FORMAT_1}_gltf");
    assert!(lodsmith::verify(&folder, &VerifyOptions::default(), drop).unwrap().ok);
    let bundle = lodsmith::Bundle::open(&folder).unwrap();
    let level = bundle.load().unwrap().level(1).unwrap();
    let indices: usize = level.primitives.iter().map(|it| it.indices.len()).sum();
    assert_eq!(indices, 3 * bundle.manifest().levels[1].triangles);
}

#[test]
fn a_bake_reports_its_stages_in_order_and_takes_a_bundles_model_as_input() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = BakeOptions::default();
    (options.settings.levels, options.settings.mode) = (Some(2), Some(Mode::Mesh));
    let mut stages = Vec::new();
    let manifest = lodsmith::bake(
        Path::new(FORMAT_1).join("model.glb"),
        folder.path(),
        &options,
        |progress| {
            assert!((0.0..=1.0).contains(&progress.fraction));
            stages.push(progress.stage);
        },
    );
    stages.dedup();
    assert_eq!(stages, [Stage::Load, Stage::Meshes, Stage::Search, Stage::Check, Stage::Write]);
    let manifest = manifest.unwrap();
    assert_eq!((manifest.settings.levels, manifest.settings.mode), (2, Mode::Mesh));
    assert!(manifest.warnings[0].contains("MSFT_lod"));
    assert!(lodsmith::verify(folder.path(), &VerifyOptions::default(), drop).unwrap().ok);
}

#[test]
fn an_error_says_whose_fault_it_is() {
    let error =
        lodsmith::bake("no such file.glb", "unused", &BakeOptions::default(), drop).unwrap_err();
    assert!(error.is_bad_input());
    assert!(matches!(error, Error::Input { path, .. } if path == Path::new("no such file.glb")));
}
