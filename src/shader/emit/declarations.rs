//! The structs and bindings at the top of an emitted shader.

use std::fmt::Write;

use naga::{Binding, BuiltIn, Interpolation};

use super::names::Names;
use crate::shader::graph::{Op, Varying};
use crate::shader::program::Shader;
use crate::shader::{Block, Slot};

impl Shader {
    /// The names that the interface has taken, whichever of them a variant still needs.
    pub(in crate::shader) fn global_names(&self) -> Names {
        let mut names = Names::default();
        let structs = self
            .interface
            .blocks
            .iter()
            .flat_map(|block| &block.declarations)
            .map(|(name, _)| name);
        let all = std::collections::BTreeSet::from_iter(
            self.interface.slots().map(|slot| &slot.name).chain(structs),
        );
        all.into_iter().for_each(|name| drop(names.claim(name)));
        names
    }

    /// Declares what `operations` read, and in a full shader all else that its source does.
    pub(super) fn declarations(&self, operations: &[Op]) -> String {
        let read: Vec<&Slot> = operations.iter().flat_map(|&op| self.slots(op)).collect();
        let (interface, mut wgsl) = (&self.interface, String::new());
        let wanted = |slot: &Slot| self.keeps_layout() || read.contains(&slot);
        if operations.iter().any(|op| matches!(op, Op::Loop { .. }) && op.differentiates()) {
            wgsl.push_str("diagnostic(off, derivative_uniformity);\n\n");
        }
        let is_declared = |&(number, block): &(usize, &Block)| {
            number < interface.own_blocks && wanted(&block.slot) || read.contains(&&block.slot)
        };
        let blocks =
            interface.blocks.iter().enumerate().filter(is_declared).map(|(_, block)| block);
        for (_, declaration) in blocks.clone().flat_map(|block| &block.declarations) {
            if !wgsl.contains(declaration) {
                let _ = writeln!(wgsl, "{declaration}");
            }
        }
        wgsl + &variables(&self.bindings(blocks, wanted)) + "\n"
    }

    /// Some blocks, and the textures and samplers that are `wanted`, in the order of their bindings.
    pub(super) fn bindings<'a>(
        &'a self,
        blocks: impl Iterator<Item = &'a Block>,
        wanted: impl Fn(&Slot) -> bool,
    ) -> Vec<Variable<'a>> {
        let space = |block: &Block| if block.is_storage { "<storage, read>" } else { "<uniform>" };
        let mut bindings =
            Vec::from_iter(blocks.map(|it| (&it.slot, space(it), it.type_name.clone())));
        let textures = self.interface.textures.iter().map(|it| (&it.slot, "", it.type_name()));
        let sampler = |compares| if compares { "sampler_comparison" } else { "sampler" }.to_owned();
        let samplers =
            self.interface.samplers.iter().map(|it| (&it.slot, "", sampler(it.compares)));
        bindings.extend(textures.chain(samplers).filter(|(slot, ..)| wanted(slot)));
        bindings.sort_by_key(|(slot, ..)| slot.key());
        bindings
    }

    /// Statements that keep a stage's unread bindings in a layout that is derived from the shader.
    pub(super) fn mentions(&self, stage: usize, operations: &[Op]) -> String {
        let read: Vec<&Slot> = operations.iter().flat_map(|&op| self.slots(op)).collect();
        let unread =
            self.interface.slots().enumerate().filter(|(_, slot)| {
                self.keeps_layout() && slot.stages[stage] && !read.contains(slot)
            });
        let pointer = |number| if number < self.interface.blocks.len() { "&" } else { "" };
        String::from_iter(
            unread.map(|(number, slot)| format!("    _ = {}{};\n", pointer(number), slot.name)),
        )
    }
}

/// A binding, its address space and its type.
pub type Variable<'a> = (&'a Slot, &'static str, String);

pub fn variables(bindings: &[Variable]) -> String {
    let line = |(Slot { name, group, binding, .. }, space, ty): &Variable| {
        format!("@group({group}) @binding({binding}) var{space} {name}: {ty};\n")
    };
    bindings.iter().map(line).collect()
}

/// Writes a struct and returns its name.
pub fn declare(wgsl: &mut String, names: &mut Names, wanted: &str, members: &[String]) -> String {
    let name = names.claim(wanted);
    let _ = writeln!(wgsl, "struct {name} {{\n    {},\n}}\n", members.join(",\n    "));
    name
}

pub fn built_in_name(built_in: BuiltIn) -> &'static str {
    match built_in {
        BuiltIn::FrontFacing => "front_facing",
        BuiltIn::VertexIndex => "vertex_index",
        BuiltIn::InstanceIndex => "instance_index",
        BuiltIn::SampleIndex => "sample_index",
        BuiltIn::SampleMask => "sample_mask",
        BuiltIn::FragDepth => "frag_depth",
        other => unreachable!("the graph holds no {other:?}"),
    }
}

/// The attribute of a fragment's output.
pub fn binding(binding: &Binding) -> String {
    match binding {
        Binding::BuiltIn(built_in) => format!("@builtin({})", built_in_name(*built_in)),
        Binding::Location { location, .. } => format!("@location({location})"),
    }
}

/// The attribute of a varying, if it needs one, and a space.
pub fn interpolation(how: Varying) -> String {
    match how {
        Varying(Interpolation::Perspective, None) => String::new(),
        Varying(kind, None) => format!("@interpolate({kind:?}) ").to_lowercase(),
        Varying(kind, Some(place)) => format!("@interpolate({kind:?}, {place:?}) ").to_lowercase(),
    }
}
