//! Shader text or SPIR-V, parsed and validated by naga.

mod marks;
pub mod words;

use std::collections::BTreeMap;
use std::sync::Arc;

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Block, Module, ShaderStage, Span, Statement};

use super::{Result, ShaderError};
use crate::text;
use marks::Marks;

/// The most bytes of one module. Emitted code may be longer than what people write.
const MAX_BYTES: usize = 8 << 20;
/// The most expressions of an entry point once its calls are inlined, as every driver does.
const MAX_INLINED: u64 = 1_000_000;
/// Parsing and importing recurse as deeply as the code nests.
const STACK_BYTES: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Wgsl,
    Glsl(ShaderStage),
}

/// One module, and where its text came from.
pub struct Unit {
    pub module: Module,
    pub info: ModuleInfo,
    pub(super) marks: Marks,
    text: Text,
}

/// Files, one after the other. SPIR-V has a name and no text.
struct Text {
    whole: String,
    /// The name of each, and its first byte.
    files: Vec<(Arc<str>, usize)>,
    /// The first byte of each line.
    lines: Vec<usize>,
}

impl Text {
    fn new(files: &[(&str, &str)]) -> Self {
        let (mut whole, mut starts) = (String::new(), Vec::new());
        for &(name, text) in files {
            starts.push((name.into(), whole.len()));
            whole.push_str(text);
        }
        let lines =
            [0].into_iter().chain(whole.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { whole, files: starts, lines }
    }

    /// The file of a byte, and the bytes of that file.
    fn file(&self, offset: usize) -> (&Arc<str>, std::ops::Range<usize>) {
        let number = self.files.partition_point(|&(_, start)| start <= offset) - 1;
        let end = self.files.get(number + 1).map_or(self.whole.len(), |&(_, start)| start);
        (&self.files[number].0, self.files[number].1..end)
    }

    fn error(&self, offset: Option<usize>, message: impl std::fmt::Display) -> ShaderError {
        let offset = offset.filter(|_| !self.whole.is_empty());
        let (file, bytes) = self.file(offset.unwrap_or(0));
        let message = match offset {
            Some(offset) => text::at(&self.whole[bytes.clone()], offset - bytes.start, message),
            None => message.to_string(),
        };
        ShaderError { message, file: Some(file.clone()), is_valid: false }
    }
}

fn start(span: Span) -> Option<usize> {
    span.to_range().map(|range| range.start)
}

impl Unit {
    /// Parses files, each a name and a text, as one module.
    pub fn parse(language: Language, files: &[(&str, &str)]) -> Result<Self> {
        let text = Text::new(files);
        if text.whole.len() > MAX_BYTES {
            return Err(text.error(None, format!("is longer than {} MiB", MAX_BYTES >> 20)));
        }
        Self::new(text, |text| match language {
            Language::Wgsl => naga::front::wgsl::parse_str(&text.whole).map_err(|error| {
                // The first label of a redefinition is the later one, which may be ours.
                let spans = error.labels().filter_map(|(span, _)| start(span));
                let own = spans.min_by_key(|&offset| text.file(offset).1.start);
                let labels = error.labels().map(|(_, label)| label).chain(error.notes());
                let more = labels.filter(|it| !it.is_empty() && !error.message().contains(it));
                let parts: Vec<&str> = [error.message()].into_iter().chain(more.take(2)).collect();
                text.error(own, parts.join(": "))
            }),
            Language::Glsl(stage) => {
                let mut options = naga::front::glsl::Options::from(stage);
                let name = if stage == ShaderStage::Vertex { "VERTEX" } else { "FRAGMENT" };
                options.defines.insert(name.to_owned(), "1".to_owned());
                let parsed = naga::front::glsl::Frontend::default().parse(&options, &text.whole);
                parsed.map_err(|all| {
                    let hint = "naga reads GLSL 440 to 460, with separate textures and samplers";
                    let first = &all.errors[0];
                    text.error(start(first.meta), format!("{} ({hint})", first.kind))
                })
            }
        })
    }

    pub fn wgsl(text: &str) -> Result<Self> {
        Self::parse(Language::Wgsl, &[("", text.trim_start_matches('\u{feff}'))])
    }

    pub fn spirv(name: &str, bytes: &[u8]) -> Result<Self> {
        let options =
            naga::front::spv::Options { adjust_coordinate_space: false, ..Default::default() };
        Self::new(Text::new(&[(name, "")]), |text| {
            naga::front::spv::parse_u8_slice(bytes, &options).map_err(|error| {
                text.error(None, format!("is not SPIR-V that naga reads: {error}"))
            })
        })
    }

    fn new(text: Text, parse: impl FnOnce(&Text) -> Result<Module> + Send) -> Result<Self> {
        let (module, info) = on_a_deep_stack(|| {
            let module = parse(&text)?;
            let info = validate(&module, &text)?;
            Ok((module, info))
        })
        .unwrap_or_else(|| Err(text.error(None, "naga could not read it")))?;
        if inlined_size(&module) > MAX_INLINED {
            let message = format!("has over {MAX_INLINED} expressions once its calls are inlined");
            return Err(text.error(None, message));
        }
        let marks = Marks::new(&text.whole, &module)
            .map_err(|(offset, message)| text.error(Some(offset), message))?;
        Ok(Self { module, info, marks, text })
    }

    /// Its files' text, joined.
    pub fn text(&self) -> &str {
        &self.text.whole
    }

    /// Values of its overrides, under the keys that a pipeline takes them by.
    pub fn constants(&self, overrides: &BTreeMap<String, f64>) -> Vec<(String, f64)> {
        let constant = |(_, it): (_, &naga::Override)| {
            let name = it.name.clone()?;
            let value = *overrides.get(&name)?;
            Some((it.id.map_or(name, |id| id.to_string()), value))
        };
        self.module.overrides.iter().filter_map(constant).collect()
    }

    /// A file and a line in it, which is 0 where there is no text.
    pub(super) fn line(&self, offset: usize) -> (Arc<str>, u32) {
        let (file, bytes) = self.text.file(offset);
        let line = |offset| self.text.lines.partition_point(|&start| start <= offset);
        let number = 1 + line(offset) - line(bytes.start);
        (file.clone(), if bytes.is_empty() { 0 } else { number as u32 })
    }

    pub(super) fn file_of(&self, function: naga::Handle<naga::Function>) -> Arc<str> {
        self.line(start(self.module.functions.get_span(function)).unwrap_or(0)).0
    }

    /// Puts an error at a place, unless it has one.
    pub(super) fn blame(&self, span: Span, error: ShaderError) -> ShaderError {
        match error.file {
            Some(_) => error,
            None => {
                ShaderError { is_valid: error.is_valid, ..self.text.error(start(span), &error) }
            }
        }
    }

    /// The entry point of a stage: the named one, or else the only one.
    pub fn entry(&self, stage: ShaderStage, name: Option<&str>) -> Result<Entry<'_>> {
        let all = self.module.entry_points.iter().enumerate().filter(|(_, it)| it.stage == stage);
        let (indices, names): (Vec<usize>, Vec<&str>) =
            all.map(|(at, it)| (at, &it.name[..])).unzip();
        let kind = if stage == ShaderStage::Vertex { "vertex" } else { "fragment" };
        let found = match (name, &names[..]) {
            (Some(name), _) => names
                .iter()
                .position(|it| *it == name)
                .ok_or_else(|| text::unknown("entry point", name, &names)),
            (None, [_]) => Ok(0),
            (None, []) => Err(format!("has no {kind} entry point")),
            (None, _) => Err(format!(
                "has the {kind} entry points {}; choose one with `{kind}_entry`",
                names.join(", ")
            )),
        };
        found
            .map(|at| Entry { unit: self, index: indices[at] })
            .map_err(|it| self.text.error(None, it))
    }

    /// Both entry points, of a module that has one of each.
    pub fn stages(&self) -> Result<Stages<'_>> {
        Ok([self.entry(ShaderStage::Vertex, None)?, self.entry(ShaderStage::Fragment, None)?])
    }
}

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub unit: &'a Unit,
    index: usize,
}

/// The vertex entry point, and the fragment one.
pub type Stages<'a> = [Entry<'a>; 2];

impl<'a> Entry<'a> {
    pub fn point(self) -> &'a naga::EntryPoint {
        &self.unit.module.entry_points[self.index]
    }

    pub fn info(self) -> &'a naga::valid::FunctionInfo {
        self.unit.info.get_entry_point(self.index)
    }
}

/// `None` if the work panics, as naga's GLSL and SPIR-V readers can.
pub(super) fn on_a_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Option<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        thread.ok()?.join().ok()
    })
}

fn validate(module: &Module, text: &Text) -> Result<ModuleInfo> {
    let capabilities = Capabilities::default()
        | Capabilities::SHADER_FLOAT16
        | Capabilities::LINEAR_INTERPOLATION
        | Capabilities::IMMEDIATES;
    Validator::new(ValidationFlags::all(), capabilities).validate(module).map_err(|error| {
        let inner: &dyn std::error::Error = error.as_inner();
        let causes = std::iter::successors(Some(inner), |error| error.source());
        let causes: Vec<String> = causes.map(ToString::to_string).collect();
        // Spans go from the function inwards.
        let innermost = error.spans().filter_map(|&(span, _)| start(span)).last();
        text.error(innermost, causes.join(": "))
    })
}

/// The expressions of the largest entry point, with those of a function counted at each call.
pub(super) fn inlined_size(module: &Module) -> u64 {
    fn calls(block: &Block, sizes: &[u64]) -> u64 {
        let size = |statement: &Statement| match statement {
            Statement::Call { function, .. } => sizes[function.index()],
            Statement::Block(block) => calls(block, sizes),
            Statement::If { accept: a, reject: b, .. }
            | Statement::Loop { body: a, continuing: b, .. } => calls(a, sizes) + calls(b, sizes),
            Statement::Switch { cases, .. } => cases.iter().map(|it| calls(&it.body, sizes)).sum(),
            _ => 0,
        };
        block.iter().map(size).sum()
    }
    let size = |function: &naga::Function, sizes: &[u64]| {
        (1 + function.expressions.len() as u64 + calls(&function.body, sizes)).min(MAX_INLINED + 1)
    };
    // In a valid module a function comes after those that it calls.
    let mut sizes = Vec::new();
    module.functions.iter().for_each(|(_, function)| sizes.push(size(function, &sizes)));
    module.entry_points.iter().map(|it| size(&it.function, &sizes)).max().unwrap_or(0)
}
