//! What a WGSL module takes from outside: uniform blocks, textures, samplers and attributes.

use std::collections::BTreeMap;
use std::fmt::Write;

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, ArraySize, Binding, Handle, ScalarKind, ShaderStage, TypeInner};

use super::graph::{Kind, Type};
use super::{ShaderError, unsupported};

/// WebGPU's default limit on the size of a uniform block.
const MAX_BLOCK_BYTES: u32 = 65536;

/// Values of uniform fields by path, such as `material.roughness`. Matrices go by columns.
pub type Values = BTreeMap<String, Vec<f32>>;

/// A module that naga has parsed and validated.
pub struct Validated {
    pub module: naga::Module,
    pub info: ModuleInfo,
}

impl Validated {
    pub fn new(wgsl: &str) -> Result<Self, ShaderError> {
        let invalid = |place: Option<naga::SourceLocation>, error: &dyn std::error::Error| {
            let line = place.map(|place| format!("line {}: ", place.line_number));
            let causes = std::iter::successors(Some(error), |error| error.source());
            let causes: Vec<String> = causes.map(ToString::to_string).collect();
            ShaderError::Invalid(line.unwrap_or_default() + &causes.join(": "))
        };
        let module = naga::front::wgsl::parse_str(wgsl.trim_start_matches('\u{feff}'))
            .map_err(|error| invalid(error.location(wgsl), &error))?;
        let info = Validator::new(ValidationFlags::all(), Capabilities::default())
            .validate(&module)
            .map_err(|error| invalid(error.location(wgsl), error.as_inner()))?;
        Ok(Self { module, info })
    }

    /// The index of the one entry point of a stage.
    pub fn entry_point(&self, stage: ShaderStage) -> Result<usize, ShaderError> {
        let all = self.module.entry_points.iter().enumerate();
        match all.filter(|(_, entry)| entry.stage == stage).collect::<Vec<_>>()[..] {
            [(index, _)] => Ok(index),
            ref found => Err(ShaderError::Invalid(format!(
                "there are {} {stage:?} entry points, where one is needed",
                found.len()
            ))),
        }
    }
}

/// A named binding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slot {
    pub name: String,
    pub group: u32,
    pub binding: u32,
}

/// A scalar, vector or matrix in a uniform block.
#[derive(Clone, Debug)]
pub struct Field {
    pub path: String,
    pub ty: Type,
    offset: u32,
}

impl Field {
    /// Where each of its scalars lies in the block, in 32-bit words.
    pub fn words(&self) -> impl Iterator<Item = usize> + use<> {
        let (start, rows) = (self.offset as usize / 4, usize::from(self.ty.rows));
        (0..self.ty.scalars())
            .map(move |at| start + at / rows * rows.next_power_of_two() + at % rows)
    }
}

#[derive(Clone, Debug)]
pub struct Block {
    pub slot: Slot,
    pub type_name: String,
    /// The WGSL of the structs that its type needs, innermost first.
    pub declarations: Vec<String>,
    pub fields: Vec<Field>,
    bytes: u32,
}

impl Block {
    /// Lays values out as the block. Fields without a value are zero.
    pub fn pack(&self, values: &Values) -> Vec<u32> {
        let mut words = vec![0; self.bytes.next_multiple_of(16) as usize / 4];
        for field in &self.fields {
            for (word, &value) in field.words().zip(values.get(&field.path).into_iter().flatten()) {
                words[word] = match field.ty.kind {
                    Kind::Float => value.to_bits(),
                    Kind::Int => value as i32 as u32,
                    Kind::Uint | Kind::Bool => value as u32,
                };
            }
        }
        words
    }

    fn describe(
        &mut self,
        module: &naga::Module,
        ty: Handle<naga::Type>,
        path: String,
        offset: u32,
    ) -> Result<String, ShaderError> {
        match &module.types[ty].inner {
            &TypeInner::Array { base, size: ArraySize::Constant(count), stride } => {
                let mut element = String::new();
                for at in 0..count.get() {
                    element =
                        self.describe(module, base, format!("{path}[{at}]"), offset + at * stride)?;
                }
                Ok(format!("array<{element}, {count}>"))
            }
            TypeInner::Struct { members, span } => {
                let name = module.types[ty].name.clone().unwrap_or_default();
                let mut layouter = naga::proc::Layouter::default();
                layouter.update(module.to_ctx()).or_else(unsupported)?;
                let mut text = format!("struct {name} {{\n");
                for (at, member) in members.iter().enumerate() {
                    let field = member.name.as_deref().unwrap_or_default();
                    let (path, start) = (format!("{path}.{field}"), offset + member.offset);
                    let field_type = self.describe(module, member.ty, path, start)?;
                    // The author's @align and @size survive only as offsets.
                    let next = members.get(at + 1).map_or((*span, ty), |it| (it.offset, it.ty));
                    let end = member.offset + layouter[member.ty].size;
                    let padded = layouter[next.1].alignment.round_up(end) != next.0;
                    let size = padded.then(|| format!("@size({}) ", next.0 - member.offset));
                    let _ =
                        writeln!(text, "    {}{field}: {field_type},", size.unwrap_or_default());
                }
                text.push_str("}\n");
                if !self.declarations.contains(&text) {
                    self.declarations.push(text);
                }
                Ok(name)
            }
            inner => {
                let ty = value_type(inner)?;
                self.fields.push(Field { path, ty, offset });
                Ok(ty.to_string())
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: String,
    pub location: u32,
    pub ty: Type,
}

#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub blocks: Vec<Block>,
    pub textures: Vec<Slot>,
    pub samplers: Vec<Slot>,
    pub attributes: Vec<Attribute>,
}

impl Interface {
    /// Everything that the module declares, whether it reads it or not.
    pub fn new(source: &Validated) -> Result<Self, ShaderError> {
        let module = &source.module;
        let mut interface = Self::default();
        for (_, global) in module.global_variables.iter() {
            let Some(binding) = &global.binding else { continue };
            let name = global.name.clone().unwrap_or_default();
            let slot = Slot { name: name.clone(), group: binding.group, binding: binding.binding };
            let inner = &module.types[global.ty].inner;
            match inner {
                _ if global.space == AddressSpace::Uniform => {
                    let bytes = inner.size(module.to_ctx());
                    if bytes > MAX_BLOCK_BYTES {
                        return unsupported(format!("a uniform block of {bytes} bytes"));
                    }
                    let (type_name, declarations, fields) = Default::default();
                    let mut block = Block { slot, type_name, declarations, fields, bytes };
                    block.type_name = block.describe(module, global.ty, name, 0)?;
                    interface.blocks.push(block);
                }
                TypeInner::Image {
                    dim: naga::ImageDimension::D2,
                    arrayed: false,
                    class: naga::ImageClass::Sampled { kind: ScalarKind::Float, multi: false },
                } => interface.textures.push(slot),
                TypeInner::Sampler { comparison: false } => interface.samplers.push(slot),
                _ => return unsupported(format!("the kind of resource that `{name}` is")),
            }
        }
        let vertex = &module.entry_points[source.entry_point(ShaderStage::Vertex)?].function;
        for argument in &vertex.arguments {
            for (name, binding, ty) in ports(module, &argument.name, &argument.binding, argument.ty)
            {
                if let &Binding::Location { location, .. } = binding {
                    let ty = value_type(&module.types[ty].inner)?;
                    interface.attributes.push(Attribute { name: name.to_owned(), location, ty });
                }
            }
        }
        Ok(interface)
    }
}

/// The bound values in an entry point's argument or result: itself, or its members.
pub fn ports<'a>(
    module: &'a naga::Module,
    name: &'a Option<String>,
    binding: &'a Option<Binding>,
    ty: Handle<naga::Type>,
) -> Vec<(&'a str, &'a Binding, Handle<naga::Type>)> {
    match (binding, &module.types[ty].inner) {
        (Some(binding), _) => vec![(name.as_deref().unwrap_or("value"), binding, ty)],
        (None, TypeInner::Struct { members, .. }) => {
            members.iter().flat_map(|it| ports(module, &it.name, &it.binding, it.ty)).collect()
        }
        (None, _) => Vec::new(),
    }
}

pub fn value_type(inner: &TypeInner) -> Result<Type, ShaderError> {
    let (scalar, rows, columns) = match *inner {
        TypeInner::Scalar(scalar) => (scalar, 1, 1),
        TypeInner::Vector { scalar, size } => (scalar, size as u8, 1),
        TypeInner::Matrix { scalar, rows, columns } => (scalar, rows as u8, columns as u8),
        _ => return unsupported(format!("a value of type {inner:?}")),
    };
    let kind = match (scalar.kind, scalar.width) {
        (ScalarKind::Float, 4) => Kind::Float,
        (ScalarKind::Sint, 4) => Kind::Int,
        (ScalarKind::Uint, 4) => Kind::Uint,
        (ScalarKind::Bool, _) => Kind::Bool,
        _ => return unsupported("numbers that are not 32 bits wide"),
    };
    Ok(Type { kind, rows, columns })
}
