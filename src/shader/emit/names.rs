//! Keeps the author's names apart once all their functions share one scope.

use rustc_hash::FxHashMap;

use crate::shader::evaluate::is_builtin;

/// Names that the emitted code uses itself, other than mathematical functions and numbered types.
const RESERVED: [&str; 17] = [
    "all",
    "any",
    "array",
    "arrayLength",
    "bitcast",
    "bool",
    "dpdx",
    "dpdy",
    "f32",
    "fwidth",
    "i32",
    "in",
    "out",
    "sampler",
    "sampler_comparison",
    "select",
    "u32",
];

#[derive(Clone, Default)]
pub struct Names {
    /// With the last number that each has been given.
    taken: FxHashMap<String, u32>,
    /// Whether these are a struct's members, which hide nothing.
    are_members: bool,
}

impl Names {
    pub fn members() -> Self {
        Self { are_members: true, ..Self::default() }
    }

    /// `wanted` as a WGSL name, with a number if it is taken.
    pub fn claim(&mut self, wanted: &str) -> String {
        let letters = wanted.chars().map(|it| if it.is_alphanumeric() { it } else { '_' });
        let mut stem = String::from_iter(letters);
        if stem.starts_with("__")
            || stem == "_"
            || !stem.starts_with(|it: char| it == '_' || it.is_alphabetic())
        {
            stem.insert_str(0, "value");
        }
        let (mut name, mut number) = (stem.clone(), self.taken.get(&stem).copied().unwrap_or(1));
        while self.taken.contains_key(&name) || self.is_reserved(&name) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        self.taken.insert(name.clone(), 1);
        self.taken.insert(stem, number);
        name
    }

    fn is_reserved(&self, name: &str) -> bool {
        let is_ours = ["vec", "mat", "texture"].iter().any(|it| name.starts_with(it))
            && naga::keywords::wgsl::BUILTIN_IDENTIFIERS.contains(&name);
        naga::keywords::wgsl::RESERVED.contains(&name)
            || !self.are_members && (is_ours || is_builtin(name) || RESERVED.contains(&name))
    }
}
