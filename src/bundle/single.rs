//! Puts a result that is one file on disk, whole or not at all.

use std::path::Path;
use std::{fs, io};

use super::MANIFEST;
use super::output::{scratch, with_parents, write_synced};
use crate::asset::{is_export, read_file};
use crate::error::{Error, Result};

/// A result that is a single file.
#[derive(Clone, Copy)]
pub enum FileKind {
    Glb,
    Profile,
    Depfile,
}

impl FileKind {
    pub const PROFILE_HEADING: &str = "# A cost profile, measured by lodsmith calibrate.\n";

    fn extension(self) -> &'static str {
        match self {
            Self::Glb => "glb",
            Self::Profile => "toml",
            Self::Depfile => "d",
        }
    }

    fn is_ours(self, bytes: &[u8]) -> bool {
        match self {
            Self::Glb => is_export(bytes),
            Self::Depfile => crate::text::decode(bytes)
                .split_once(": ")
                .is_some_and(|(target, _)| target.ends_with(MANIFEST) && !target.contains('\n')),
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
        let remedy = if matches!(kind, FileKind::Depfile) { "" } else { ", or pass --force" };
        return Err(Error::destination(
            path,
            format!("exists and lodsmith did not write it; name another file{remedy}"),
        ));
    }
    Ok(())
}

pub fn write_file(path: &Path, bytes: &[u8], kind: FileKind, force: bool) -> Result<()> {
    check_file(path, kind, force)?;
    let write = || {
        let target = with_parents(std::path::absolute(path)?)?;
        let scratch = scratch().tempdir_in(target.parent().unwrap_or(&target))?;
        write_by_way_of(&scratch.path().join("new"), &target, bytes)
    };
    write().map_err(Error::write(path))
}

/// Writes a `draft` on the same file system, and renames it.
pub fn write_by_way_of(draft: &Path, path: &Path, bytes: &[u8]) -> io::Result<()> {
    let written = write_synced(draft.to_owned(), bytes).and_then(|()| fs::rename(draft, path));
    written.inspect_err(|_| drop(fs::remove_file(draft)))
}
