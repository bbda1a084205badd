//! A rule for Make and Ninja, by which a bundle's manifest depends on all that its bake read.

use std::path::{Component, Path, PathBuf};

use super::options::BakeOptions;
use crate::asset::Read;
use crate::bundle::{FileKind, MANIFEST, check_file, write_file};
use crate::error::{Error, Result};

pub struct Depfile<'a> {
    path: &'a Path,
    text: String,
}

impl<'a> Depfile<'a> {
    /// `None` if none is asked for. It writes nothing, so that a bake can fail before its work.
    pub fn new(options: &'a BakeOptions, output: &Path, reads: &[Read]) -> Result<Option<Self>> {
        let Some(path) = &options.depfile else { return Ok(None) };
        check_file(path, FileKind::Depfile, false)?;
        let read = reads.iter().filter(|it| it.digest.is_some()).map(|it| &it.path);
        let mut files: Vec<String> =
            read.chain(&options.depends_on).map(|it| escaped(it)).collect::<Result<_>>()?;
        files[1..].sort();
        files.dedup();
        let mut text = format!("{}: {}\n", escaped(&output.join(MANIFEST))?, files.join(" \\\n  "));
        // With an empty rule for it, a file that has gone does not stop Make. In a target, `%` is a pattern.
        text.extend(
            files[1..].iter().filter(|it| !it.contains(['%', '='])).map(|it| format!("\n{it}:\n")),
        );
        Ok(Some(Self { path, text }))
    }

    pub fn write(self) -> Result<()> {
        write_file(self.path, self.text.as_bytes(), FileKind::Depfile, false)
    }
}

fn escaped(path: &Path) -> Result<String> {
    let plain = PathBuf::from_iter(path.components().filter(|it| *it != Component::CurDir));
    let name = plain.to_str().map(|it| it.replace(std::path::MAIN_SEPARATOR, "/"));
    let name = name
        .filter(|it| !it.contains(|letter: char| letter.is_control() || ";|\\".contains(letter)));
    let name =
        name.ok_or_else(|| Error::input(path, "has a name that a depfile cannot hold; rename it"))?;
    Ok(name.replace('$', "$$").replace(' ', "\\ ").replace('#', "\\#").replace(':', "\\:"))
}
