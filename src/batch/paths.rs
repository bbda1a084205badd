//! Paths and globs, by their text. Links are left as they are, so that the output mirrors what users see.

use std::path::{Component, Path, PathBuf};

use glob::{MatchOptions, Pattern};

/// With no `.` or `..` in it.
pub fn absolute(path: &Path) -> PathBuf {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    whole.components().fold(PathBuf::new(), |mut so_far, part| {
        if part != Component::ParentDir {
            return so_far.join(part);
        }
        if so_far.is_symlink() {
            so_far = so_far.canonicalize().unwrap_or(so_far);
        }
        so_far.pop();
        so_far
    })
}

/// The longest start of both.
pub fn common(a: &Path, b: &Path) -> PathBuf {
    a.components().zip(b.components()).take_while(|(a, b)| a == b).map(|(a, _)| a).collect()
}

/// The way from a folder to a path, both absolute. Between two drives that is the path itself.
pub fn relative(folder: &Path, path: &Path) -> PathBuf {
    let shared = common(folder, path).components().count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(path.components().skip(shared)).collect()
}

pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

pub fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Chooses files, and folders with all that they hold. `*` stays within a folder, and `**` does not.
pub struct Glob {
    pub text: String,
    pattern: Pattern,
}

impl Glob {
    /// One without a slash matches a name at any depth.
    pub fn anywhere(text: &str) -> Result<Self, String> {
        let text = text.trim().replace('\\', "/");
        let start = if text.trim_end_matches('/').contains('/') { "" } else { "**/" };
        Ok(Self {
            text: text.clone(),
            ..Self::new(&format!("{start}{}", text.trim_start_matches("./")))?
        })
    }

    pub fn new(text: &str) -> Result<Self, String> {
        let pattern = Pattern::new(text.trim_end_matches('/'))
            .map_err(|error| format!("`{text}` is not a valid glob: {}", error.msg))?;
        Ok(Self { text: text.to_owned(), pattern })
    }

    pub fn matches(&self, path: &Path) -> bool {
        let how = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        // A name such as `rock[2].glb` also stands for itself.
        let is_it = |it: &Path| {
            it.ends_with(&self.text) && !self.text.contains('/') || it == Path::new(&self.text)
        };
        let mut candidates = path.ancestors().filter(|it| it.file_name().is_some());
        candidates.any(|it| is_it(it) || self.pattern.matches_with(&with_slashes(it), how))
    }

    /// Whether it matches an asset's name below the root, or one of its other `paths`. A glob without a slash is
    /// for the name alone, or that of a folder above the root would take all.
    pub fn takes(&self, name: &Path, paths: &[&Path]) -> bool {
        self.matches(name)
            || self.text.trim_end_matches('/').contains('/')
                && paths.iter().any(|it| self.matches(it))
    }

    /// Whether a folder could hold a match.
    pub fn reaches(&self, folder: &Path) -> bool {
        let parts = self.pattern.as_str().split('/').take_while(|&part| part != "**");
        parts.zip(folder).all(|(part, name)| {
            Pattern::new(part).is_ok_and(|it| it.matches(&name.to_string_lossy()))
        })
    }
}

#[test]
fn a_glob_takes_files_and_whole_folders() {
    let takes = |glob, path| Glob::anywhere(glob).unwrap().matches(Path::new(path));
    assert!(takes("*.glb", "a/b/c.glb") && takes("b", "a/b/c.glb") && takes("./a/*/", "a/b/c.glb"));
    assert!(
        takes("a/**/c.glb", "a/c.glb")
            && takes("a\\b", "a/b/c.glb")
            && takes("c[2].glb", "../a/c[2].glb")
    );
    assert!(
        !takes("a/*.glb", "a/b/c.glb") && !takes("b/c.glb", "a/b/c.glb") && !takes("c", "a/c.glb")
    );
    assert_eq!(relative(Path::new("/a/b"), Path::new("/a/c/d")), Path::new("../c/d"));
}
