//! What is kept of each bake, so that the next can be skipped or shortened. Only content counts: no time,
//! and no absolute path, so a library and its output can be checked out anew or moved.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use blake3::Hash;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::paths::{absolute, relative};
use super::store::{Shelf, Store, replace};
use super::task::{Summary, TOOL, Task};
use crate::asset::{Read, open_file, read_file};
use crate::error::{Error, Result};

type Digest = [u8; blake3::OUT_LEN];

/// Of one bundle.
#[derive(Serialize, Deserialize)]
pub struct Record {
    /// Of the options. The file's checksum covers the tool.
    key: Digest,
    /// From the asset's folder. One without a digest must be absent.
    inputs: Vec<(PathBuf, Option<Digest>)>,
    outputs: Vec<(PathBuf, Digest)>,
    summary: Summary,
}

/// Those of the inputs so far, as many assets may share a large one.
#[derive(Default)]
pub struct Digests(Mutex<HashMap<PathBuf, Option<Digest>>>);

impl Digests {
    fn of(&self, path: &Path) -> Option<Digest> {
        let (real, all) =
            (path.canonicalize().ok()?, || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let known = all().get(&real).copied();
        let digest = known.unwrap_or_else(|| digest(&real));
        all().insert(real, digest);
        digest
    }
}

fn digest(path: &Path) -> Option<Digest> {
    Some(blake3::Hasher::new().update_reader(open_file(path).ok()?).ok()?.finalize().into())
}

fn key(task: &Task) -> Digest {
    let options = task.options.with_paths(|path| relative(task.folder(), path));
    blake3::hash(format!("{options:?}").as_bytes()).into()
}

/// That of the task's bundle, if it is whole and baking would give the same.
pub fn fresh(store: &Store, task: &Task, digests: &Digests) -> Option<Summary> {
    let shelf = store.shelf(&task.name);
    let Record { inputs, outputs, summary, .. } =
        load::<Record>(&shelf.record, "").filter(|it| it.key == key(task))?;
    let is_same =
        |(path, wanted): &(PathBuf, Option<Digest>)| match (task.folder().join(path), wanted) {
            (path, None) => !path.exists(),
            (path, _) => digests.of(&path) == *wanted,
        };
    let is_whole =
        |(name, wanted): &(PathBuf, Digest)| digest(&shelf.bundle.join(name)) == Some(*wanted);
    (inputs.iter().all(is_same) && outputs.iter().all(is_whole)).then_some(summary)
}

impl Record {
    pub fn new(
        task: &Task,
        reads: &[Read],
        files: &BTreeMap<String, Vec<u8>>,
        summary: Summary,
    ) -> Self {
        let real = task.folder().canonicalize().unwrap_or_else(|_| task.folder().to_owned());
        // A `..` leads out of the real folder, and not out of a link to it.
        let from_folder = |path: &Path| {
            path.strip_prefix(task.folder())
                .map_or_else(|_| relative(&real, &absolute(path)), Path::to_owned)
        };
        Self {
            key: key(task),
            inputs: reads
                .iter()
                .map(|it| (from_folder(&it.path), it.digest.map(Digest::from)))
                .collect(),
            outputs: files
                .iter()
                .map(|(name, bytes)| (name.into(), blake3::hash(bytes).into()))
                .collect(),
            summary,
        }
    }

    /// The files that an earlier batch wrote to a bundle, as far as is known, if one did.
    pub fn files(shelf: &Shelf) -> Option<BTreeSet<PathBuf>> {
        let outputs = load::<Self>(&shelf.record, "").into_iter().flat_map(|it| it.outputs);
        shelf.record.exists().then(|| outputs.map(|(name, _)| name).collect())
    }
}

/// Writes a value, compressed, behind a checksum of it and its `key`.
pub fn save(path: &Path, key: &str, value: &impl Serialize) -> Result<()> {
    let plain = postcard::to_allocvec(value)
        .map_err(|error| Error::write(path)(std::io::Error::other(error.to_string())))?;
    let packed = miniz_oxide::deflate::compress_to_vec(&plain, 1);
    replace(path, &[checksum(key, &packed).as_bytes(), &packed[..]].concat())
}

/// `None` if it is missing, damaged, or of another key or tool.
pub fn load<T: DeserializeOwned>(path: &Path, key: &str) -> Option<T> {
    let bytes = read_file(path).ok()?;
    let (_, packed) = bytes
        .split_first_chunk()
        .filter(|(sum, packed)| checksum(key, packed) == **sum as Digest)?;
    postcard::from_bytes(&miniz_oxide::inflate::decompress_to_vec(packed).ok()?).ok()
}

fn checksum(key: &str, bytes: &[u8]) -> Hash {
    blake3::Hasher::new()
        .update(TOOL.as_bytes())
        .update(blake3::hash(key.as_bytes()).as_bytes())
        .update(bytes)
        .finalize()
}
