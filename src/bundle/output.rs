//! Puts results on disk whole or not at all, and never over something that lodsmith did not make.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{COMPARISON, MANIFEST, MODEL, PARTITION, PREVIEW, SHADERS, SPECIALIZED};
use crate::asset::{is_export, read_file};
use crate::error::{Error, Result};

/// Scratch files and folders sit beside their targets under this name, so that a rename is atomic.
const SCRATCH: &str = ".lodsmith-";

/// A folder that a result may be written to: new, empty, or an earlier result of the same kind.
pub struct Destination {
    folder: PathBuf,
    /// The JSON file by which that kind is known.
    index: &'static str,
}

impl Destination {
    /// Checks the folder without changing anything, so that a bake can fail before its work.
    pub fn new(folder: &Path, index: &'static str) -> Result<Self> {
        let real = folder.canonicalize().or_else(|_| std::path::absolute(folder));
        let destination =
            Self { folder: real.map_err(|error| Error::destination(folder, error))?, index };
        destination.foreign_files()?;
        let existing = destination.folder.ancestors().skip(1).find(|it| it.exists());
        match existing {
            Some(parent) if parent.is_dir() => {
                scratch().tempdir_in(parent).map_err(Error::write(folder))?
            }
            _ => {
                return Err(Error::destination(
                    folder,
                    "cannot be made: what would hold it is not a folder",
                ));
            }
        };
        Ok(destination)
    }

    /// Builds the new folder beside the old, with any files that the user keeps in it, and swaps.
    pub fn write(&self, files: &BTreeMap<String, Vec<u8>>) -> Result<()> {
        let foreign = self.foreign_files()?;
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
            let scratch = scratch().tempdir_in(parent)?;
            let new = scratch.path().join("new");
            for (name, bytes) in files {
                let mut file = fs::File::create(with_parents(new.join(name))?)?;
                file.write_all(bytes)?;
                file.sync_all()?;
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
        let Some(owned) = owned_files(&self.folder, self.index) else {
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

/// The files of the result in a folder, of whatever format version; `None` if there is none.
fn owned_files(folder: &Path, index: &str) -> Option<BTreeSet<PathBuf>> {
    let text = read_file(&folder.join(index)).ok()?;
    let json: serde_json::Value =
        serde_json::from_slice(text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&text)).ok()?;
    json["generator"].as_str().filter(|generator| generator.starts_with("lodsmith"))?;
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

fn scratch() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(SCRATCH);
    builder
}

fn with_parents(path: PathBuf) -> io::Result<PathBuf> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    Ok(path)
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
    let old = scratch.path().join("old");
    fs::rename(folder, &old)?;
    fs::rename(new, folder)
        .inspect_err(|_| scratch.disable_cleanup(fs::rename(&old, folder).is_err()))
}

/// A result that is a single file.
#[derive(Clone, Copy)]
pub enum FileKind {
    Glb,
    Profile,
}

impl FileKind {
    pub const PROFILE_HEADING: &str = "# A cost profile, measured by lodsmith calibrate.\n";

    fn extension(self) -> &'static str {
        match self {
            Self::Glb => "glb",
            Self::Profile => "toml",
        }
    }

    fn is_ours(self, bytes: &[u8]) -> bool {
        match self {
            Self::Glb => is_export(bytes),
            Self::Profile => crate::text::decode(bytes).starts_with(Self::PROFILE_HEADING),
        }
    }
}

/// A file may replace one of its kind that lodsmith wrote, and anything else only if `force`.
pub fn check_file(path: &Path, kind: FileKind, force: bool) -> Result<()> {
    if path.is_dir() {
        return Err(Error::destination(
            path,
            format!("is a folder; name a .{} file", kind.extension()),
        ));
    }
    if path.exists()
        && !force
        && !read_file(path).is_ok_and(|old| old.is_empty() || kind.is_ours(&old))
    {
        return Err(Error::destination(
            path,
            "exists and lodsmith did not write it; name another file, or pass --force",
        ));
    }
    Ok(())
}

pub fn write_file(path: &Path, bytes: &[u8], kind: FileKind, force: bool) -> Result<()> {
    check_file(path, kind, force)?;
    let write = || {
        let target = with_parents(std::path::absolute(path)?)?;
        let scratch = scratch().tempdir_in(target.parent().unwrap_or(&target))?;
        let new = scratch.path().join("new");
        fs::write(&new, bytes)?;
        fs::rename(new, target)
    };
    write().map_err(Error::write(path))
}
