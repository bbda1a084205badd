//! A trace of uniform updates from a running application. `docs/specializing.md` has the format.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::uniforms::{check_value, whole_path};
use crate::asset::{Material, read_file};
use crate::error::{Error, Result};
use crate::scene::shading::Shading;
use crate::scene::wiring::Range;
use crate::shader::Interface;
use crate::text;

const MAX_BYTES: u64 = 1 << 30;

/// What a trace shows of the uniforms that the scene's shaders have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TraceSummary {
    /// How many it sets.
    pub uniforms: usize,
    /// The share of those that only ever have one value.
    pub constant_uniforms: f64,
    /// How often it sets them.
    pub updates: usize,
    /// The share of those that set the value that was there.
    pub redundant_updates: f64,
}

#[derive(Deserialize)]
struct Update {
    uniform: String,
    value: Value,
    #[serde(default)]
    material: Value,
}

/// What a line names as its material.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    All,
    Name(String),
    Index(u64),
}

struct History {
    /// Where its first line begins.
    offset: usize,
    last: Vec<f64>,
    range: Range,
    updates: usize,
    redundant: usize,
    is_used: bool,
}

pub struct Trace {
    path: PathBuf,
    text: String,
    histories: BTreeMap<(Owner, String), History>,
    warnings: Vec<String>,
    /// Those of the shaders so far, to suggest.
    known: Vec<String>,
}

impl Trace {
    pub fn read(path: &Path) -> Result<Self> {
        if path.metadata().is_ok_and(|it| it.len() > MAX_BYTES) {
            return Err(Error::input(path, "is over the limit of 1 GiB for a trace"));
        }
        let bytes = read_file(path).map_err(Error::unreadable(path))?;
        let (text, mut histories, mut warnings) =
            (text::decode(&bytes), BTreeMap::new(), Vec::new());
        let mut offset = 0;
        for line in text.split_inclusive('\n') {
            let fault = |message: String| Error::input(path, text::at(&text, offset, message));
            match serde_json::from_str::<Update>(line) {
                _ if line.trim().is_empty() => {}
                Ok(update) => record(&mut histories, update, offset).map_err(fault)?,
                // An application that is killed leaves half a line.
                Err(error) if error.is_eof() && !line.ends_with('\n') && !histories.is_empty() => {
                    warnings.push("the trace's last line is cut short, and is left out".to_owned());
                }
                Err(error) => {
                    let cause = error.to_string();
                    let cause = cause.split(" at line ").next().unwrap_or_default();
                    return Err(fault(format!(
                        r#"{cause}; each line must be like {{"uniform": "params.tint", "value": [1, 0, 0]}}"#
                    )));
                }
            }
            offset += line.len();
        }
        Ok(Self { path: path.to_owned(), text, histories, warnings, known: Vec::new() })
    }

    /// Gives each traced uniform of a material its last value, and a range if it changed. A range of the
    /// scene's only grows, and a role stays. Returns whether there was any.
    pub fn apply(
        &mut self,
        material: &Material,
        shading: &mut Shading,
        interface: &Interface,
    ) -> Result<bool> {
        self.known.extend(interface.paths());
        let mut seen = BTreeMap::<String, Range>::new();
        for ((owner, key), history) in &mut self.histories {
            let is_own = match owner {
                Owner::All => true,
                Owner::Name(name) => material.name.as_ref() == Some(name),
                Owner::Index(index) => material.key.index == Some(*index as usize),
            };
            let path = whole_path(interface, key);
            let Some(ty) = interface.type_at(&path).filter(|_| is_own) else { continue };
            history.is_used = true;
            for value in [&history.last, &history.range.min, &history.range.max] {
                let fault = |message| {
                    Error::input(&self.path, text::at(&self.text, history.offset, message))
                };
                check_value(&path, ty, value).map_err(fault)?;
            }
            if !shading.wiring.roles.contains_key(&path) {
                shading.values.insert(path.clone(), history.last.clone());
                let range = seen.entry(path).or_insert_with(|| history.range.clone());
                range.cover(&history.range);
            }
        }
        let is_traced = !seen.is_empty();
        for (path, range) in seen {
            match shading.wiring.ranges.get_mut(&path) {
                Some(own) => own.cover(&range),
                None => {
                    shading.wiring.ranges.extend((range.min != range.max).then_some((path, range)))
                }
            }
        }
        Ok(is_traced)
    }

    /// With warnings, once every material has had it.
    pub fn finish(mut self) -> Result<(TraceSummary, Vec<String>)> {
        let (used, unused): (Vec<_>, Vec<_>) =
            self.histories.iter().partition(|(_, it)| it.is_used);
        if let Some(((owner, path), history)) = unused.iter().min_by_key(|(_, it)| it.offset) {
            let why = match owner {
                Owner::Name(name) if self.known.contains(path) => {
                    format!("no material `{name}` has `{path}`")
                }
                Owner::Index(index) if self.known.contains(path) => {
                    format!("no material {index} has `{path}`")
                }
                _ => text::unknown("uniform", path, &self.known),
            };
            if used.is_empty() {
                return Err(Error::input(&self.path, text::at(&self.text, history.offset, why)));
            }
            let line = text::line_number(&self.text, history.offset);
            self.warnings.push(format!(
                "{} of the trace's uniforms are not the scene's, the first at line {line}: {why}",
                unused.len()
            ));
        }
        if used.is_empty() {
            return Err(Error::input(&self.path, "holds no updates"));
        }
        let total =
            |count: fn(&History) -> usize| used.iter().map(|(_, it)| count(it)).sum::<usize>();
        let summary = TraceSummary {
            uniforms: used.len(),
            constant_uniforms: total(|it| (it.range.min == it.range.max).into()) as f64
                / used.len() as f64,
            updates: total(|it| it.updates),
            redundant_updates: total(|it| it.redundant) as f64 / total(|it| it.updates) as f64,
        };
        Ok((summary, self.warnings))
    }
}

fn record(
    histories: &mut BTreeMap<(Owner, String), History>,
    update: Update,
    offset: usize,
) -> std::result::Result<(), String> {
    let owner = match update.material {
        Value::Null => Owner::All,
        Value::String(name) if name == "*" => Owner::All,
        Value::String(name) => Owner::Name(name),
        other => {
            let index = other.as_f64().filter(|it| *it >= 0.0 && it.fract() == 0.0);
            Owner::Index(index.ok_or("`material` must be a name or an index")? as u64)
        }
    };
    let last = numbers(&update.value).ok_or("`value` must be a number or a list of numbers")?;
    let range = Range { min: last.clone(), max: last.clone() };
    let first = || History {
        offset,
        last: last.clone(),
        range: range.clone(),
        updates: 0,
        redundant: 0,
        is_used: false,
    };
    let history = histories.entry((owner, update.uniform)).or_insert_with(first);
    if history.last.len() != last.len() {
        return Err(format!(
            "this uniform had {} numbers before, and now has {}",
            history.last.len(),
            last.len()
        ));
    }
    history.range.cover(&range);
    history.redundant += usize::from(history.updates > 0 && history.last == last);
    (history.updates, history.last) = (history.updates + 1, last);
    Ok(())
}

/// Fractions are rounded as a shader gets them, so that two ways of printing one float are one value.
fn numbers(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::Array(items) => {
            Some(items.iter().map(numbers).collect::<Option<Vec<_>>>()?.concat())
        }
        &Value::Bool(flag) => Some(vec![flag.into()]),
        _ => value
            .as_f64()
            .map(|it| vec![if it.fract() == 0.0 { it } else { crate::shader::widened(it as f32) }]),
    }
}
