//! WGSL text made ready to draw: compiled, and bound to just what it declares.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use wgpu::BindingResource;

use super::bindings::{Kind, Layout};
use super::gpu::Gpu;
use super::pass::{COLOR_FORMAT, Stages, State};
use crate::asset::{AlphaMode, Filter, Sampler, Texture, Vertex, Wrap};
use crate::scene::Shading;
use crate::shader::{Emitted, Interface, ShaderError, Slot, Validated, group};

/// One WGSL text. Materials whose shaders differ only in their values share it.
struct Code {
    module: wgpu::ShaderModule,
    interface: Interface,
    /// For the material's group and the parameters'.
    layouts: [Layout; 2],
    pipeline_layout: wgpu::PipelineLayout,
    attributes: Vec<wgpu::VertexAttribute>,
    pipelines: RefCell<FxHashMap<State, wgpu::RenderPipeline>>,
}

/// A shader bound to one material.
#[derive(Clone)]
pub struct Program {
    code: Rc<Code>,
    groups: [wgpu::BindGroup; 2],
    state: State,
}

impl Program {
    pub fn blended(&self) -> bool {
        self.state.blended
    }

    pub fn interface(&self) -> &Interface {
        &self.code.interface
    }

    /// The paths of the parameters that it declares.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        let blocks = self.interface().blocks.iter().filter(|it| it.slot.group == group::PARAMETERS);
        blocks.flat_map(|block| &block.fields).map(|field| field.path.as_str())
    }

    pub fn material_layout(&self) -> &wgpu::BindGroupLayout {
        &self.code.layouts[0].layout
    }

    pub fn material_group(&self) -> &wgpu::BindGroup {
        &self.groups[0]
    }

    pub(super) fn bind(
        &self,
        gpu: &Gpu,
        pass: &mut wgpu::RenderPass,
        target: &wgpu::Texture,
        mirrored: bool,
    ) {
        let (format, samples) = (target.format(), target.sample_count());
        pass.set_pipeline(
            &self.code.pipeline(gpu, State { format, samples, mirrored, ..self.state }),
        );
        pass.set_bind_group(group::MATERIAL, &self.groups[0], &[]);
        pass.set_bind_group(group::PARAMETERS, &self.groups[1], &[]);
    }
}

impl Code {
    fn new(gpu: &Gpu, shared: &[Layout; 2], wgsl: &str) -> Result<Self, ShaderError> {
        let interface = Interface::new(&Validated::new(wgsl)?)?;
        let layouts = [group::MATERIAL, group::PARAMETERS].map(|group| {
            let bindings = slots(&interface, group).map(|(slot, kind)| (slot.binding, kind));
            Layout::new(gpu, &bindings.collect::<Vec<_>>())
        });
        let groups: Vec<_> = shared.iter().chain(&layouts).map(|it| Some(&it.layout)).collect();
        let attribute = |location: u32| {
            use wgpu::VertexFormat::{Float32x2, Float32x3, Float32x4};
            let (_, floats) = Vertex::ATTRIBUTES.get(location as usize).ok_or_else(|| {
                ShaderError::Unsupported(format!("an attribute at location {location}"))
            })?;
            let format = [Float32x2, Float32x3, Float32x4][floats.len() - 2];
            Ok(wgpu::VertexAttribute {
                format,
                offset: floats.start as u64 * 4,
                shader_location: location,
            })
        };
        Ok(Self {
            module: gpu.module(wgsl.trim_start_matches('\u{feff}')),
            pipeline_layout: gpu.pipeline_layout(&groups),
            attributes: interface
                .attributes
                .iter()
                .map(|it| attribute(it.location))
                .collect::<Result<_, _>>()?,
            pipelines: Default::default(),
            layouts,
            interface,
        })
    }

    fn pipeline(&self, gpu: &Gpu, state: State) -> wgpu::RenderPipeline {
        let create = || {
            let vertices = wgpu::VertexBufferLayout {
                array_stride: size_of::<Vertex>() as u64,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &self.attributes,
            };
            let stages = Stages {
                module: &self.module,
                entry_points: [None; 2],
                buffers: &[Some(vertices)],
            };
            state.pipeline(gpu, &self.pipeline_layout, stages)
        };
        self.pipelines.borrow_mut().entry(state).or_insert_with(create).clone()
    }
}

/// A group's bindings: blocks, then textures, then samplers.
fn slots(interface: &Interface, group: u32) -> impl Iterator<Item = (&Slot, Kind)> {
    let blocks = interface.blocks.iter().map(|block| (&block.slot, Kind::Uniform));
    let textures = interface.textures.iter().map(|slot| (slot, Kind::Filterable));
    let samplers = interface.samplers.iter().map(|slot| (slot, Kind::Sampler));
    blocks.chain(textures).chain(samplers).filter(move |(slot, _)| slot.group == group)
}

/// Makes programs, compiling each text and uploading each texture once.
#[derive(Default)]
pub struct Programs {
    code: FxHashMap<String, Rc<Code>>,
    textures: Vec<(Arc<Texture>, wgpu::TextureView)>,
}

impl Programs {
    /// `shared` are the layouts of the frame's and the object's group.
    pub fn make(
        &mut self,
        gpu: &Gpu,
        shared: &[Layout; 2],
        shading: &Shading,
        shader: &Emitted,
    ) -> Result<Program, ShaderError> {
        // A bundle's shader may be valid WGSL and still not fit the pipeline.
        let scope = gpu.device.push_error_scope(wgpu::ErrorFilter::Validation);
        let program = self.link(gpu, shared, shading, shader);
        match pollster::block_on(scope.pop()) {
            Some(error) => {
                self.code.remove(&shader.wgsl);
                Err(ShaderError::Invalid(
                    error.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
                ))
            }
            None => program,
        }
    }

    fn link(
        &mut self,
        gpu: &Gpu,
        shared: &[Layout; 2],
        shading: &Shading,
        shader: &Emitted,
    ) -> Result<Program, ShaderError> {
        if !self.code.contains_key(&shader.wgsl) {
            self.code.insert(shader.wgsl.clone(), Rc::new(Code::new(gpu, shared, &shader.wgsl)?));
        }
        let code = self.code[&shader.wgsl].clone();
        let mut values = shading.values.clone();
        values.extend(shader.parameters.clone());
        let mut bind = |group: u32, layout: &Layout| {
            let blocks = code.interface.blocks.iter().filter(|block| block.slot.group == group);
            let buffers: Vec<_> = blocks
                .map(|it| gpu.buffer(&it.pack(&values), wgpu::BufferUsages::UNIFORM))
                .collect();
            let (mut views, mut samplers) = (Vec::new(), Vec::new());
            for (slot, kind) in slots(&code.interface, group).skip(buffers.len()) {
                let missing = || {
                    ShaderError::Invalid(format!(
                        "the material has nothing to bind to `{}`",
                        slot.name
                    ))
                };
                let map = shading.maps.get(&slot.name).ok_or_else(missing)?;
                match kind {
                    Kind::Sampler => samplers.push(sampler(gpu, map.sampler)),
                    _ => views.push(self.texture(gpu, &map.texture)),
                }
            }
            let buffers = buffers.iter().map(wgpu::Buffer::as_entire_binding);
            let views = views.iter().map(BindingResource::TextureView);
            Ok(layout.bind(
                gpu,
                buffers.chain(views).chain(samplers.iter().map(BindingResource::Sampler)),
            ))
        };
        let groups =
            [bind(group::MATERIAL, &code.layouts[0])?, bind(group::PARAMETERS, &code.layouts[1])?];
        let blended = shading.alpha_mode == AlphaMode::Blend;
        let state = State {
            format: COLOR_FORMAT,
            samples: 4,
            mirrored: false,
            double_sided: shading.double_sided,
            blended,
        };
        code.pipeline(gpu, state);
        Ok(Program { code, groups, state })
    }

    fn texture(&mut self, gpu: &Gpu, texture: &Arc<Texture>) -> wgpu::TextureView {
        if let Some((_, view)) = self.textures.iter().find(|(known, _)| Arc::ptr_eq(known, texture))
        {
            return view.clone();
        }
        use wgpu::TextureFormat::{Rgba8Unorm, Rgba8UnormSrgb};
        let levels: Vec<&[u8]> = texture.levels.iter().map(|level| &level.as_raw()[..]).collect();
        let format = if texture.srgb { Rgba8UnormSrgb } else { Rgba8Unorm };
        let view = gpu.texture(
            texture.levels[0].dimensions().into(),
            format,
            levels.len() as u32,
            &levels.concat(),
        );
        self.textures.push((texture.clone(), view.clone()));
        view
    }
}

fn sampler(gpu: &Gpu, sampler: Sampler) -> wgpu::Sampler {
    let filter = |filter| match filter {
        Filter::Nearest => wgpu::FilterMode::Nearest,
        Filter::Linear => wgpu::FilterMode::Linear,
    };
    let [address_mode_u, address_mode_v] = sampler.wrap.map(|wrap| match wrap {
        Wrap::Repeat => wgpu::AddressMode::Repeat,
        Wrap::Mirror => wgpu::AddressMode::MirrorRepeat,
        Wrap::Clamp => wgpu::AddressMode::ClampToEdge,
    });
    gpu.device.create_sampler(&wgpu::SamplerDescriptor {
        address_mode_u,
        address_mode_v,
        mag_filter: filter(sampler.magnify),
        min_filter: filter(sampler.minify),
        mipmap_filter: match sampler.mipmap {
            Some(Filter::Linear) => wgpu::MipmapFilterMode::Linear,
            _ => wgpu::MipmapFilterMode::Nearest,
        },
        // A quarter rounds to level 0, yet still tells minification from magnification.
        lod_max_clamp: if sampler.mipmap.is_some() { 32.0 } else { 0.25 },
        ..Default::default()
    })
}
