//! Feeds changed copies of the test fixtures to every reader. The seeded test and `make fuzz` share it.

mod mutation;

use std::path::Path;

use crate::asset::{Asset, Geometry, Level, Model, Part};
use crate::bundle::Bundle;
use crate::error::{Error, Result};
use crate::runtime::Sight;
use crate::scene::Scene;
use crate::shader::{Import, Unit};
pub use mutation::mutated;

type Reader = fn(&Path) -> Result<()>;

/// Each file that is changed, what is then opened, and how.
const SUBJECTS: [(&str, &str, Reader); 13] = [
    ("format1_objects/kit.gltf", "format1_objects/kit.gltf", model),
    ("format1_objects/kit.bin", "format1_objects/kit.gltf", model),
    ("format1_objects/bundle/model.glb", "format1_objects/bundle/model.glb", model),
    ("format1_objects/bundle/lod.json", "format1_objects/bundle", bundle),
    ("format1_passes/bundle/lod.json", "format1_passes/bundle", bundle),
    (
        "format1_passes/bundle/parameters/level1_material0_pass1.wgsl",
        "format1_passes/bundle",
        bundle,
    ),
    ("format1_passes/scene.toml", "format1_passes/scene.toml", scene),
    ("format1_passes/small.toml", "format1_passes/scene.toml", scene),
    ("format1_passes/play.jsonl", "format1_passes/scene.toml", scene),
    ("format1_scene/bands.wgsl", "format1_scene/scene.toml", scene),
    (
        "format1_scene/bundle/shaders/level0_material0.wgsl",
        "format1_scene/bundle/shaders/level0_material0.wgsl",
        shader,
    ),
    ("glsl/lit.toml", "glsl/lit.toml", scene),
    ("glsl/lit.frag", "glsl/lit.toml", scene),
];

/// One file in a copy of the fixtures.
pub struct Subject {
    folder: tempfile::TempDir,
    entry: (&'static str, &'static str, Reader),
    /// Its own bytes.
    pub original: Vec<u8>,
}

impl Subject {
    /// Their paths among the fixtures.
    pub fn names() -> impl Iterator<Item = &'static str> {
        SUBJECTS.into_iter().map(|(name, ..)| name)
    }

    /// Panics if there is no such subject, or if it cannot be read as it is.
    pub fn new(name: &str) -> Self {
        let entry = *SUBJECTS.iter().find(|it| it.0 == name).expect("it is one of the subjects");
        let folder = tempfile::tempdir().unwrap();
        let inside = |name: &str| folder.path().join(name);
        copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"), folder.path());
        std::fs::copy(inside("format1/model.glb"), inside("glsl/ball.glb")).unwrap();
        entry.2(&inside(entry.1)).unwrap();
        Self { original: std::fs::read(inside(name)).unwrap(), folder, entry }
    }

    /// Whether these bytes are accepted in its place. Panics if a refusal blames anything but the input.
    pub fn accepts(&self, bytes: &[u8]) -> bool {
        let (name, opened, read) = self.entry;
        std::fs::write(self.folder.path().join(name), bytes).unwrap();
        read(&self.folder.path().join(opened))
            .inspect_err(|error| assert!(error.is_bad_input(), "{error}"))
            .is_ok()
    }
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().flatten() {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// Reads a glTF file, and writes it in every way.
fn model(path: &Path) -> Result<()> {
    let asset = Scene::load(path, None)?.asset;
    let first_triangle = |part: &Part| {
        let Geometry { vertices, lineage, indices } = &part.geometry;
        let corners =
            indices.iter().take(3).map(|&it| (it, vertices[it as usize], lineage[it as usize]));
        part.with_geometry(Geometry::from_corners(corners))
    };
    let model = &Model { parts: asset.model.parts.iter().map(first_triangle).collect() };
    let mut writer = asset.writer();
    let with_level = asset
        .add_levels(
            &mut writer,
            &[Level { model, materials: Some(&asset.materials), coverage: 0.5 }],
        )
        .and_then(|_| asset.compressed(asset.finish(writer)?, true));
    let written = [with_level, asset.export(1, true), asset.export_all(), asset.with_meshes(model)];
    written.into_iter().try_for_each(|it| it.map(drop))?;
    asset.objects()?.first().map_or(Ok(()), |it| Asset::load(path, None, Some(it.0)).map(drop))
}

fn scene(path: &Path) -> Result<()> {
    Scene::load(path, None).map(drop)
}

/// Without a scene around it, which is many times faster.
fn shader(path: &Path) -> Result<()> {
    let blame = |error| Error::input(path, error);
    let unit = Unit::wgsl(&crate::text::decode(&std::fs::read(path).unwrap())).map_err(blame)?;
    let shader =
        unit.stages().and_then(|it| Import::unseen(Default::default()).read(it)).map_err(blame)?;
    shader.emit(&Default::default());
    Ok(())
}

/// Does what an engine would.
fn bundle(path: &Path) -> Result<()> {
    let whole = Bundle::open(path)?;
    for bundle in whole.objects().iter().take(1).chain([&whole]) {
        let (manifest, mut loaded) = (bundle.manifest(), bundle.load()?);
        for material in loaded.materials_mut() {
            // One that has it runs its parameter stages anew.
            let _ = material.set_uniform("params.tint", &[0.5; 3]);
        }
        loaded.specialized_level()?;
        loaded.lit_level(manifest.select(Sight::new(1e6, 60.0, 1080.0), Some(0), 0.1))?;
    }
    Ok(())
}

#[test]
fn no_mutation_of_a_file_makes_a_reader_or_a_writer_panic() {
    for name in Subject::names() {
        let subject = Subject::new(name);
        let rounds = if name.ends_with(".gltf") { 500 } else { 50 };
        let accepts = |&seed: &u64| {
            let bytes = mutated(&subject.original, seed);
            let outcome = std::panic::catch_unwind(|| subject.accepts(&bytes));
            outcome.unwrap_or_else(|_| panic!("{name}, with seed {seed}"))
        };
        let accepted = (0..rounds).filter(accepts).count() as u64;
        assert!(0 < accepted && accepted < rounds, "{accepted} mutations of {name} were accepted");
    }
}
