//! Targets as TOML files.

use std::path::Path;

use super::item::{Item, Shipped};
use crate::error::{Error, Result};
use crate::shader::Target;
use crate::text::within;

impl Target {
    /// Reads a file of limits, or takes a shipped target by its name: `webgl2` or `webgpu`. A limit
    /// that a file omits is WebGPU's, except that `target_bytes` then has none.
    ///
    /// # Errors
    ///
    /// If there is no such file or name, or the file is not a target.
    pub fn load(name_or_file: impl AsRef<Path>) -> Result<Self> {
        Self::find(name_or_file.as_ref())
    }

    pub(crate) fn check(&self) -> std::result::Result<(), String> {
        let limits = [
            ("textures", self.textures, 1),
            ("samplers", self.samplers, 0),
            ("uniform_vectors", self.uniform_vectors, 0),
            ("varyings", self.varyings, 0),
            ("operations", self.operations.unwrap_or(1), 1),
            ("render_targets", self.render_targets, 1),
            ("target_bytes", self.target_bytes.unwrap_or(16), 16),
        ];
        limits.into_iter().try_for_each(|(key, limit, least)| {
            within(&format!("the limit `{key}`"), limit as f64, least.into(), u32::MAX.into())
        })
    }
}

impl Shipped for Target {
    const KIND: &str = "target";

    fn all() -> Vec<(String, Self)> {
        [Self::webgl2(), Self::webgpu()].map(|it| (it.name.clone(), it)).into()
    }

    fn read(table: Item) -> Result<Self> {
        table.keys([
            "name",
            "textures",
            "samplers",
            "uniform_vectors",
            "varyings",
            "operations",
            "render_targets",
            "target_bytes",
        ])?;
        let (path, entries) = (&table.file.path, table.entries()?);
        if entries.iter().all(|item| item.key == "name") {
            return Err(Error::input(
                path,
                "holds no limits; give it a line such as `textures = 8`",
            ));
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut target = Self { name, target_bytes: None, ..Self::webgpu() };
        for item in entries {
            let limit = || item.whole().map(|it| it.try_into().unwrap_or(usize::MAX));
            match item.key {
                "name" => target.name = item.text()?.to_owned(),
                "textures" => target.textures = limit()?,
                "samplers" => target.samplers = limit()?,
                "uniform_vectors" => target.uniform_vectors = limit()?,
                "varyings" => target.varyings = limit()?,
                "operations" => target.operations = Some(limit()?),
                "render_targets" => target.render_targets = limit()?,
                _ => target.target_bytes = Some(limit()?),
            }
            target.check().map_err(|message| item.fault(message))?;
        }
        Ok(target)
    }
}
