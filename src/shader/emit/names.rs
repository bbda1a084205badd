//! Keeps the author's names apart once all their functions share one scope.

use rustc_hash::FxHashSet;

use crate::shader::evaluate::is_builtin;

/// Names that the emitted code uses itself, other than the built-in functions.
const RESERVED: [&str; 10] =
    ["all", "any", "bitcast", "dpdx", "dpdy", "front_facing", "fwidth", "in", "out", "select"];

#[derive(Clone, Default)]
pub struct Names {
    taken: FxHashSet<String>,
}

impl Names {
    /// `wanted`, with a number if it is taken.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        let mut number = 1;
        while is_builtin(&name)
            || RESERVED.contains(&name.as_str())
            || !self.taken.insert(name.clone())
        {
            number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }
}
