//! Finds the assets that paths, globs and lists name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::options::BatchOptions;
use super::paths::{self, Glob, absolute, with_slashes};
use super::store::BUNDLE_SUFFIX;
use crate::asset::size_with_files;
use crate::bundle::{COMPARISON, MANIFEST};
use crate::error::{Error, Result};
use crate::scene::{File, is_scene_file, model_of};
use crate::text;

pub struct Source {
    /// By way of the path that was given.
    pub shown: String,
    pub path: PathBuf,
    /// Below the root.
    pub name: String,
    /// Why it cannot even be tried.
    pub fault: Option<String>,
}

pub struct Sources {
    /// By name.
    pub all: Vec<Source>,
    pub warnings: Vec<String>,
}

#[derive(Default)]
struct Finder {
    /// By absolute path: the path as it was given, and any fault.
    found: BTreeMap<PathBuf, (PathBuf, Option<String>)>,
    /// What holds all that the paths could name, so that it stays the same as assets come and go.
    root: Option<PathBuf>,
    output: PathBuf,
    warnings: Vec<String>,
}

impl Sources {
    pub fn find(paths: &[&Path], options: &BatchOptions, output: &Path) -> Result<Self> {
        let exclude = options.exclude.iter().map(|it| Glob::anywhere(it).map_err(Error::Options));
        let exclude: Vec<Glob> = exclude.collect::<Result<_>>()?;
        let mut finder = Finder { output: output.to_owned(), ..Finder::default() };
        for path in paths {
            finder.add(path).map_err(|why| Error::input(path, why))?;
        }
        options.lists.iter().try_for_each(|list| finder.add_list(list))?;
        let Finder { found, root, warnings, .. } = finder;
        let root = options.root.as_deref().map(absolute).or(root).unwrap_or_default();
        let mut all = Vec::new();
        for (path, (shown, fault)) in found {
            let name = path
                .strip_prefix(&root)
                .ok()
                .filter(|it| it.is_relative() && it.file_name().is_some());
            let name = name.ok_or_else(|| {
                Error::input(&shown, format!("is not below the root, {}", root.display()))
            })?;
            if !exclude.iter().any(|glob| glob.takes(name, &[&shown])) {
                let fault = fault.or(path
                    .to_str()
                    .is_none()
                    .then(|| "its path is not valid Unicode; rename it".to_owned()));
                all.push(Source {
                    shown: with_slashes(&shown),
                    name: with_slashes(name),
                    fault,
                    path,
                });
            }
        }
        all.sort_by(|a, b| a.name.cmp(&b.name));
        match &all[..] {
            [] => {
                let why =
                    warnings.first().map_or("none is named, or all are excluded", String::as_str);
                Err(Error::Options(format!("there is no asset to bake: {why}")))
            }
            [first, ..] if all.iter().all(|it| it.path.symlink_metadata().is_err()) => {
                Err(Error::input(Path::new(&first.shown), "there is no such file"))
            }
            _ => Ok(Self { all, warnings }),
        }
    }
}

impl Finder {
    /// A file, a folder or a glob. A file that is missing is an asset that will fail.
    fn add(&mut self, path: &Path) -> std::result::Result<(), String> {
        let exists = path.symlink_metadata().is_ok();
        let plain = PathBuf::from_iter(
            path.iter().take_while(|it| exists || !paths::is_glob(&it.to_string_lossy())),
        );
        let rest = path.strip_prefix(&plain).unwrap_or(path);
        let glob = rest.iter().next().map(|_| Glob::new(&with_slashes(rest))).transpose()?;
        if glob.is_some() || path.is_dir() {
            self.cover(&plain);
            if self.walk(&plain, glob.as_ref()) == 0 {
                self.warnings
                    .push(format!("{} holds no .gltf, .glb or scene file", path.display()));
            }
        } else if is_model(path) || is_scene_file(path) {
            self.cover(path.parent().unwrap_or(path));
            self.found.insert(absolute(path), (path.to_owned(), None));
        } else if exists {
            return Err("is not a .gltf, a .glb or a scene .toml; for a file of paths, use --list"
                .to_owned());
        } else {
            return Err("there is no such file or folder".to_owned());
        }
        Ok(())
    }

    fn add_list(&mut self, list: &Path) -> Result<()> {
        let bytes = std::fs::read(list).map_err(Error::unreadable(list))?;
        // A pipe has no folder to speak of.
        let folder = list
            .parent()
            .filter(|_| list.is_file() && !list.starts_with("/dev"))
            .unwrap_or(Path::new(""));
        let (text, mut offset) = (text::decode(&bytes), 0);
        for line in text.split_inclusive('\n') {
            let entry = line.trim().trim_matches('"');
            if !entry.is_empty() && !line.trim_start().starts_with('#') {
                let path = Some(folder.join(entry)).filter(|it| it.exists());
                let path = path.unwrap_or_else(|| folder.join(entry.replace('\\', "/")));
                self.add(&path).map_err(|why| Error::input(list, text::at(&text, offset, why)))?;
            }
            offset += line.len();
        }
        Ok(())
    }

    fn cover(&mut self, folder: &Path) {
        let folder = absolute(folder);
        self.root =
            Some(self.root.as_ref().map_or(folder.clone(), |root| paths::common(root, &folder)));
    }

    /// Returns how many assets it met.
    fn walk(&mut self, folder: &Path, glob: Option<&Glob>) -> usize {
        let start = absolute(folder);
        let below = |path: &Path| path.strip_prefix(&start).unwrap_or(path).to_owned();
        let is_open = |entry: &DirEntry| {
            let path = entry.path();
            let is_skipped = || {
                is_hidden(path)
                    || entry.file_type().is_dir() && (path == self.output || is_result(path))
            };
            entry.depth() == 0 || !is_skipped() && glob.is_none_or(|it| it.reaches(&below(path)))
        };
        let mut met = 0;
        for entry in WalkDir::new(&start)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(is_open)
        {
            let (path, fault) = match &entry {
                Ok(it) if !it.file_type().is_dir() && is_asset(it.path()) => (it.path(), None),
                Ok(_) => continue,
                // A folder that cannot be read may hold assets, and a broken link may be one.
                Err(error) => match error.path().zip(error.io_error()) {
                    Some((path, why))
                        if path != start
                            && !is_hidden(path)
                            && (path.is_dir() || is_model(path)) =>
                    {
                        (path, Some(format!("cannot read it: {why}")))
                    }
                    _ => continue,
                },
            };
            if glob.is_none_or(|it| {
                it.matches(&below(path)) || path.is_dir() && it.reaches(&below(path))
            }) {
                self.found.insert(path.to_owned(), (folder.join(below(path)), fault));
                met += 1;
            }
        }
        met
    }
}

fn is_model(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("glb") || it.eq_ignore_ascii_case("gltf"))
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."))
}

/// Other TOML files are common. A scene is known by a line that names a model, even if the rest is broken.
fn is_asset(path: &Path) -> bool {
    let names_model = |line: &str| {
        let (key, value) = line.split_once('=').unwrap_or_default();
        key.trim().trim_matches(['"', '\'']) == "model" && value.to_lowercase().contains(".gl")
    };
    is_model(path)
        || is_scene_file(path) && File::read(path).is_ok_and(|it| it.text.lines().any(names_model))
}

/// Whether lodsmith wrote a folder, so that the `model.glb` in it is no asset.
fn is_result(folder: &Path) -> bool {
    let source = folder.to_str().and_then(|it| it.strip_suffix(BUNDLE_SUFFIX)).map(Path::new);
    source.is_some_and(|it| is_model(it) || is_scene_file(it))
        || [MANIFEST, COMPARISON].iter().any(|index| crate::bundle::is_ours(&folder.join(index)))
}

/// The bytes of an asset's model, with its buffers and images.
pub fn size(path: &Path) -> u64 {
    let model = is_scene_file(path).then(|| model_of(&File::read(path).ok()?).ok()?).flatten();
    size_with_files(model.as_deref().unwrap_or(path))
}
