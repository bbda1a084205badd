//! What a shader takes from outside: blocks, textures, samplers and attributes.

mod block;

use std::collections::BTreeMap;

use naga::{AddressSpace, Binding, Handle, ImageClass, ImageDimension, ScalarKind, TypeInner};

use super::emit::Names;
use super::graph::{Kind, Type};
use super::source::{Entry, Stages, Unit};
use super::{Layers, Result, ShaderError, unsupported};
pub use block::{Block, Element, Field, Values};

/// WebGPU's default limit.
const MAX_GROUPS: u32 = 4;

/// With a number, the name of an intermediate target: as a pass's output, and as a later one's texture.
pub const SAVED: &str = "lod_saved_";

/// With a number, the name of a pass's output that is the whole shader's at that location.
pub const MOVED_OUTPUT: &str = "lod_output_";

/// The location in the whole shader of a pass's output.
pub fn own_location(name: &str, location: u32) -> u32 {
    name.strip_prefix(MOVED_OUTPUT).and_then(|it| it.parse().ok()).unwrap_or(location)
}

/// The number of the intermediate target that has this name.
pub fn saved_number(name: &str) -> Option<usize> {
    name.strip_prefix(SAVED)?.parse().ok()
}

/// A named binding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slot {
    pub name: String,
    pub group: u32,
    pub binding: u32,
    /// Whether the vertex stage reads it, and whether the fragment stage does.
    pub stages: [bool; 2],
}

impl Slot {
    pub fn is_read(&self) -> bool {
        self.stages != [false; 2]
    }

    pub fn key(&self) -> (u32, u32) {
        (self.group, self.binding)
    }
}

#[derive(Clone, Debug)]
pub struct TextureSlot {
    pub slot: Slot,
    pub dimension: ImageDimension,
    pub arrayed: bool,
    /// What its texels are; `None` for depths.
    pub kind: Option<Kind>,
}

impl TextureSlot {
    pub fn has_mips(&self) -> bool {
        matches!(self.dimension, ImageDimension::D2 | ImageDimension::Cube)
    }

    /// How many mip levels it gets of these images.
    pub fn mips(&self, layers: &Layers) -> usize {
        if self.has_mips() { layers[0].levels.len() } else { 1 }
    }

    /// Layer by layer, each with its mip levels: four bytes a texel, or two for a depth.
    pub fn texels(&self, layers: &Layers) -> Vec<u8> {
        let images = layers.iter().flat_map(|layer| &layer.levels[..self.mips(layers)]);
        match self.kind {
            None => {
                images.flat_map(|image| image.pixels()).flat_map(|texel| [texel[0]; 2]).collect()
            }
            Some(_) => Vec::from_iter(images.map(|image| &image.as_raw()[..])).concat(),
        }
    }

    pub fn type_name(&self) -> String {
        let shape = ["1d", "2d", "3d", "cube"][self.dimension as usize];
        let array = if self.arrayed { "_array" } else { "" };
        match self.kind {
            Some(kind) => format!("texture_{shape}{array}<{}>", Type::vector(kind, 1)),
            None => format!("texture_depth_{shape}{array}"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct SamplerSlot {
    pub slot: Slot,
    pub compares: bool,
    /// Whether it gathers from a texture of integers, which only a sampler without filters may.
    pub reads_integers: bool,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: String,
    pub location: u32,
    pub ty: Type,
}

/// What the vertex stage hands on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Varyings {
    pub scalars: usize,
    /// What they take of a device's limit, with the built-ins that count towards it.
    pub locations: usize,
}

impl Varyings {
    fn new([vertex, fragment]: Stages) -> Self {
        use naga::BuiltIn::{FrontFacing, SampleIndex, SampleMask};
        let (sent, arguments) = (vertex.targets(), fragment.point().function.arguments.iter());
        let received =
            arguments.flat_map(|it| ports(&fragment.unit.module, &it.name, &it.binding, it.ty));
        let built_ins = received
            .filter(|it| matches!(it.1, Binding::BuiltIn(FrontFacing | SampleIndex | SampleMask)));
        let ends = sent.iter().map(|&(_, location, _)| location as usize + 1);
        Self {
            scalars: sent.iter().map(|(.., ty)| ty.scalars()).sum(),
            locations: ends.fold(sent.len() + built_ins.count(), usize::max),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub blocks: Vec<Block>,
    pub textures: Vec<TextureSlot>,
    pub samplers: Vec<SamplerSlot>,
    pub attributes: Vec<Attribute>,
    pub varyings: Varyings,
    /// The name, location and type of each colour target.
    pub targets: Vec<(String, u32, Type)>,
    /// The names of the vertex and the fragment entry point.
    pub entry_points: [String; 2],
    /// The blocks from this one on are not the author's.
    pub own_blocks: usize,
}

impl Interface {
    /// All that the entry points read, and what else their modules declare that could be fed.
    /// Everything that `lighting` declares counts as read by neither stage.
    pub fn new(stages: Stages, lighting: Option<&Unit>) -> Result<Self> {
        let entry_points = stages.map(|entry| entry.point().name.clone());
        let (varyings, mut targets) = (Varyings::new(stages), stages[1].targets());
        targets.sort_by_key(|&(_, location, _)| location);
        let interface = Self { entry_points, varyings, targets, ..Self::default() };
        let mut builder = Builder { interface, ..Default::default() };
        // Two globals may share a binding if only one is read, and that one must get it.
        for read in [true, false] {
            for (stage, entry) in stages.into_iter().enumerate() {
                let globals = &entry.unit.module.global_variables;
                for (handle, _) in
                    globals.iter().filter(|&(it, _)| entry.info()[it].is_empty() != read)
                {
                    let added =
                        builder.add(entry.unit, handle, [0, 1].map(|it| read && it == stage));
                    if read {
                        added.map_err(|error| entry.unit.blame(globals.get_span(handle), error))?;
                    }
                }
            }
        }
        builder.interface.own_blocks = builder.interface.blocks.len();
        if let Some(unit) = lighting {
            unit.module
                .global_variables
                .iter()
                .try_for_each(|(it, _)| builder.add(unit, it, [false; 2]))?;
        }
        let mut interface = builder.interface;
        stages.into_iter().for_each(|entry| interface.find_integer_samplers(entry));
        let module = &stages[0].unit.module;
        for argument in &stages[0].point().function.arguments {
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

    fn find_integer_samplers(&mut self, entry: Entry) {
        let module = &entry.unit.module;
        let key =
            |it: Handle<_>| module.global_variables[it].binding.map(|it| (it.group, it.binding));
        for pair in &entry.info().sampling_set {
            let texture = self.textures.iter().find(|it| Some(it.slot.key()) == key(pair.image));
            let integers =
                texture.is_some_and(|it| matches!(it.kind, Some(Kind::Int | Kind::Uint)));
            let samplers =
                self.samplers.iter_mut().filter(|it| Some(it.slot.key()) == key(pair.sampler));
            samplers.for_each(|it| it.reads_integers |= integers);
        }
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        let (textures, samplers) = (self.textures.iter(), self.samplers.iter());
        let blocks = self.blocks.iter().map(|it| &it.slot);
        blocks.chain(textures.map(|it| &it.slot)).chain(samplers.map(|it| &it.slot))
    }

    /// The intermediate targets that it reads.
    pub fn restored(&self) -> Vec<usize> {
        self.textures.iter().filter_map(|it| saved_number(&it.slot.name)).collect()
    }

    /// The intermediate targets that it writes, by location.
    pub fn saved(&self) -> Vec<usize> {
        self.targets.iter().filter_map(|(name, ..)| saved_number(name)).collect()
    }

    /// The other targets that it writes, by their locations in the whole shader.
    pub fn outputs(&self) -> Vec<u32> {
        let own = self.targets.iter().filter(|(name, ..)| saved_number(name).is_none());
        own.map(|(name, location, _)| own_location(name, *location)).collect()
    }

    /// The type of the element at a path, in whichever block.
    pub fn type_at(&self, path: &str) -> Option<Type> {
        self.blocks.iter().find_map(|block| block.locate(path)).map(|(_, element)| element.ty)
    }

    /// The path of each field's first element.
    pub fn paths(&self) -> impl Iterator<Item = String> {
        self.blocks.iter().flat_map(|block| &block.fields).map(|it| it.path(std::iter::repeat(0)))
    }
}

#[derive(Default)]
struct Builder {
    interface: Interface,
    names: Names,
    structs: BTreeMap<(String, String), String>,
}

impl Builder {
    fn add(
        &mut self,
        unit: &Unit,
        handle: Handle<naga::GlobalVariable>,
        stages: [bool; 2],
    ) -> Result<()> {
        let (module, global) = (&unit.module, &unit.module.global_variables[handle]);
        let ty = &module.types[global.ty];
        // A GLSL block need not have a name besides its type's.
        let name =
            global.name.iter().chain(&ty.name).find(|it| !it.is_empty()).map_or("block", |it| it);
        let refuse = |what: &str| {
            Err(ShaderError::invalid(format!("lodsmith cannot feed `{name}`, {what}")))
        };
        let Some(naga::ResourceBinding { group, binding }) = global.binding else {
            return match global.space {
                AddressSpace::Private => Ok(()),
                _ => refuse("which has no binding; make it a uniform block"),
            };
        };
        if group >= MAX_GROUPS {
            return refuse("as WebGPU has only groups 0 to 3");
        }
        let Interface { blocks, textures, samplers, .. } = &mut self.interface;
        let known = (blocks.iter_mut().map(|it| &mut it.slot))
            .chain(textures.iter_mut().map(|it| &mut it.slot))
            .chain(samplers.iter_mut().map(|it| &mut it.slot))
            .find(|slot| slot.key() == (group, binding));
        let slot = match known {
            Some(slot) => {
                slot.stages = [0, 1].map(|stage| slot.stages[stage] || stages[stage]);
                // In GLSL each stage declares a block anew, and one may stop short.
                let (slot, bytes) = (slot.clone(), ty.inner.size(module.to_ctx()));
                let shorter =
                    |it: &Block| it.slot == slot && it.bytes < bytes && stages != [false; 2];
                let Some(at) = blocks.iter().position(shorter) else { return Ok(()) };
                blocks.remove(at);
                slot
            }
            None => Slot { name: self.names.claim(name), group, binding, stages },
        };
        match (global.space, &ty.inner) {
            (
                AddressSpace::Uniform | AddressSpace::Storage { access: naga::StorageAccess::LOAD },
                _,
            ) => {
                blocks.push(Block::new(
                    module,
                    global,
                    slot,
                    (&mut self.names, &mut self.structs),
                )?);
            }
            (_, &TypeInner::Image { dim: dimension, arrayed, class }) => {
                let kind = match class {
                    ImageClass::Sampled { kind, multi: false } => Some(value_kind(kind)),
                    ImageClass::Depth { multi: false } => None,
                    _ => return refuse("a multisampled, storage or external texture"),
                };
                textures.push(TextureSlot { slot, dimension, arrayed, kind });
            }
            (_, &TypeInner::Sampler { comparison }) => {
                samplers.push(SamplerSlot { slot, compares: comparison, reads_integers: false });
            }
            _ => return refuse("which is written to; a material may only read"),
        }
        Ok(())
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

impl Entry<'_> {
    /// The name, location and type of each value that it writes to a location.
    pub fn targets(self) -> Vec<(String, u32, Type)> {
        let (module, result) = (&self.unit.module, self.point().function.result.iter());
        let target = |(name, binding, ty): (&str, &Binding, Handle<_>)| {
            let &Binding::Location { location, .. } = binding else { return None };
            Some((name.to_owned(), location, value_type(&module.types[ty].inner).ok()?))
        };
        result.flat_map(|it| ports(module, &None, &it.binding, it.ty)).filter_map(target).collect()
    }
}

fn value_kind(kind: ScalarKind) -> Kind {
    match kind {
        ScalarKind::Float | ScalarKind::AbstractFloat => Kind::Float,
        ScalarKind::Sint | ScalarKind::AbstractInt => Kind::Int,
        ScalarKind::Uint => Kind::Uint,
        ScalarKind::Bool => Kind::Bool,
    }
}

/// The graph holds `f16` as `f32`.
pub fn value_type(inner: &TypeInner) -> Result<Type> {
    let (scalar, rows, columns) = match *inner {
        TypeInner::Scalar(scalar) => (scalar, 1, 1),
        TypeInner::Vector { scalar, size } => (scalar, size as u8, 1),
        TypeInner::Matrix { scalar, rows, columns } => (scalar, rows as u8, columns as u8),
        _ => return unsupported("a value that is no scalar, vector or matrix"),
    };
    Ok(Type { kind: value_kind(scalar.kind), rows, columns })
}
