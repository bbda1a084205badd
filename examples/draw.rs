//! Draws a row of one bundle's instances with wgpu, each at the level that its distance asks for. It
//! uses the runtime alone:
//!
//!     cargo run --release --no-default-features --example draw -- BUNDLE picture.png

use std::collections::BTreeMap;

use lodsmith::{
    Blending, BoundShader, Bundle, Filter, FrameValues, LoadedLevel, Primitive, Resource, Sampler,
    ShaderBinding, Sight, Wrap,
};
use nalgebra::{Matrix4, Vector3};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, TextureFormat, TextureUsages, TextureViewDimension};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const SIZE: [u32; 2] = [1280, 540];
const FIELD_OF_VIEW: f32 = 30.0;
const COLOR: TextureFormat = TextureFormat::Rgba8UnormSrgb;
const DEPTH: TextureFormat = TextureFormat::Depth32Float;
const SAVED: TextureFormat = TextureFormat::Rgba32Uint;
/// A split shader cannot be multisampled, so the frame is drawn at twice its size.
const DRAWN: [u32; 2] = [2 * SIZE[0], 2 * SIZE[1]];

fn main() -> Outcome<()> {
    let [_, folder, output] = <[String; 3]>::try_from(Vec::from_iter(std::env::args()))
        .map_err(|_| "usage: draw BUNDLE PICTURE.png")?;
    Ok(draw_row(&Bundle::open(folder)?)?.save(output)?)
}

fn draw_row(bundle: &Bundle) -> Outcome<image::RgbaImage> {
    let (manifest, loaded) = (bundle.manifest(), bundle.load()?);
    let (radius, center) = (manifest.radius as f32, Vector3::from(manifest.center).cast::<f32>());

    // The camera is at the origin, and looks down -Z.
    let zoom = 1.0 / (FIELD_OF_VIEW.to_radians() / 2.0).tan();
    let mut frame = FrameValues::default();
    frame.projection = [
        [zoom * SIZE[1] as f32 / SIZE[0] as f32, 0.0, 0.0, 0.0],
        [0.0, zoom, 0.0, 0.0],
        [0.0, 0.0, -1.0, -1.0],
        [0.0, 0.0, -radius, 0.0],
    ];
    frame.light_positions[0] = [-150.0 * radius, 300.0 * radius, 300.0 * radius];
    frame.light_intensities[0] = [5e5 * radius * radius; 3];
    (frame.width, frame.sky, frame.ground) =
        (DRAWN[0] as f32, [0.5, 0.55, 0.65], [0.16, 0.14, 0.12]);

    let (mut gpu, mut draws, mut across) = (Gpu::new()?, Vec::new(), -0.58);
    for step in 0..8 {
        let depth = 5.0 * 1.55f32.powi(step);
        let place = Vector3::new(across + 1.0 / depth, 0.0, -1.0) * depth * radius;
        across += 2.0 / depth + 0.01;
        let number = manifest.select(
            Sight::new(place.norm().into(), FIELD_OF_VIEW.into(), SIZE[1].into()),
            None,
            0.0,
        );
        println!(
            "at {:.2}: level {number}, {} triangles",
            place.norm(),
            manifest.levels[number].triangles
        );
        // An engine would load each level once, and keep its pipelines and buffers.
        let LoadedLevel { primitives, shaders, .. } = loaded.lit_level(number)?;
        frame.center = place.into();
        for primitive in &primitives {
            for &transform in &primitive.transforms {
                let model = Matrix4::new_translation(&(place - center)) * Matrix4::from(transform);
                let shader = &shaders[primitive.material];
                for pass in shader.passes.iter().chain(shader.passes.is_empty().then_some(shader)) {
                    draws.push(gpu.prepare(primitive, pass, &frame, model)?);
                }
            }
        }
    }
    draws.sort_by_key(|draw| draw.is_blended);
    gpu.picture(&draws)
}

struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// By their ids.
    textures: BTreeMap<usize, wgpu::TextureView>,
    /// By their numbers. All shaders share them, as each one's passes are drawn in a row.
    saved: BTreeMap<usize, wgpu::TextureView>,
}

struct Draw {
    pipeline: wgpu::RenderPipeline,
    groups: BTreeMap<u32, wgpu::BindGroup>,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    is_blended: bool,
    /// What it is drawn into in place of the frame.
    saves: Vec<wgpu::TextureView>,
}

enum Bound {
    Buffer(wgpu::Buffer),
    Texture(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

impl Gpu {
    fn new() -> Outcome<Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        Ok(Self { device, queue, textures: BTreeMap::new(), saved: BTreeMap::new() })
    }

    fn target(&self, format: TextureFormat) -> wgpu::TextureView {
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
        let usage = if format == COLOR { usage | TextureUsages::COPY_SRC } else { usage };
        self.device.create_texture(&texture(DRAWN, format, usage)).create_view(&Default::default())
    }

    fn saved(&mut self, number: usize) -> wgpu::TextureView {
        let view = self.saved.get(&number).cloned().unwrap_or_else(|| self.target(SAVED));
        self.saved.entry(number).or_insert(view).clone()
    }

    fn buffer(&self, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents,
            usage,
        })
    }

    fn prepare(
        &mut self,
        primitive: &Primitive,
        shader: &BoundShader,
        frame: &FrameValues,
        model: Matrix4<f32>,
    ) -> Outcome<Draw> {
        let pipeline = self.pipeline(shader, model.determinant() < 0.0);
        // The layout comes from the shader, so it has only what that reads.
        let read = Vec::from_iter(shader.bindings.iter().filter(|it| it.stages.contains(&true)));
        let mut groups = BTreeMap::new();
        for group in read.chunk_by(|a, b| a.group == b.group) {
            let bound: Vec<Bound> = group
                .iter()
                .map(|it| self.bind(shader, it, frame, model))
                .collect::<Outcome<_>>()?;
            let entries = group.iter().zip(&bound).map(|(it, bound)| wgpu::BindGroupEntry {
                binding: it.binding,
                resource: match bound {
                    Bound::Buffer(buffer) => buffer.as_entire_binding(),
                    Bound::Texture(view) => wgpu::BindingResource::TextureView(view),
                    Bound::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
                },
            });
            let (layout, entries) =
                (&pipeline.get_bind_group_layout(group[0].group), &Vec::from_iter(entries));
            groups.insert(
                group[0].group,
                self.device.create_bind_group(&wgpu::BindGroupDescriptor {
                    label: None,
                    layout,
                    entries,
                }),
            );
        }
        Ok(Draw {
            vertices: self.buffer(bytemuck::cast_slice(&primitive.vertices), BufferUsages::VERTEX),
            indices: self.buffer(bytemuck::cast_slice(&primitive.indices), BufferUsages::INDEX),
            is_blended: shader.blending != Blending::Opaque,
            saves: shader.saves.iter().map(|&number| self.saved(number)).collect(),
            pipeline,
            groups,
        })
    }

    fn bind(
        &mut self,
        shader: &BoundShader,
        binding: &ShaderBinding,
        frame: &FrameValues,
        model: Matrix4<f32>,
    ) -> Outcome<Bound> {
        Ok(match binding.resource {
            Resource::Block { storage, .. } => {
                let bytes = shader.block(binding, frame, model.into()).ok_or("no such block")?;
                Bound::Buffer(self.buffer(
                    &bytes,
                    if storage { BufferUsages::STORAGE } else { BufferUsages::UNIFORM },
                ))
            }
            Resource::Texture {
                id,
                dimension,
                format: format @ ("rgba8unorm" | "rgba8unorm-srgb"),
                size: [width, height, depth_or_array_layers],
                mips,
                ..
            } => {
                let format = if format == "rgba8unorm" {
                    TextureFormat::Rgba8Unorm
                } else {
                    TextureFormat::Rgba8UnormSrgb
                };
                let shape = match dimension {
                    "1d" => TextureViewDimension::D1,
                    "2d" => TextureViewDimension::D2,
                    "2d-array" => TextureViewDimension::D2Array,
                    "cube" => TextureViewDimension::Cube,
                    "cube-array" => TextureViewDimension::CubeArray,
                    _ => TextureViewDimension::D3,
                };
                let descriptor = wgpu::TextureDescriptor {
                    size: wgpu::Extent3d { width, height, depth_or_array_layers },
                    dimension: shape.compatible_texture_dimension(),
                    mip_level_count: mips,
                    ..texture([width, height], format, TextureUsages::TEXTURE_BINDING)
                };
                let upload = || {
                    let texels = shader.texels(binding).unwrap_or_default();
                    self.device
                        .create_texture_with_data(
                            &self.queue,
                            &descriptor,
                            Default::default(),
                            &texels,
                        )
                        .create_view(&wgpu::TextureViewDescriptor {
                            dimension: Some(shape),
                            ..Default::default()
                        })
                };
                Bound::Texture(self.textures.entry(id).or_insert_with(upload).clone())
            }
            Resource::Saved { number, .. } => Bound::Texture(self.saved(number)),
            Resource::Sampler { sampler, compares: false, .. } => {
                Bound::Sampler(self.sampler(sampler))
            }
            _ => {
                return Err(format!(
                    "this example binds no integers or depths, which `{}` is for",
                    binding.name
                )
                .into());
            }
        })
    }

    fn sampler(&self, sampler: Sampler) -> wgpu::Sampler {
        let [mag_filter, min_filter] = [sampler.magnify, sampler.minify].map(|it| {
            if it == Filter::Linear { wgpu::FilterMode::Linear } else { wgpu::FilterMode::Nearest }
        });
        let [address_mode_u, address_mode_v] = sampler.wrap.map(|wrap| match wrap {
            Wrap::Clamp => wgpu::AddressMode::ClampToEdge,
            Wrap::Mirror => wgpu::AddressMode::MirrorRepeat,
            _ => wgpu::AddressMode::Repeat,
        });
        let mipmap_filter = if sampler.mipmap == Some(Filter::Linear) {
            wgpu::MipmapFilterMode::Linear
        } else {
            wgpu::MipmapFilterMode::Nearest
        };
        let lod_max_clamp = if sampler.mipmap.is_some() { 32.0 } else { 0.25 };
        self.device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u,
            address_mode_v,
            mag_filter,
            min_filter,
            mipmap_filter,
            lod_max_clamp,
            ..Default::default()
        })
    }

    fn pipeline(&self, shader: &BoundShader, is_mirrored: bool) -> wgpu::RenderPipeline {
        use wgpu::VertexFormat::{Float32x2, Float32x3, Float32x4};
        let source = wgpu::ShaderSource::Wgsl(shader.wgsl.as_str().into());
        let module =
            &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let attributes =
            &Vec::from_iter(shader.attributes.iter().map(|it| wgpu::VertexAttribute {
                format: [Float32x2, Float32x3, Float32x4][it.components - 2],
                offset: it.offset as u64,
                shader_location: it.location,
            }));
        let vertices = wgpu::VertexBufferLayout {
            array_stride: size_of::<[f32; 18]>() as u64,
            step_mode: Default::default(),
            attributes,
        };
        let constants =
            &Vec::from_iter(shader.constants.iter().map(|(name, &value)| (name.as_str(), value)));
        let compilation_options =
            wgpu::PipelineCompilationOptions { constants, ..Default::default() };
        let blend = match shader.blending {
            Blending::Premultiplied => Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
            Blending::Straight => Some(wgpu::BlendState::ALPHA_BLENDING),
            _ => None,
        };
        let [vertex, fragment] = shader.entry_points.each_ref().map(|it| Some(it.as_str()));
        let color =
            wgpu::ColorTargetState { blend, write_mask: wgpu::ColorWrites::COLOR, format: COLOR };
        let targets = &match shader.saves.len() {
            0 => vec![Some(color)],
            count => vec![Some(SAVED.into()); count],
        };
        self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            vertex: wgpu::VertexState {
                module,
                entry_point: vertex,
                compilation_options: compilation_options.clone(),
                buffers: &[Some(vertices)],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: fragment,
                compilation_options,
                targets,
            }),
            primitive: wgpu::PrimitiveState {
                cull_mode: (!shader.double_sided).then_some(wgpu::Face::Back),
                front_face: if is_mirrored { wgpu::FrontFace::Cw } else { wgpu::FrontFace::Ccw },
                ..Default::default()
            },
            depth_stencil: Some(wgpu::DepthStencilState {
                format: DEPTH,
                depth_write_enabled: Some(blend.is_none()),
                depth_compare: Some(wgpu::CompareFunction::LessEqual),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: Default::default(),
            label: None,
            layout: None,
            multiview_mask: None,
            cache: None,
        })
    }

    fn picture(&self, draws: &[Draw]) -> Outcome<image::RgbaImage> {
        let [color, depth, spare_depth] = [COLOR, DEPTH, DEPTH].map(|format| self.target(format));
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let background = wgpu::Color { r: 0.03, g: 0.035, b: 0.045, a: 1.0 };
        begin(&mut encoder, std::slice::from_ref(&color), &depth, Some(background));
        for draw in draws {
            let mut pass = match draw.saves.is_empty() {
                true => begin(&mut encoder, std::slice::from_ref(&color), &depth, None),
                false => begin(&mut encoder, &draw.saves, &spare_depth, Some(wgpu::Color::BLACK)),
            };
            pass.set_pipeline(&draw.pipeline);
            draw.groups.iter().for_each(|(&number, group)| pass.set_bind_group(number, group, &[]));
            pass.set_vertex_buffer(0, draw.vertices.slice(..));
            pass.set_index_buffer(draw.indices.slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(0..(draw.indices.size() / 4) as u32, 0, 0..1);
        }

        // The width is a multiple of 64, so rows need no padding.
        let buffer = &self.buffer(
            &vec![0; (4 * DRAWN[0] * DRAWN[1]) as usize],
            BufferUsages::COPY_DST | BufferUsages::MAP_READ,
        );
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * DRAWN[0]), ..Default::default() };
        encoder.copy_texture_to_buffer(
            color.texture().as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            color.texture().size(),
        );
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let pixels = buffer.get_mapped_range(..)?.to_vec();
        let drawn = image::RgbaImage::from_raw(DRAWN[0], DRAWN[1], pixels)
            .ok_or("the picture is cut short")?;
        Ok(image::imageops::thumbnail(&drawn, SIZE[0], SIZE[1]))
    }
}

/// With a colour to `clear` to, the depths are cleared too.
fn begin<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    colors: &[wgpu::TextureView],
    depth: &wgpu::TextureView,
    clear: Option<wgpu::Color>,
) -> wgpu::RenderPass<'a> {
    fn operations<T>(clear: Option<T>) -> wgpu::Operations<T> {
        wgpu::Operations {
            load: clear.map_or(wgpu::LoadOp::Load, wgpu::LoadOp::Clear),
            store: wgpu::StoreOp::Store,
        }
    }
    let color = |view| {
        Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: operations(clear),
        })
    };
    let depth_ops = Some(operations(clear.map(|_| 1.0)));
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &Vec::from_iter(colors.iter().map(color)),
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: depth,
            depth_ops,
            stencil_ops: None,
        }),
        ..Default::default()
    })
}

fn texture(
    [width, height]: [u32; 2],
    format: TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    let (size, dimension) =
        (wgpu::Extent3d { width, height, depth_or_array_layers: 1 }, wgpu::TextureDimension::D2);
    wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

#[test]
fn the_nearest_instance_and_the_farthest_both_show() {
    let bundle =
        Bundle::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format1_scene/bundle"))
            .unwrap();
    let picture = draw_row(&bundle).unwrap();
    let row = Vec::from_iter((0..SIZE[0]).map(|x| picture[(x, SIZE[1] / 2)] != picture[(0, 0)]));
    let widths = Vec::from_iter(row.split(|it| !it).map(<[bool]>::len).filter(|&it| it > 0));
    assert!(widths.len() == 8 && widths[0] > 300 && widths[7] < 30, "{widths:?}");
}

#[test]
fn a_split_level_is_drawn_as_its_whole_shader_is() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format1_passes/bundle");
    let bundle = Bundle::open(folder).unwrap();
    let (level, mut gpu) = (bundle.load().unwrap().level(0).unwrap(), Gpu::new().unwrap());
    let (primitive, shader) = (&level.primitives[0], &level.shaders[0]);
    let mut frame = FrameValues::default();
    frame.sky = [1.0; 3];
    let model = Matrix4::new_nonuniform_scaling(&Vector3::new(0.5, 0.5, -0.2))
        .append_translation(&Vector3::new(0.0, 0.0, 0.5));
    let [whole, split] = [std::slice::from_ref(shader), &shader.passes].map(|passes| {
        let draws = Vec::from_iter(
            passes.iter().map(|it| gpu.prepare(primitive, it, &frame, model).unwrap()),
        );
        gpu.picture(&draws).unwrap()
    });
    assert!(shader.passes.len() > 2 && whole[(SIZE[0] / 2, SIZE[1] / 2)] != whole[(0, 0)]);
    assert!(whole.iter().zip(split.iter()).all(|(a, b)| a.abs_diff(*b) <= 1));
}
