//! Puts a folder of results on disk whole or not at all, and never over something that lodsmith did not make.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{COMPARISON, MANIFEST, MODEL, PARTITION, PREVIEW, SHADERS, SPECIALIZED};
use crate::asset::read_file;
use crate::error::{Error, Result};

/// Scratch files and folders sit beside their targets under this name, so that a rename is atomic.
const SCRATCH: &str = ".lodsmith-";

/// Where the earlier result waits in a scratch folder.
const OLD: &str = "old";

/// A folder that a result may be written to: new, empty, or an earlier result of the same kind.
pub struct Destination {
    folder: PathBuf,
    /// The JSON file by which that kind is known.
    index: &'static str,
    /// The earlier result's files, where the caller knows them and that file need not say.
    known: Option<BTreeSet<PathBuf>>,
    /// What the name of its scratch folder ends with, where the caller holds a lock for it.
    tag: Option<String>,
}

impl Destination {
    /// Checks the folder without changing anything, so that a bake can fail before its work.
    pub fn new(folder: &Path, index: &'static str) -> Result<Self> {
        let destination = Self::at(folder, index)?;
        destination.foreign_files()?;
        let existing = destination.folder.ancestors().skip(1).find(|it| it.exists());
        let Some(parent) = existing.filter(|it| it.is_dir()) else {
            return Err(Error::destination(
                folder,
                "cannot be made: what would hold it is not a folder",
            ));
        };
        scratch().tempdir_in(parent).map_err(Error::write(folder))?;
        Ok(destination)
    }

    /// For a bundle that nothing else writes to meanwhile. It clears up after an earlier writer with the same
    /// `tag` that was killed. With `known` files, the folder is taken for a bundle however damaged it is.
    pub fn locked(folder: &Path, tag: &str, known: Option<BTreeSet<PathBuf>>) -> Result<Self> {
        let destination = Self { known, tag: Some(tag.to_owned()), ..Self::at(folder, MANIFEST)? };
        let left = destination.folder.with_file_name(format!("{SCRATCH}{tag}"));
        if left.join(OLD).exists() && !destination.folder.exists() {
            fs::rename(left.join(OLD), &destination.folder).map_err(Error::write(folder))?;
        }
        if left.exists() {
            fs::remove_dir_all(&left).map_err(Error::write(&left))?;
        }
        destination.foreign_files()?;
        Ok(destination)
    }

    fn at(folder: &Path, index: &'static str) -> Result<Self> {
        let real = folder.canonicalize().or_else(|_| std::path::absolute(folder));
        let folder = real.map_err(|error| Error::destination(folder, error))?;
        Ok(Self { folder, index, known: None, tag: None })
    }

    /// Builds the new folder beside the old, with any files that the user keeps in it, and swaps.
    pub fn write(&self, files: &BTreeMap<String, Vec<u8>>) -> Result<()> {
        let mut foreign = self.foreign_files()?;
        if self.known.is_some() {
            foreign.retain(|path| !files.keys().any(|name| path == Path::new(name)));
        }
        if let Some((name, _)) = files.iter().find(|(name, _)| foreign.contains(Path::new(name))) {
            let message = format!(
                "is not part of the {} there, and the new one needs its name; move it away",
                self.kind()
            );
            return Err(Error::destination(&self.folder.join(name), message));
        }
        let parent = self.folder.parent().unwrap_or(&self.folder);
        let write = || {
            fs::create_dir_all(parent)?;
            let scratch = match &self.tag {
                Some(tag) => scratch().rand_bytes(0).suffix(tag).tempdir_in(parent)?,
                None => scratch().tempdir_in(parent)?,
            };
            let new = scratch.path().join("new");
            for (name, bytes) in files {
                write_synced(new.join(name), bytes)?;
            }
            for name in &foreign {
                carry_over(&self.folder.join(name), &with_parents(new.join(name))?)?;
            }
            if !self.folder.exists() {
                return fs::rename(&new, &self.folder);
            }
            fs::set_permissions(&new, self.folder.metadata()?.permissions())?;
            exchange(&new, &self.folder).or_else(|_| replace(scratch, &new, &self.folder))
        };
        write().map_err(Error::write(&self.folder))
    }

    fn kind(&self) -> &'static str {
        match self.index {
            MANIFEST => "bundle",
            COMPARISON => "comparison",
            SHADERS => "shader export",
            SPECIALIZED => "specialisation",
            PARTITION => "partition",
            _ => "shader chain",
        }
    }

    /// What the folder holds that is not its result's: files, links and empty folders.
    fn foreign_files(&self) -> Result<BTreeSet<PathBuf>> {
        if fs::symlink_metadata(&self.folder).is_err() {
            return Ok(BTreeSet::new());
        }
        let kind = self.kind();
        let refuse = |what: &str| {
            Err(Error::destination(
                &self.folder,
                format!("{what}; name a new or empty folder, or an earlier {kind}"),
            ))
        };
        if !self.folder.is_dir() {
            return refuse("is not a folder");
        }
        let owned =
            [owned_files(&self.folder, self.index), self.known.clone()].into_iter().flatten();
        let Some(owned) = owned.reduce(|a, b| &a | &b) else {
            if self.folder.read_dir().map_err(Error::write(&self.folder))?.next().is_none() {
                return Ok(BTreeSet::new());
            }
            return refuse(&format!("holds files and is not a {kind}"));
        };
        let mut found = BTreeSet::new();
        leaves(&self.folder, Path::new(""), &mut found).map_err(Error::write(&self.folder))?;
        Ok(&found - &owned)
    }
}

/// Whether lodsmith wrote a JSON file.
pub fn is_ours(index: &Path) -> bool {
    read_index(index).is_some()
}

fn read_index(path: &Path) -> Option<serde_json::Value> {
    let json: serde_json::Value =
        serde_json::from_str(&crate::text::decode(&read_file(path).ok()?)).ok()?;
    json["generator"].as_str()?.starts_with("lodsmith").then_some(json)
}

/// The files of the result in a folder, of whatever format version; `None` if there is none.
fn owned_files(folder: &Path, index: &str) -> Option<BTreeSet<PathBuf>> {
    let json = read_index(&folder.join(index))?;
    let levels = json["levels"].as_array().into_iter().flatten();
    let lists = levels
        .map(|level| &level["shaders"])
        .chain([&json["files"]])
        .filter_map(|list| list.as_array());
    let fixed = [MODEL, PREVIEW].into_iter().filter(|_| index == MANIFEST);
    Some(
        lists
            .flatten()
            .filter_map(|path| path.as_str())
            .chain(fixed)
            .chain([index])
            .map(PathBuf::from)
            .collect(),
    )
}

fn leaves(root: &Path, below: &Path, found: &mut BTreeSet<PathBuf>) -> io::Result<()> {
    for entry in root.join(below).read_dir()? {
        let entry = entry?;
        let name = below.join(entry.file_name());
        if entry.file_type()?.is_dir() && entry.path().read_dir()?.next().is_some() {
            leaves(root, &name, found)?;
        } else {
            found.insert(name);
        }
    }
    Ok(())
}

pub(super) fn scratch<'a>() -> tempfile::Builder<'static, 'a> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(SCRATCH);
    builder
}

pub(super) fn with_parents(path: PathBuf) -> io::Result<PathBuf> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    Ok(path)
}

pub(super) fn write_synced(path: PathBuf, bytes: &[u8]) -> io::Result<()> {
    let mut file = fs::File::create(with_parents(path)?)?;
    file.write_all(bytes)?;
    file.sync_all()
}

/// Puts a file in the new folder too, without taking it from the old.
fn carry_over(from: &Path, to: &Path) -> io::Result<()> {
    if fs::symlink_metadata(from)?.is_dir() {
        return fs::create_dir_all(to);
    }
    fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop))
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
fn exchange(a: &Path, b: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, a, CWD, b, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Two renames, where the file system cannot swap. Between them the old folder is whole, in
/// `scratch`, and it stays there if it cannot be put back.
fn replace(mut scratch: tempfile::TempDir, new: &Path, folder: &Path) -> io::Result<()> {
    let old = scratch.path().join(OLD);
    fs::rename(folder, &old)?;
    fs::rename(new, folder)
        .inspect_err(|_| scratch.disable_cleanup(fs::rename(&old, folder).is_err()))
}
