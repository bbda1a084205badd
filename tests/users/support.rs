//! Inputs for the command's tests, and a way to run it.

#[path = "../../examples/make_models/writer.rs"]
mod writer;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::{Value, json};
pub use writer::{Gltf, Shape, png};

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    pub fn of(output: Output) -> Self {
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code().expect("no signal ended it"), out, err }
    }

    #[track_caller]
    pub fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        serde_json::from_str(&self.out).unwrap()
    }

    /// Asserts that the command ended with one message, which says `cause`.
    #[track_caller]
    pub fn assert_refused(&self, code: i32, cause: &str) {
        // A message may quote a line of a file, indented.
        let messages = self.err.lines().filter(|line| !line.starts_with("    ")).count();
        assert_eq!((self.code, self.out.as_str(), messages), (code, "", 1), "{}", self.err);
        assert!(self.err.starts_with("error: ") && self.err.contains(cause), "{}", self.err);
    }
}

/// A scratch folder that commands run in.
pub struct Desk(tempfile::TempDir);

impl Desk {
    /// With `pebble.glb` on it: a textured, lumpy ball with a plain one beside it, far from the origin.
    pub fn new() -> Self {
        let mut gltf = Gltf::default();
        let stripes =
            gltf.texture(64, |u, v| [0.7 + 0.3 * (50.0 * v).sin(), 0.6, 0.3 + 0.4 * u, 1.0]);
        let finish =
            json!({ "baseColorTexture": stripes, "metallicFactor": 0, "roughnessFactor": 0.7 });
        let glow = gltf.texture(4, |_, _| [0.1, 0.1, 0.1, 1.0]);
        let material = json!({ "pbrMetallicRoughness": finish, "emissiveTexture": glow, "emissiveFactor": [1, 1, 1] });
        gltf.object("pebble", &Shape::ball(48, 24, 0.12), material);
        gltf.object("chip", &Shape { uvs: vec![], ..Shape::ball(16, 8, 0.0) }, json!({}));
        gltf.json["nodes"][0]["translation"] = json!([100, 0, 0]);
        gltf.json["nodes"][1] =
            json!({ "mesh": 1, "translation": [101.3, 0, 0], "scale": [0.3, 0.3, 0.3] });
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("pebble.glb", gltf.glb());
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn put(&self, folder: &str, files: &Files) {
        files.iter().for_each(|(name, bytes)| self.write(&format!("{folder}/{name}"), bytes));
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lodsmith"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        finish(&mut self.command(line))
    }
}

pub fn finish(command: &mut Command) -> Run {
    Run::of(command.output().unwrap())
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// The files below a folder, by relative path.
pub type Files = BTreeMap<String, Vec<u8>>;

pub fn files(folder: &Path) -> Files {
    let mut all = Files::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            all.extend(
                files(&entry.path())
                    .into_iter()
                    .map(|(below, bytes)| (format!("{name}/{below}"), bytes)),
            );
        } else {
            all.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    all
}

/// The scene files in `scenes`.
pub fn showcases() -> impl Iterator<Item = PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("scenes");
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path())
}

/// A stored scene of a surface shader, with a target and a trace, and its bundle.
pub const PASSES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format1_passes");

/// A stored bundle of a surface shader, with two levels.
pub const STONE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format1_scene/bundle");
