//! The layout of a uniform or storage block, and values laid out in it.

use std::collections::BTreeMap;
use std::fmt::Write;

use naga::{ArraySize, Handle, TypeInner};

use super::{Slot, value_type};
use crate::shader::emit::Names;
use crate::shader::graph::{Kind, Type};
use crate::shader::{Result, ShaderError, Unit};

/// WebGPU's default limit on the size of a uniform block. We hold storage blocks to it too.
pub const MAX_BYTES: u32 = 65536;

/// Values of fields by path, such as `lights[1].color`. Matrices go by columns.
pub type Values = BTreeMap<String, Vec<f64>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Array {
    pub stride: u32,
    /// For a storage block's last array, the most that fit.
    pub length: u32,
}

/// A scalar, vector or matrix in a block, in every element of the arrays around it.
#[derive(Clone, Debug)]
pub struct Field {
    /// Its path with `[]` for each index.
    pub pattern: String,
    pub ty: Type,
    /// In bytes, with all indices 0.
    pub offset: u32,
    /// Outermost first.
    pub arrays: Vec<Array>,
}

impl Field {
    pub fn path(&self, indices: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
        let mut pieces = self.pattern.split("[]");
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.zip(indices).fold(first, |path, (piece, index)| format!("{path}[{index}]{piece}"))
    }

    /// The indices of every element that may be read at these, of which some are not known.
    pub fn reached(&self, indices: &[Option<u32>]) -> Vec<Vec<u32>> {
        self.arrays.iter().zip(indices).fold(vec![Vec::new()], |outer, (array, index)| {
            let own = index.map_or(0..array.length, |it| it..it.saturating_add(1));
            outer
                .iter()
                .flat_map(|it| own.clone().map(|index| [&it[..], &[index]].concat()))
                .collect()
        })
    }

    /// Indices out of range give the last element.
    pub fn element(&self, indices: impl IntoIterator<Item = u32>) -> Element {
        let steps =
            self.arrays.iter().zip(indices).map(|(it, index)| it.stride * index.min(it.length - 1));
        Element { ty: self.ty, offset: self.offset + steps.sum::<u32>() }
    }
}

/// One scalar, vector or matrix in a block.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub ty: Type,
    offset: u32,
}

impl Element {
    /// Where one of its scalars lies in the block, in 32-bit words.
    pub fn word(self, scalar: usize) -> usize {
        let rows = usize::from(self.ty.rows);
        self.offset as usize / 4 + scalar / rows * rows.next_power_of_two() + scalar % rows
    }

    pub fn write(self, words: &mut [u32], values: impl IntoIterator<Item = f64>) {
        for (scalar, value) in (0..self.ty.scalars()).zip(values) {
            words[self.word(scalar)] = self.ty.kind.bits(value);
        }
    }
}

/// The array at the end of a storage block, which is as long as its values make it.
#[derive(Clone, Debug)]
pub struct Tail {
    pub path: String,
    pub offset: u32,
    pub stride: u32,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub slot: Slot,
    /// Whether it is read-only storage, rather than uniform.
    pub is_storage: bool,
    pub type_name: String,
    /// The names and WGSL of the structs that its type needs, innermost first.
    pub declarations: Vec<(String, String)>,
    pub fields: Vec<Field>,
    pub tail: Option<Tail>,
    pub bytes: u32,
}

impl Block {
    /// `names` keeps structs apart from all else in the interface, and `structs` are those so far.
    pub(super) fn new(
        module: &naga::Module,
        global: &naga::GlobalVariable,
        slot: Slot,
        (names, structs): (&mut Names, &mut BTreeMap<(String, String), String>),
    ) -> Result<Self> {
        let bytes = module.types[global.ty].inner.size(module.to_ctx());
        if bytes > MAX_BYTES {
            return Err(ShaderError::invalid(format!("`{}` is over {MAX_BYTES} bytes", slot.name)));
        }
        let mut layouter = naga::proc::Layouter::default();
        layouter.update(module.to_ctx()).map_err(ShaderError::invalid)?;
        let (type_name, declarations, fields, tail) = Default::default();
        let (is_storage, root) = (global.space != naga::AddressSpace::Uniform, slot.name.clone());
        let block = Self { slot, is_storage, type_name, declarations, fields, tail, bytes };
        let mut reader = Reader { module, layouter, names, structs, block };
        let type_name = reader.describe(global.ty, root, 0, &[])?;
        Ok(Self { type_name, ..reader.block })
    }

    /// The block with another type, which `structs` declare.
    pub fn redeclared(&self, structs: &str, type_name: &str) -> Option<Self> {
        let space = if self.is_storage { "storage" } else { "uniform" };
        let text =
            format!("{structs} @group(0) @binding(0) var<{space}> lodsmith_block: {type_name};");
        let module = Unit::wgsl(&text).ok()?.module;
        let (_, global) = module.global_variables.iter().next()?;
        Self::new(&module, global, self.slot.clone(), (&mut Names::default(), &mut BTreeMap::new()))
            .ok()
    }

    /// A uniform block of one float.
    pub fn float(slot: Slot) -> Self {
        let field =
            Field { pattern: slot.name.clone(), ty: Type::FLOAT, offset: 0, arrays: Vec::new() };
        let (type_name, declarations) = (field.ty.to_string(), Vec::new());
        Self {
            slot,
            is_storage: false,
            type_name,
            declarations,
            fields: vec![field],
            tail: None,
            bytes: 4,
        }
    }

    /// The element at a path, and the index of its field.
    pub fn locate(&self, path: &str) -> Option<(usize, Element)> {
        let mut pieces = path.strip_prefix(&self.slot.name)?.split('[');
        let (mut pattern, mut indices) = (self.slot.name.clone() + pieces.next()?, Vec::new());
        for piece in pieces {
            let (index, rest) = piece.split_once(']')?;
            indices.push(index.parse::<u32>().ok()?);
            pattern.extend(["[]", rest]);
        }
        let (number, field) =
            self.fields.iter().enumerate().find(|(_, it)| it.pattern == pattern)?;
        let in_range = field.arrays.iter().zip(&indices).all(|(it, &index)| index < it.length);
        in_range.then(|| (number, field.element(indices)))
    }

    /// Lays values out as the block. Fields without a value are zero.
    pub fn pack(&self, values: &Values) -> Vec<u32> {
        let located = values.iter().filter_map(|(path, value)| Some((self.locate(path)?.1, value)));
        let located: Vec<_> = located.collect();
        let bytes = self.tail.as_ref().map_or(self.bytes.next_multiple_of(16), |tail| {
            let last = located.iter().map(|(it, _)| it.offset.saturating_sub(tail.offset)).max();
            (tail.offset + (last.unwrap_or(0) / tail.stride + 1) * tail.stride).max(self.bytes)
        });
        let mut words = vec![0; bytes as usize / 4];
        located.into_iter().for_each(|(it, value)| it.write(&mut words, value.iter().copied()));
        words
    }
}

struct Reader<'a> {
    module: &'a naga::Module,
    layouter: naga::proc::Layouter,
    names: &'a mut Names,
    /// By the author's name and members, the name that each struct has got.
    structs: &'a mut BTreeMap<(String, String), String>,
    block: Block,
}

impl Reader<'_> {
    /// Adds the fields of a type, and returns its WGSL.
    fn describe(
        &mut self,
        ty: Handle<naga::Type>,
        pattern: String,
        offset: u32,
        arrays: &[Array],
    ) -> Result<String> {
        let unreadable =
            |what| Err(ShaderError::invalid(format!("lodsmith cannot feed `{pattern}`, {what}")));
        match &self.module.types[ty].inner {
            &TypeInner::Array { base, size, stride } => {
                let (length, count) = match size {
                    ArraySize::Constant(count) => (count.get(), format!(", {count}")),
                    _ => {
                        self.block.tail = Some(Tail { path: pattern.clone(), offset, stride });
                        ((MAX_BYTES - offset) / stride, String::new())
                    }
                };
                let arrays = [arrays, &[Array { stride, length }]].concat();
                Ok(format!(
                    "array<{}{count}>",
                    self.describe(base, pattern + "[]", offset, &arrays)?
                ))
            }
            TypeInner::Struct { members, span } => {
                let (mut body, mut taken) = (String::new(), Names::members());
                for (at, member) in members.iter().enumerate() {
                    let name = taken.claim(member.name.as_deref().unwrap_or("member"));
                    let own = self.describe(
                        member.ty,
                        format!("{pattern}.{name}"),
                        offset + member.offset,
                        arrays,
                    )?;
                    // The author's @align and @size survive only as offsets.
                    let next = members.get(at + 1).map_or((*span, ty), |it| (it.offset, it.ty));
                    let end = member.offset + self.layouter[member.ty].size;
                    let padded = self.layouter[next.1].alignment.round_up(end) != next.0;
                    let size = padded.then(|| format!("@size({}) ", next.0 - member.offset));
                    let _ = writeln!(body, "    {}{name}: {own},", size.unwrap_or_default());
                }
                let wanted = self.module.types[ty].name.clone().unwrap_or("Block".to_owned());
                let entry = self.structs.entry((wanted.clone(), body.clone()));
                let name = entry.or_insert_with(|| self.names.claim(&wanted)).clone();
                let declaration = (name.clone(), format!("struct {name} {{\n{body}}}\n"));
                if !self.block.declarations.contains(&declaration) {
                    self.block.declarations.push(declaration);
                }
                Ok(name)
            }
            inner => match value_type(inner) {
                Ok(ty) if inner.scalar_width() == Some(4) && ty.kind != Kind::Bool => {
                    self.block.fields.push(Field { pattern, ty, offset, arrays: arrays.to_vec() });
                    Ok(ty.to_string())
                }
                _ => unreadable("which is not made of 32-bit numbers"),
            },
        }
    }
}
