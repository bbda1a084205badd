//! A scene file's `[lod]` table.

use super::item::{Item, Shipped};
use crate::error::Result;
use crate::scene::{CostProfile, Mode, Overrides, PairSearch, Quality, SearchMethod, ShaderForm};
use crate::shader::Target;
use crate::text;

const KEYS: [&str; 18] = [
    "mode",
    "quality",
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
];

pub fn read(table: Item) -> Result<Overrides> {
    let mut overrides = Overrides::default();
    table.entries()?.into_iter().try_for_each(|item| read_setting(item, &mut overrides, &[]))?;
    Ok(overrides)
}

/// Reads one entry of a table that may also have the keys `others`.
pub fn read_setting(item: Item, to: &mut Overrides, others: &[&str]) -> Result<()> {
    match item.key {
        "mode" => {
            to.mode = Some(item.choice(&[
                ("joint", Mode::Joint),
                ("mesh", Mode::Mesh),
                ("shader", Mode::Shader),
            ])?)
        }
        "quality" => {
            to.quality = Some(item.choice(&[
                ("draft", Quality::Draft),
                ("normal", Quality::Normal),
                ("best", Quality::Best),
            ])?)
        }
        "max_error" => to.max_error = Some(item.number()?),
        "exponent" => to.exponent = Some(item.number()?),
        "levels" => to.levels = Some(item.whole()? as usize),
        "fov" => to.field_of_view = Some(item.number()?),
        "screen_height" => to.screen_height = Some(item.whole()?.try_into().unwrap_or(u32::MAX)),
        "seed" => to.seed = Some(item.whole()?),
        "views" if item.value.is_str() => {
            to.elevation = Some(item.choice(&[("all", [-90.0, 90.0]), ("upper", [0.0, 90.0])])?)
        }
        "views" => {
            let angles = item.numbers()?.try_into();
            to.elevation =
                Some(angles.or_else(|_| item.expected("\"all\", \"upper\" or two angles"))?)
        }
        "profile" => to.profile = Some(CostProfile::of(item)?),
        "target" => to.target = Some(Target::of(item)?),
        "specialize" => to.specialize = Some(item.flag()?),
        "search" => {
            to.search = Some(item.choice(&[
                ("separate", PairSearch::Separate),
                ("interleaved", PairSearch::Interleaved),
                ("exhaustive", PairSearch::Exhaustive),
            ])?)
        }
        "shaders" => {
            to.shaders =
                Some(item.choice(&[("code", ShaderForm::Code), ("gltf", ShaderForm::Gltf)])?)
        }
        "shader_search" => {
            to.search_method =
                Some(item.choice(&[
                    ("greedy", SearchMethod::Greedy),
                    ("genetic", SearchMethod::Genetic),
                ])?)
        }
        "k1" => to.k1 = Some(item.whole()? as usize),
        "k2" => to.k2 = Some(item.number()?),
        "k3" => to.k3 = Some(item.number()?),
        key => return Err(item.fault(text::unknown("key", key, KEYS.iter().chain(others)))),
    }
    to.settings().check().map(drop).map_err(|message| item.fault(message))
}
