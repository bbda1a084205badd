//! Writes one stage of a shader in another language, through naga.

use naga::back::{glsl, hlsl, msl, pipeline_constants, spv};
use naga::valid::ModuleInfo;
use naga::{AddressSpace, GlobalVariable, Module, ResourceBinding, TypeInner};

use super::source::{Entry, on_a_deep_stack};
use super::{Result, ShaderError};

#[derive(Clone, Copy)]
pub enum Dialect {
    Glsl,
    Hlsl,
    Msl,
    SpirV,
}

#[derive(Default)]
pub struct Translation {
    pub bytes: Vec<u8>,
    pub entry_point: String,
    pub slots: Vec<TargetSlot>,
}

/// Where the translation takes a binding.
pub struct TargetSlot {
    /// In the language's own terms.
    pub place: String,
    pub binding: ResourceBinding,
    /// GLSL joins a texture with its sampler.
    pub sampler: Option<ResourceBinding>,
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Uniform,
    Storage,
    Texture,
    Sampler,
}

/// A module with one entry point, and no overrides.
struct Stage<'a> {
    module: &'a Module,
    info: &'a ModuleInfo,
}

fn fault(error: impl std::fmt::Display) -> ShaderError {
    ShaderError::invalid(error)
}

/// `constants` are built in. Clip space is left as the shader has it, for the engine's own projection.
pub fn translate(
    entry: Entry,
    constants: &[(String, f64)],
    dialect: Dialect,
) -> Result<Translation> {
    let work = || {
        let (point, constants) = (entry.point(), constants.iter().cloned().collect());
        let own = Some((point.stage, point.name.as_str()));
        let (module, info) = pipeline_constants::process_overrides(
            &entry.unit.module,
            &entry.unit.info,
            own,
            &constants,
        )
        .map_err(fault)?;
        let stage = Stage { module: &module, info: &info };
        match dialect {
            Dialect::Glsl => stage.glsl(),
            Dialect::Hlsl => stage.hlsl(),
            Dialect::Msl => stage.msl(),
            Dialect::SpirV => stage.spirv(),
        }
    };
    on_a_deep_stack(work).unwrap_or_else(|| Err(fault("naga could not write it")))
}

impl Stage<'_> {
    fn point(&self) -> &naga::EntryPoint {
        &self.module.entry_points[0]
    }

    /// By group and binding.
    fn resources(&self) -> Vec<(ResourceBinding, Class)> {
        let resource = |(_, global): (_, &GlobalVariable)| {
            let class = match (global.space, &self.module.types[global.ty].inner) {
                (AddressSpace::Uniform, _) => Class::Uniform,
                (AddressSpace::Storage { .. }, _) => Class::Storage,
                (_, TypeInner::Sampler { .. }) => Class::Sampler,
                _ => Class::Texture,
            };
            Some((global.binding?, class))
        };
        let mut all = Vec::from_iter(self.module.global_variables.iter().filter_map(resource));
        all.sort_by_key(|&(binding, _)| binding);
        all
    }

    fn glsl(&self) -> Result<Translation> {
        let version = glsl::Version::Embedded { version: 300, is_webgl: true };
        let options = glsl::Options {
            version,
            writer_flags: glsl::WriterFlags::empty(),
            ..Default::default()
        };
        let pipeline = glsl::PipelineOptions {
            shader_stage: self.point().stage,
            entry_point: self.point().name.clone(),
            multiview: None,
        };
        let mut text = String::new();
        let writer = glsl::Writer::new(
            &mut text,
            self.module,
            self.info,
            &options,
            &pipeline,
            Default::default(),
        );
        let reflection = writer.and_then(|mut writer| writer.write()).map_err(fault)?;
        let binding =
            |global: naga::Handle<GlobalVariable>| self.module.global_variables[global].binding;
        let blocks = reflection.uniforms.into_iter().map(|(global, name)| (name, global, None));
        let textures =
            reflection.texture_mapping.into_iter().map(|(name, it)| (name, it.texture, it.sampler));
        let slot = |(place, global, sampler): (String, _, Option<_>)| {
            Some(TargetSlot {
                place,
                binding: binding(global)?,
                sampler: sampler.and_then(binding),
            })
        };
        let mut slots = Vec::from_iter(blocks.chain(textures).filter_map(slot));
        slots.sort_by_key(|it| it.binding);
        Ok(Translation { bytes: text.into(), entry_point: "main".to_owned(), slots })
    }

    fn hlsl(&self) -> Result<Translation> {
        let pipeline = hlsl::PipelineOptions { entry_point: None, multisampled: true };
        let options = hlsl::Options { force_loop_bounding: false, ..Default::default() };
        let mut text = String::new();
        let reflection = hlsl::Writer::new(&mut text, &options, &pipeline)
            .write(self.module, self.info, None)
            .map_err(fault)?;
        let slot = |(binding, class): (ResourceBinding, Class)| {
            let place = format!(
                "{}{}, space{}",
                ['b', 't', 't', 's'][class as usize],
                binding.binding,
                binding.group
            );
            TargetSlot { place, binding, sampler: None }
        };
        Ok(Translation {
            bytes: String::from_iter(text.lines().filter_map(with_plain_samplers)).into(),
            entry_point: reflection
                .entry_point_names
                .into_iter()
                .collect::<std::result::Result<_, _>>()
                .map_err(fault)?,
            slots: self.resources().into_iter().map(slot).collect(),
        })
    }

    fn msl(&self) -> Result<Translation> {
        let (mut resources, mut slots, mut counts) =
            (msl::EntryPointResources::default(), Vec::new(), [0u8; 3]);
        for (binding, class) in self.resources() {
            let (table, mut target) = ([0, 0, 1, 2][class as usize], msl::BindTarget::default());
            let index = counts[table];
            counts[table] = index.saturating_add(1);
            match class {
                Class::Uniform | Class::Storage => target.buffer = Some(index),
                Class::Texture => target.texture = Some(index),
                Class::Sampler => target.sampler = Some(msl::BindSamplerTarget::Resource(index)),
            }
            resources.resources.insert(binding, target);
            slots.push(TargetSlot {
                place: format!("{}({index})", ["buffer", "texture", "sampler"][table]),
                binding,
                sampler: None,
            });
        }
        resources.sizes_buffer = Some(counts[0]);
        let options = msl::Options {
            lang_version: (2, 1),
            per_entry_point_map: [(self.point().name.clone(), resources)].into(),
            fake_missing_bindings: false,
            force_loop_bounding: false,
            ..Default::default()
        };
        let (text, info) = msl::write_string(self.module, self.info, &options, &Default::default())
            .map_err(fault)?;
        let entry_point = info
            .entry_point_names
            .into_iter()
            .collect::<std::result::Result<_, _>>()
            .map_err(fault)?;
        Ok(Translation { bytes: text.into(), entry_point, slots })
    }

    fn spirv(&self) -> Result<Translation> {
        let options = spv::Options {
            flags: spv::WriterFlags::DEBUG | spv::WriterFlags::LABEL_VARYINGS,
            force_loop_bounding: false,
            ..Default::default()
        };
        let words = spv::write_vec(self.module, self.info, &options, None).map_err(fault)?;
        let slot = |(binding, _): (ResourceBinding, Class)| TargetSlot {
            place: format!("set = {}, binding = {}", binding.group, binding.binding),
            binding,
            sampler: None,
        };
        Ok(Translation {
            bytes: words.into_iter().flat_map(u32::to_le_bytes).collect(),
            entry_point: self.point().name.clone(),
            slots: self.resources().into_iter().map(slot).collect(),
        })
    }
}

/// naga takes samplers from a heap, by way of a buffer of indices for each group, as only wgpu binds
/// them. This gives each a register, and drops the lines of the heap.
fn with_plain_samplers(line: &str) -> Option<String> {
    let sampler = || {
        let (declaration, source) = line.strip_prefix("static const ")?.split_once(" = naga")?;
        let (group, register) =
            source.split_once("[nagaGroup")?.1.split_once("SamplerIndexArray[")?;
        Some(format!(
            "{declaration} : register(s{}, space{group});\n",
            register.strip_suffix("]];")?
        ))
    };
    let is_heap = line.contains(": register(")
        && ["SamplerHeap[", "SamplerIndexArray "].iter().any(|it| line.contains(it));
    sampler().or((!is_heap).then(|| format!("{line}\n")))
}
