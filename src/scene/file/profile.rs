//! Cost profiles as TOML files.

use std::path::Path;

use super::item::{File, Item};
use crate::error::{Error, Result};
use crate::scene::CostProfile;
use crate::text;

impl CostProfile {
    /// Reads a file such as [`calibrate`](crate::calibrate()) writes, or takes a shipped profile by
    /// its name: `desktop`, `mobile` or `software`. A weight that a file omits is the desktop's.
    ///
    /// # Errors
    ///
    /// If there is no such file or name, or the file is not a profile.
    pub fn load(name_or_file: impl AsRef<Path>) -> Result<Self> {
        let path = name_or_file.as_ref();
        let name = path.to_string_lossy();
        match Self::named(&name) {
            Some(profile) => Ok(profile),
            None if path.extension().is_none() && !path.exists() => {
                let known = Self::shipped().map(|it| it.name);
                Err(Error::Options(text::unknown("cost profile", &name, known)))
            }
            None => File::read(path)?.parse("the profile", read),
        }
    }

    fn named(name: &str) -> Option<Self> {
        Self::shipped().into_iter().find(|it| it.name.eq_ignore_ascii_case(name.trim()))
    }

    /// The one that a scene file names.
    pub(super) fn of(item: Item) -> Result<Self> {
        match (Self::named(item.text()?), item.path()?) {
            (Some(profile), _) => Ok(profile),
            (None, path) if path.exists() => Self::load(path),
            (None, path) => Err(item.fault(format!(
                "the profile must be desktop, mobile, software or a file, and there is no {}",
                path.display()
            ))),
        }
    }

    pub(crate) fn to_toml(&self) -> String {
        // JSON's strings are TOML's too.
        let (name, mut copy) = (serde_json::Value::from(self.name.as_str()), self.clone());
        let weights = copy.numbers().map(|(key, weight)| format!("{key} = {weight:?}\n"));
        format!("name = {name}\nblock = {:?}\n{}", self.block, weights.concat())
    }
}

fn read(table: Item) -> Result<CostProfile> {
    let stem = table.file.path.file_stem().unwrap_or_default().to_string_lossy();
    let mut profile = CostProfile { name: stem.into_owned(), ..CostProfile::desktop() };
    let keys = profile.numbers().map(|(key, _)| key);
    let entries = table.entries()?;
    if entries.is_empty() {
        return Err(Error::input(
            &table.file.path,
            "holds no weights; `lodsmith calibrate` writes a profile",
        ));
    }
    for item in entries {
        match (item.key, keys.iter().position(|&key| key == item.key)) {
            (_, Some(at)) => *profile.numbers()[at].1 = item.number()?,
            ("name", _) => profile.name = item.text()?.to_owned(),
            ("block", _) => profile.block = item.size()?,
            (key, _) => {
                return Err(item.fault(text::unknown(
                    "key",
                    key,
                    keys.iter().chain(&["name", "block"]),
                )));
            }
        }
        profile.check().map_err(|message| item.fault(message))?;
    }
    Ok(profile)
}
