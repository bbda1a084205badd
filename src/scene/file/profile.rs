//! Cost profiles as TOML files.

use std::path::Path;

use super::item::{Item, Shipped};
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
        Self::find(name_or_file.as_ref())
    }

    pub(crate) fn to_toml(&self) -> String {
        // JSON's strings are TOML's too.
        let (name, mut copy) = (serde_json::Value::from(self.name.as_str()), self.clone());
        let weights = copy.numbers().map(|(key, weight)| format!("{key} = {weight:?}\n"));
        format!("name = {name}\nblock = {:?}\n{}", self.block, weights.concat())
    }
}

impl Shipped for CostProfile {
    const KIND: &str = "cost profile";

    fn all() -> Vec<(String, Self)> {
        Self::shipped().map(|it| (it.name.clone(), it)).into()
    }

    fn read(table: Item) -> Result<Self> {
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
}
