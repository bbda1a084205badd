//! WGSL text on the device, with a layout for just what it reads.

use std::cell::RefCell;
use std::collections::BTreeMap;

use naga::ImageDimension;
use rustc_hash::FxHashMap;
use wgpu::{TextureSampleType, TextureViewDimension};

use super::bindings::{Kind, Layout};
use super::gpu::Gpu;
use super::instancing::{Instancing, instanced};
use super::pass::{Stages, State};
use crate::asset::Vertex;
use crate::scene::{Code, Shading, Wiring, fused};
use crate::shader::{self, Block, Interface, ShaderError, TextureSlot, Unit};

pub const GROUPS: usize = 4;
/// Mesa 22's software driver crashes on some branches that depend on a stage's fourth uniform block.
const SAFE_UNIFORMS: usize = 3;

/// All that decides a pipeline. Materials whose shaders differ only in their values share one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Recipe {
    wgsl: String,
    /// Their bits, by name.
    overrides: BTreeMap<String, u64>,
    /// What else of the material's wiring matters.
    wiring: String,
    /// Whether to draw many objects at once, if the shader allows it.
    pub instanced: bool,
}

impl Recipe {
    pub fn new(shading: &Shading, code: &Code) -> Self {
        let wiring = &shading.wiring;
        Self {
            wgsl: code.wgsl.trim_start_matches('\u{feff}').to_owned(),
            overrides: shading
                .overrides(code)
                .into_iter()
                .map(|(name, value)| (name, value.to_bits()))
                .collect(),
            instanced: false,
            wiring: format!(
                "{:?}",
                (
                    &wiring.gbuffer,
                    &wiring.entry_points,
                    &wiring.attributes,
                    &wiring.roles,
                    &wiring.fixed,
                    &shading.layout
                )
            ),
        }
    }
}

/// A binding, by its index in the interface.
pub enum Input {
    Block(usize),
    Texture(usize),
    Sampler(usize),
}

pub struct Compiled {
    /// That of what is drawn, and that of the text that was given.
    pub drawn: Interface,
    pub own: Interface,
    /// For each group, in the order of their bindings.
    pub inputs: [Vec<Input>; GROUPS],
    pub layouts: [Layout; GROUPS],
    pub instancing: Option<Instancing>,
    module: wgpu::ShaderModule,
    pipeline_layout: wgpu::PipelineLayout,
    attributes: Vec<wgpu::VertexAttribute>,
    constants: Vec<(String, f64)>,
    pipelines: RefCell<FxHashMap<State, wgpu::RenderPipeline>>,
}

impl Compiled {
    pub fn new(gpu: &Gpu, shading: &Shading, recipe: &Recipe) -> Result<Self, ShaderError> {
        let overrides = BTreeMap::from_iter(
            recipe.overrides.iter().map(|(name, &bits)| (name.clone(), f64::from_bits(bits))),
        );
        let read = |wgsl: &str| {
            let unit = Unit::wgsl(wgsl)?;
            Interface::new(shading.wiring.stages(&unit)?, None).map(|interface| (interface, unit))
        };
        let (own, unit) = read(&recipe.wgsl)?;
        let (interface, unit) = match fused(&recipe.wgsl, &shading.wiring, overrides.clone())? {
            Some(wgsl) => read(&wgsl)?,
            None => (own.clone(), unit),
        };
        let (interface, unit) = match with_tame_uniforms(gpu, &shading.wiring, &interface, &unit) {
            Some(wgsl) => read(&wgsl)?,
            None => (interface, unit),
        };

        let rewritten =
            recipe.instanced.then(|| instanced(unit.text(), &interface, shading)).flatten();
        // A local name may hide the block from the statements that are put in.
        let (wgsl, instancing) = rewritten.filter(|(wgsl, _)| Unit::wgsl(wgsl).is_ok()).unzip();

        let attribute = |it: &shader::Attribute| {
            use wgpu::VertexFormat::{Float32x2, Float32x3, Float32x4};
            let (_, floats) = &Vertex::ATTRIBUTES[shading.wiring.attribute(it.location)?];
            let format = [Float32x2, Float32x3, Float32x4][floats.len() - 2];
            Ok(wgpu::VertexAttribute {
                format,
                offset: floats.start as u64 * 4,
                shader_location: it.location,
            })
        };
        let groups: [_; GROUPS] =
            std::array::from_fn(|group| bindings(gpu, shading, &interface, group as u32));
        let layouts = groups.each_ref().map(|all| {
            Layout::new(
                gpu,
                &Vec::from_iter(all.iter().map(|(&binding, (_, kind))| (binding, *kind))),
            )
        });
        Ok(Self {
            module: gpu.module(wgsl.as_deref().unwrap_or(unit.text())),
            instancing,
            pipeline_layout: gpu.pipeline_layout(&layouts.each_ref().map(|it| Some(&it.layout))),
            attributes: interface.attributes.iter().map(attribute).collect::<Result<_, _>>()?,
            constants: unit.constants(&overrides),
            inputs: groups.map(|all| all.into_values().map(|(input, _)| input).collect()),
            pipelines: Default::default(),
            layouts,
            drawn: interface,
            own,
        })
    }

    pub fn pipeline(&self, gpu: &Gpu, state: State) -> wgpu::RenderPipeline {
        let create = || {
            let vertices = wgpu::VertexBufferLayout {
                array_stride: size_of::<Vertex>() as u64,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &self.attributes,
            };
            let instances = self.instancing.as_ref().map(|it| wgpu::VertexBufferLayout {
                array_stride: it.stride,
                step_mode: wgpu::VertexStepMode::Instance,
                attributes: &it.attributes,
            });
            let stages = Stages {
                module: &self.module,
                entry_points: self.drawn.entry_points.each_ref().map(String::as_str),
                buffers: &Vec::from_iter([vertices].into_iter().chain(instances).map(Some)),
                constants: &Vec::from_iter(
                    self.constants.iter().map(|(name, value)| (name.as_str(), *value)),
                ),
            };
            state.pipeline(gpu, &self.pipeline_layout, stages)
        };
        self.pipelines.borrow_mut().entry(state).or_insert_with(create).clone()
    }
}

/// The text with some uniform blocks as storage, if Mesa's software driver needs that: each stage's
/// past the safe ones, and those that decide a branch, for which it would compile anew at each draw.
fn with_tame_uniforms(
    gpu: &Gpu,
    wiring: &Wiring,
    interface: &Interface,
    unit: &Unit,
) -> Option<String> {
    let mut uniforms = Vec::from_iter(interface.blocks.iter().filter(|it| !it.is_storage));
    uniforms.sort_by_key(|it| it.slot.key());
    let decides = |block: &&Block| wiring.fixed.iter().any(|path| block.locate(path).is_some());
    let (deciding, others): (Vec<_>, Vec<_>) = uniforms.into_iter().partition(decides);
    let surplus =
        |stage: usize| others.iter().filter(move |it| it.slot.stages[stage]).skip(SAFE_UNIFORMS);
    let keys =
        Vec::from_iter(surplus(0).chain(surplus(1)).chain(&deciding).map(|it| it.slot.key()));
    let is_chosen = |it: &&naga::GlobalVariable| {
        it.binding.is_some_and(|it| keys.contains(&(it.group, it.binding)))
    };
    let globals = unit.module.global_variables.iter().map(|(_, it)| it).filter(is_chosen);
    let names = Vec::from_iter(globals.filter_map(|it| it.name.as_deref()));
    (gpu.name.starts_with("llvmpipe") && !names.is_empty())
        .then(|| shader::words::as_storage(unit.text(), &names))
}

/// What a group has at each of its bindings that is read.
fn bindings(
    gpu: &Gpu,
    shading: &Shading,
    interface: &Interface,
    group: u32,
) -> BTreeMap<u32, (Input, Kind)> {
    let blocks = interface.blocks.iter().enumerate().map(|(at, it)| {
        (
            &it.slot,
            Input::Block(at),
            Kind::Block {
                storage: it.is_storage,
                dynamic: shading.packer(it).has_roles(),
                // With few blocks, pipelines that only share the layout may read them in any stage.
                stages: it.slot.stages.map(|read| read || interface.blocks.len() <= SAFE_UNIFORMS),
            },
        )
    });
    // The scorer shares the layout too, and does the vertex stage's work in its kernels and its cut-outs.
    let limits = gpu.device.limits();
    let all_fit = interface.textures.len() <= limits.max_sampled_textures_per_shader_stage as usize
        && interface.samplers.len() <= limits.max_samplers_per_shader_stage as usize;
    let readers = |[vertex, fragment]: [bool; 2]| [vertex, fragment || all_fit];
    let textures = interface.textures.iter().enumerate().map(|(at, it)| {
        let sample_type = match it.kind {
            None => TextureSampleType::Depth,
            Some(shader::Kind::Int) => TextureSampleType::Sint,
            Some(shader::Kind::Uint) => TextureSampleType::Uint,
            Some(_) => TextureSampleType::Float { filterable: true },
        };
        (
            &it.slot,
            Input::Texture(at),
            Kind::Texture(sample_type, view_dimension(it), readers(it.slot.stages)),
        )
    });
    let samplers = interface.samplers.iter().enumerate().map(|(at, it)| {
        use wgpu::SamplerBindingType::{Comparison, Filtering, NonFiltering};
        let kind = if it.compares {
            Comparison
        } else if it.reads_integers {
            NonFiltering
        } else {
            Filtering
        };
        (&it.slot, Input::Sampler(at), Kind::Sampler(kind, readers(it.slot.stages)))
    });
    let own = blocks
        .chain(textures)
        .chain(samplers)
        .filter(|(slot, ..)| slot.group == group && slot.is_read());
    own.map(|(slot, input, kind)| (slot.binding, (input, kind))).collect()
}

pub fn view_dimension(slot: &TextureSlot) -> TextureViewDimension {
    match (slot.dimension, slot.arrayed) {
        (ImageDimension::D1, _) => TextureViewDimension::D1,
        (ImageDimension::D2, false) => TextureViewDimension::D2,
        (ImageDimension::D2, true) => TextureViewDimension::D2Array,
        (ImageDimension::D3, _) => TextureViewDimension::D3,
        (ImageDimension::Cube, false) => TextureViewDimension::Cube,
        (ImageDimension::Cube, true) => TextureViewDimension::CubeArray,
    }
}
