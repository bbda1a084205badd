//! A scene file's `[lod]` table.

use super::item::{Item, Shipped};
use crate::error::Result;
use crate::scene::{CostProfile, Mode, PairSearch, SearchMethod, Settings, ShaderForm};
use crate::shader::Target;

pub fn read(table: Item) -> Result<Settings> {
    table.keys([
        "mode",
        "max_error",
        "exponent",
        "levels",
        "fov",
        "screen_height",
        "seed",
        "views",
        "profile",
        "target",
        "specialize",
        "search",
        "shaders",
        "shader_search",
        "k1",
        "k2",
        "k3",
    ])?;
    let mut settings = Settings::default();
    for item in table.entries()? {
        let search = &mut settings.shader_search;
        match item.key {
            "mode" => {
                settings.mode = item.choice(&[
                    ("joint", Mode::Joint),
                    ("mesh", Mode::Mesh),
                    ("shader", Mode::Shader),
                ])?
            }
            "max_error" => settings.max_error = item.number()?,
            "exponent" => settings.exponent = item.number()?,
            "levels" => settings.levels = item.whole()? as usize,
            "fov" => settings.field_of_view = item.number()?,
            "screen_height" => {
                settings.screen_height = item.whole()?.try_into().unwrap_or(u32::MAX)
            }
            "seed" => settings.seed = item.whole()?,
            "views" if item.value.is_str() => {
                settings.elevation =
                    item.choice(&[("all", [-90.0, 90.0]), ("upper", [0.0, 90.0])])?
            }
            "views" => {
                settings.elevation = item
                    .numbers()?
                    .try_into()
                    .or_else(|_| item.expected("\"all\", \"upper\" or two angles"))?
            }
            "profile" => settings.profile = Some(CostProfile::of(item)?),
            "target" => settings.target = Some(Target::of(item)?),
            "specialize" => settings.specialize = item.flag()?,
            "search" => {
                settings.search = item.choice(&[
                    ("separate", PairSearch::Separate),
                    ("interleaved", PairSearch::Interleaved),
                    ("exhaustive", PairSearch::Exhaustive),
                ])?
            }
            "shaders" => {
                settings.shaders =
                    item.choice(&[("code", ShaderForm::Code), ("gltf", ShaderForm::Gltf)])?
            }
            "shader_search" => {
                search.method = item.choice(&[
                    ("greedy", SearchMethod::Greedy),
                    ("genetic", SearchMethod::Genetic),
                ])?
            }
            "k1" => search.k1 = item.whole()? as usize,
            "k2" => search.k2 = item.number()?,
            _ => search.k3 = item.number()?,
        }
        settings.check().map_err(|message| item.fault(message))?;
    }
    Ok(settings)
}
