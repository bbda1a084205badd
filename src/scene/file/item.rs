//! A value of a TOML file that knows where it stands.

use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::text;

const MAX_BYTES: u64 = 4 << 20;
/// Text in quotes that ends in one of these is a path.
const EXTENSIONS: [&str; 17] = [
    "glb", "gltf", "wgsl", "glsl", "vert", "frag", "vs", "fs", "vsh", "fsh", "spv", "png", "jpg",
    "jpeg", "toml", "jsonl", "json",
];

/// A TOML file as it was written.
pub struct File {
    pub path: PathBuf,
    pub text: String,
}

impl File {
    pub fn read(path: &Path) -> Result<Self> {
        if path.metadata().is_ok_and(|it| it.len() > MAX_BYTES) {
            let message = format!("is over the limit of {} MiB for a TOML file", MAX_BYTES >> 20);
            return Err(Error::input(path, message));
        }
        let bytes = crate::asset::read_file(path).map_err(Error::unreadable(path))?;
        Ok(Self { path: path.to_owned(), text: text::decode(&bytes) })
    }

    /// Hands its whole table, which messages call `what`, to `read`.
    pub fn parse<T>(&self, what: &str, read: impl FnOnce(Item) -> Result<T>) -> Result<T> {
        let plain = with_forward_slashes(&self.text);
        let table = DeTable::parse(&plain)
            .map_err(|error| self.fault(error.span().map_or(0, |it| it.start), error.message()))?;
        read(Item { file: self, key: what, value: &DeValue::Table(table.into_inner()), offset: 0 })
    }

    pub fn fault(&self, offset: usize, message: impl std::fmt::Display) -> Error {
        Error::input(&self.path, text::at(&self.text, offset, message))
    }
}

/// TOML reads `"..\models\rock.glb"` as escapes, some of them valid. The length stays the same.
fn with_forward_slashes(text: &str) -> String {
    let is_path = |piece: &str| {
        piece
            .rsplit_once('.')
            .is_some_and(|(_, end)| EXTENSIONS.contains(&end.to_lowercase().as_str()))
    };
    let piece = |(number, piece): (usize, &str)| {
        if number % 2 == 1 && is_path(piece) { piece.replace('\\', "/") } else { piece.to_owned() }
    };
    text.split_inclusive('\n')
        .map(|line| Vec::from_iter(line.split('"').enumerate().map(piece)).join("\""))
        .collect()
}

#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub file: &'a File,
    /// That of the value, or of the array that it is in.
    pub key: &'a str,
    pub value: &'a DeValue<'a>,
    pub offset: usize,
}

impl<'a> Item<'a> {
    pub fn fault(self, message: impl std::fmt::Display) -> Error {
        self.file.fault(self.offset, message)
    }

    pub fn expected<T>(self, what: &str) -> Result<T> {
        Err(self.fault(format!(
            "`{}` must be {what}, not this {}",
            self.key,
            self.value.type_str()
        )))
    }

    /// Text that is the same for the same key and value, wherever they stand.
    pub fn canonical(self) -> String {
        let inner = match self.value {
            DeValue::Table(_) => self.entries().unwrap_or_default(),
            DeValue::Array(_) => self.elements(),
            plain => return format!("{:?} {plain:?},", self.key),
        };
        format!(
            "{:?} {} [{}]",
            self.key,
            self.value.type_str(),
            String::from_iter(inner.into_iter().map(Self::canonical))
        )
    }

    pub fn is_table(self) -> bool {
        self.value.is_table()
    }

    /// A table's items, in the file's order.
    pub fn entries(self) -> Result<Vec<Self>> {
        let Some(table) = self.value.as_table() else { return self.expected("a table") };
        let entries = table.iter().map(|(key, value)| Self {
            key: key.get_ref(),
            value: value.get_ref(),
            offset: key.span().start,
            ..self
        });
        let mut entries: Vec<Self> = entries.collect();
        entries.sort_by_key(|item| item.offset);
        Ok(entries)
    }

    /// A table's items for each of `keys`, which are all that it may have.
    pub fn keys<const N: usize>(self, keys: [&str; N]) -> Result<[Option<Self>; N]> {
        let entries = self.entries()?;
        match entries.iter().find(|item| !keys.contains(&item.key)) {
            Some(item) => Err(item.fault(text::unknown("key", item.key, keys))),
            None => Ok(keys.map(|key| entries.iter().find(|item| item.key == key).copied())),
        }
    }

    /// An array's elements; any other value is its own only one.
    pub fn elements(self) -> Vec<Self> {
        let element = |value: &'a toml::Spanned<DeValue<'a>>| Self {
            value: value.get_ref(),
            offset: value.span().start,
            ..self
        };
        self.value.as_array().map_or(vec![self], |array| array.iter().map(element).collect())
    }

    pub fn text(self) -> Result<&'a str> {
        self.value.as_str().map_or_else(|| self.expected("text in quotes"), Ok)
    }

    /// What goes with the one of `choices` that it names.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let name = self.text()?;
        let found = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
        found.map(|&(_, it)| it).ok_or_else(|| {
            self.fault(text::unknown(self.key, name, choices.iter().map(|(known, _)| known)))
        })
    }

    pub fn flag(self) -> Result<bool> {
        self.value.as_bool().map_or_else(|| self.expected("true or false"), Ok)
    }

    pub fn whole(self) -> Result<u64> {
        let whole = self
            .value
            .as_integer()
            .and_then(|it| u64::from_str_radix(it.as_str(), it.radix()).ok());
        whole.map_or_else(|| self.expected("a whole number from 0 up"), Ok)
    }

    /// `true` is 1.
    pub fn number(self) -> Result<f64> {
        let number = match self.value {
            DeValue::Integer(it) => {
                i64::from_str_radix(it.as_str(), it.radix()).ok().map(|it| it as f64)
            }
            DeValue::Float(it) => it.as_str().parse().ok(),
            &DeValue::Boolean(it) => Some(it.into()),
            _ => return self.expected("a number"),
        };
        number
            .filter(|it| (*it as f32).is_finite())
            .ok_or_else(|| self.fault(format!("`{}` must be a finite 32-bit number", self.key)))
    }

    /// A number, or all those in arrays of any depth.
    pub fn numbers(self) -> Result<Vec<f64>> {
        match self.value.is_array() {
            true => Ok(self
                .elements()
                .into_iter()
                .map(Self::numbers)
                .collect::<Result<Vec<_>>>()?
                .concat()),
            false => Ok(vec![self.number()?]),
        }
    }

    /// A width and a height.
    pub fn size(self) -> Result<[u32; 2]> {
        let side = |it: Self| Ok(it.whole()?.try_into().unwrap_or(u32::MAX));
        let sides: Vec<u32> = self.elements().into_iter().map(side).collect::<Result<_>>()?;
        sides.try_into().or_else(|_| self.expected("a width and a height"))
    }

    /// The path that it names, from the scene file's folder.
    pub fn path(self) -> Result<PathBuf> {
        Ok(self
            .file
            .path
            .parent()
            .unwrap_or(Path::new(""))
            .join(self.text()?.trim().replace('\\', "/")))
    }

    /// The bytes of a file, which is this item's fault if it cannot be read.
    pub fn read(self, path: &Path, limit: u64) -> Result<Vec<u8>> {
        if path.metadata().is_ok_and(|it| it.len() > limit) {
            return Err(self.fault(format!(
                "{} is over the limit of {} MiB",
                path.display(),
                limit >> 20
            )));
        }
        crate::asset::read_file(path)
            .map_err(|error| self.fault(format!("cannot read {}: {error}", path.display())))
    }
}

/// The entries of a table that may be absent.
pub fn entries(table: Option<Item>) -> Result<Vec<Item>> {
    table.map_or(Ok(Vec::new()), Item::entries)
}

/// Settings that lodsmith ships under names, and that a user may give as a file instead.
pub trait Shipped: Sized {
    /// What messages call one.
    const KIND: &str;

    fn all() -> Vec<(String, Self)>;

    fn read(table: Item) -> Result<Self>;

    fn named(name: &str) -> Option<Self> {
        Self::all()
            .into_iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name.trim()))
            .map(|(_, it)| it)
    }

    fn find(name_or_file: &Path) -> Result<Self> {
        let name = name_or_file.to_string_lossy();
        match Self::named(&name) {
            Some(it) => Ok(it),
            None if name_or_file.extension().is_none() && !name_or_file.exists() => {
                let known = Self::all().into_iter().map(|(name, _)| name);
                Err(Error::Options(text::unknown(Self::KIND, &name, known)))
            }
            None => File::read(name_or_file)?.parse(&format!("the {}", Self::KIND), Self::read),
        }
    }

    /// The one that a scene file names.
    fn of(item: Item) -> Result<Self> {
        match (Self::named(item.text()?), item.path()?) {
            (Some(it), _) => Ok(it),
            (None, path) if path.exists() => Self::find(&path),
            (None, path) => {
                let known =
                    Vec::from_iter(Self::all().into_iter().map(|(name, _)| name)).join(", ");
                Err(item.fault(format!(
                    "the {} must be {known} or a file, and there is no {}",
                    item.key,
                    path.display()
                )))
            }
        }
    }
}
