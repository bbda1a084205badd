//! The shader files that a scene's material names.

use std::path::{Path, PathBuf};

use naga::ShaderStage::{Fragment, Vertex};

use super::item::Item;
use crate::asset::Material;
use crate::error::{Error, Result};
use crate::scene::supplied;
use crate::scene::wiring::{ShaderKind, Wiring};
use crate::shader::{Language, ShaderError, Stages, Unit, words};
use crate::text;

const MAX_BYTES: u64 = 1 << 20;
const SPIRV_MAGIC: [u8; 4] = 0x0723_0203_u32.to_le_bytes();
/// The extensions of a GLSL vertex shader, and of its fragment shader.
const PAIRS: [[&str; 2]; 3] = [["vert", "frag"], ["vs", "fs"], ["vsh", "fsh"]];

/// A shader in one file, or in one for each stage.
pub struct Files {
    files: Vec<(PathBuf, Vec<u8>)>,
}

/// The modules of a shader's files.
pub struct Parsed {
    /// The vertex stage's first, and the fragment stage's last.
    units: Vec<Unit>,
    pub wiring: Wiring,
    /// Whether it is one WGSL text, which can be level 0 as it is.
    is_one_text: bool,
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether a file's name says that it holds one stage, and which. `a.frag.spv` does too.
fn stage_of(path: &Path) -> Option<(usize, PathBuf)> {
    let name = name(path);
    let found = PAIRS
        .iter()
        .flat_map(|pair| [(0, pair), (1, pair)])
        .find(|(stage, pair)| name.split('.').skip(1).any(|it| it == pair[*stage]));
    found.map(|(stage, pair)| {
        (
            stage,
            path.with_file_name(
                name.replace(&format!(".{}", pair[stage]), &format!(".{}", pair[1 - stage])),
            ),
        )
    })
}

impl Files {
    /// `items` name one file or two. A file of one stage alone has the other beside it.
    pub fn read(items: &[Item]) -> Result<Self> {
        let mut paths: Vec<(Item, PathBuf)> =
            items.iter().map(|&it| Ok((it, it.path()?))).collect::<Result<_>>()?;
        if let [(item, path)] = &paths[..] {
            paths
                .extend(stage_of(path).filter(|_| path.is_file()).map(|(_, other)| (*item, other)));
        }
        paths.sort_by_key(|(_, path)| stage_of(path).map(|(stage, _)| stage));
        let read =
            |(item, path): (Item, PathBuf)| item.read(&path, MAX_BYTES).map(|bytes| (path, bytes));
        Ok(Self { files: paths.into_iter().map(read).collect::<Result<_>>()? })
    }

    pub fn originals(&self) -> Vec<(String, Vec<u8>)> {
        self.files.iter().map(|(path, bytes)| (name(path), bytes.clone())).collect()
    }

    /// An error in the file that it names, or else in the fragment stage's.
    pub fn blame(&self, error: ShaderError) -> Error {
        let named = self.files.iter().find(|(path, _)| error.file.as_deref() == Some(&name(path)));
        let refusal = if error.is_valid {
            " (lodsmith needs the whole of a deferred, GLSL or SPIR-V shader in its graph)"
        } else {
            ""
        };
        Error::input(
            &named.unwrap_or(&self.files[self.files.len() - 1]).0,
            format!("{error}{refusal}"),
        )
    }

    pub fn parse(&self, material: &Material, deferred: bool) -> Result<Parsed> {
        let (mut units, mut is_one_text) = (Vec::new(), false);
        for (number, (path, bytes)) in self.files.iter().enumerate() {
            let (name, text) = (name(path), text::decode(bytes));
            let has = |extension: &str| {
                path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension))
            };
            let is_glsl = has("glsl")
                || text.trim_start().starts_with("#version")
                || stage_of(path).is_some() && !has("wgsl");
            let parse = |language| Unit::parse(language, &[(&name, &text)]);
            if bytes.starts_with(&SPIRV_MAGIC) || has("spv") {
                units.push(Unit::spirv(&name, bytes));
            } else if is_glsl {
                let stages = if self.files.len() == 1 {
                    &[Vertex, Fragment]
                } else {
                    &[Vertex, Fragment][number..=number]
                };
                units.extend(stages.iter().map(|&stage| parse(Language::Glsl(stage))));
            } else if self.files.len() == 1 && !words::has_entry_point(&text) {
                return self.surface(&name, &text, material, deferred);
            } else {
                is_one_text = self.files.len() == 1;
                units.push(parse(Language::Wgsl));
            }
        }
        let units = units
            .into_iter()
            .collect::<std::result::Result<_, _>>()
            .map_err(|error| self.blame(error))?;
        Ok(Parsed {
            units,
            wiring: Wiring { kind: ShaderKind::Full, ..Wiring::default() },
            is_one_text,
        })
    }

    fn surface(
        &self,
        name: &str,
        text: &str,
        material: &Material,
        deferred: bool,
    ) -> Result<Parsed> {
        let parsed = supplied::surface(name, text, material, supplied::Pass::new(deferred));
        let (unit, wiring) = parsed.map_err(|error| self.blame(error))?;
        let globals = unit
            .module
            .global_variables
            .iter()
            .filter(|(_, it)| it.binding.is_some_and(|it| it.group != 2));
        let own = |span: naga::Span| {
            span.to_range().map(|it| it.start).filter(|&start| start < text.len())
        };
        if let Some(start) = globals
            .filter_map(|(handle, _)| own(unit.module.global_variables.get_span(handle)))
            .min()
        {
            let message = text::at(text, start, "a surface shader's bindings must be in group 2");
            return Err(self.blame(ShaderError::invalid(message)));
        }
        Ok(Parsed { units: vec![unit], wiring, is_one_text: true })
    }
}

impl Parsed {
    pub fn stages(
        &self,
        names: &[Option<String>; 2],
    ) -> std::result::Result<Stages<'_>, ShaderError> {
        let last = &self.units[self.units.len() - 1];
        Ok([
            self.units[0].entry(Vertex, names[0].as_deref())?,
            last.entry(Fragment, names[1].as_deref())?,
        ])
    }

    pub fn text(&self) -> Option<&str> {
        self.is_one_text.then(|| self.units[0].text())
    }

    /// The names of its overrides.
    pub fn overrides(&self) -> Vec<&str> {
        self.units
            .iter()
            .flat_map(|unit| unit.module.overrides.iter())
            .filter_map(|(_, it)| it.name.as_deref())
            .collect()
    }
}
