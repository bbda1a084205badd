//! A batch's folder: where each thing is, its locks, and writing whole files.
//!
//! Locks are the system's, on files that are never removed, so they end with their process.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::bundle::{is_ours, write_by_way_of};
use crate::error::{Error, Result};
use crate::report::is_library_page;

/// With the asset's own extension before it, so that `rock.glb`, `rock.toml` and a folder `rock` stay apart.
pub const BUNDLE_SUFFIX: &str = ".lod";
pub const SUMMARY: &str = "batch.json";
pub const PAGE: &str = "index.html";
const STATE: &str = ".lodsmith";

pub struct Store {
    pub folder: PathBuf,
}

/// The places of one asset.
pub struct Shelf {
    pub bundle: PathBuf,
    /// Stands for its name, which may be long or deep.
    pub tag: String,
    pub record: PathBuf,
    pub chains: PathBuf,
    pub lock: PathBuf,
}

impl Store {
    /// Makes the folder if need be. Other files may be in it, but not under a batch's names.
    pub fn open(folder: &Path) -> Result<Self> {
        let store = Self { folder: folder.to_owned() };
        if folder.ancestors().find(|it| it.exists()).is_some_and(|it| !it.is_dir()) {
            return Err(Error::destination(folder, "is not a folder, nor can one be made there"));
        }
        // Once a batch has run here, they are its own however damaged.
        let kinds = [(SUMMARY, is_ours as fn(&Path) -> bool), (PAGE, is_library_page)];
        let paths = kinds.into_iter().map(|(name, is_ours)| (folder.join(name), is_ours));
        let mut foreign = paths.filter(|(path, is_ours)| path.exists() && !is_ours(path));
        if !folder.join(STATE).is_dir()
            && let Some((ref path, _)) = foreign.next()
        {
            return Err(Error::destination(
                path,
                "is not a batch's, and one needs its name; move it, or name another folder",
            ));
        }
        store.lock().map(|_| store)
    }

    pub fn state(&self, name: &str) -> PathBuf {
        self.folder.join(STATE).join(name)
    }

    pub fn shelf(&self, name: &str) -> Shelf {
        let tag = blake3::hash(name.as_bytes()).to_hex()[..32].to_owned();
        Shelf {
            bundle: self.folder.join(bundle_of(name)),
            record: self.state("records").join(&tag),
            chains: self.state("chains").join(&tag),
            lock: self.state("locks").join(&tag),
            tag,
        }
    }

    /// For what all assets share. It waits for its turn, which lasts until the file is dropped.
    pub fn lock(&self) -> Result<File> {
        let path = self.state("lock");
        lock_file(&path).and_then(|file| file.lock().map(|()| file)).map_err(Error::write(&path))
    }
}

pub fn bundle_of(name: &str) -> String {
    format!("{name}{BUNDLE_SUFFIX}")
}

/// `None` if another process holds it.
pub fn try_lock(path: &Path) -> Result<Option<File>> {
    let file = lock_file(path).map_err(Error::write(path))?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(Error::write(path)(error)),
    }
}

fn lock_file(path: &Path) -> io::Result<File> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::options().create(true).append(true).open(path)
}

/// Replaces a file in one step. The caller holds a lock for it, so the draft can have a fixed name, and
/// one that a kill has left goes with the next.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let draft =
        path.with_file_name(format!("{STATE}-{}", path.file_name().unwrap_or_default().display()));
    write_by_way_of(&draft, path, bytes).map_err(Error::write(path))
}

/// One line. It fails for a path that is not Unicode.
pub fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value)
        .map(|text| text + "\n")
        .map_err(|error| Error::Options(error.to_string()))
}
