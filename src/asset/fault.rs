//! What is wrong with a document, and where.

use std::fmt;

/// A fault at a JSON path. The caller adds the file's name.
#[derive(Debug)]
pub struct Fault {
    at: String,
    message: String,
}

pub type Checked<T> = Result<T, Fault>;

impl Fault {
    pub fn new(at: impl ToString, message: impl ToString) -> Self {
        Self { at: at.to_string(), message: message.to_string() }
    }

    /// A fault of the file as a whole.
    pub fn whole(message: impl ToString) -> Self {
        Self::new("", message)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.at.is_empty() {
            write!(f, "{}: ", self.at)?;
        }
        f.write_str(&self.message)
    }
}

/// Follows the reference at JSON path `at` into the top-level array `name`.
pub fn follow<'a, T>(items: &'a [T], name: &str, index: usize, at: &str) -> Checked<&'a T> {
    items.get(index).ok_or_else(|| {
        Fault::new(at, format!("refers to {name}[{index}], but the file has {}", items.len()))
    })
}

/// Unwraps one of the schema's enumerations.
pub fn known<T: Copy>(value: &gltf::json::validation::Checked<T>, at: &str) -> Checked<T> {
    match value {
        gltf::json::validation::Checked::Valid(value) => Ok(*value),
        gltf::json::validation::Checked::Invalid => {
            Err(Fault::new(at, "is not a value that glTF 2.0 defines"))
        }
    }
}

/// Refuses numbers that overflowed on their way to 32 bits.
pub fn finite<'a>(values: impl IntoIterator<Item = &'a f32>, at: &str) -> Checked<()> {
    match values.into_iter().find(|value| !value.is_finite()) {
        Some(value) => {
            Err(Fault::new(at, format!("holds {value}, where a finite number is needed")))
        }
        None => Ok(()),
    }
}
