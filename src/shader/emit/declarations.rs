//! The structs and bindings at the top of an emitted shader.

use std::fmt::Write;

use naga::{Binding, BuiltIn, Interpolation};

use super::names::Names;
use crate::shader::Slot;
use crate::shader::graph::{Op, Varying};
use crate::shader::program::Shader;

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
        let mut bindings: Vec<(&Slot, &str, String)> = Vec::new();
        for (number, block) in interface.blocks.iter().enumerate() {
            if number < interface.own_blocks && wanted(&block.slot) || read.contains(&&block.slot) {
                for (_, declaration) in &block.declarations {
                    if !wgsl.contains(declaration) {
                        let _ = writeln!(wgsl, "{declaration}");
                    }
                }
                let space = if block.is_storage { "<storage, read>" } else { "<uniform>" };
                bindings.push((&block.slot, space, block.type_name.clone()));
            }
        }
        let textures = interface.textures.iter().map(|it| (&it.slot, "", it.type_name()));
        let sampler = |compares| if compares { "sampler_comparison" } else { "sampler" }.to_owned();
        let samplers = interface.samplers.iter().map(|it| (&it.slot, "", sampler(it.compares)));
        bindings.extend(textures.chain(samplers).filter(|(slot, ..)| wanted(slot)));
        bindings.sort_by_key(|(slot, ..)| slot.key());
        for (Slot { name, group, binding, .. }, space, ty) in bindings {
            let _ = writeln!(wgsl, "@group({group}) @binding({binding}) var{space} {name}: {ty};");
        }
        wgsl + "\n"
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
