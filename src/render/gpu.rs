//! The device, and the few kinds of resource that the rest needs from it.

use std::sync::{Arc, OnceLock};

use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

use super::adapter::with_adapters;
use crate::error::{Error, Result};
use crate::shader::Target;

/// WebGPU's default limit.
pub const MAX_ATTACHMENTS: usize = 8;

pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub name: String,
    /// Whether it is the CPU, behind a driver.
    pub is_software: bool,
    /// The first thing that went wrong. wgpu reports faults out of line; read-backs return them.
    fault: Arc<OnceLock<String>>,
}

impl Gpu {
    /// Opens the chosen adapter, within WebGPU's default limits. Only the size of a mesh and what its shader binds and
    /// hands on may reach the adapter's own, so that one which must be split can be drawn whole, or else
    /// a target's.
    pub fn new(target: Option<&Target>) -> Result<Self> {
        with_adapters(|all, chosen| Self::open(&all[chosen], target))
    }

    fn open(adapter: &wgpu::Adapter, target: Option<&Target>) -> Result<Self> {
        let wgpu::AdapterInfo { name, device_type, .. } = adapter.get_info();
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features()
                & (wgpu::Features::SHADER_F16 | wgpu::Features::TIMESTAMP_QUERY),
            required_limits: limits(adapter.limits(), target),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| Error::NoAdapter(format!("{name}: {error}")))?;

        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => {
                    "it ran out of memory; try smaller textures, or another adapter".to_owned()
                }
                _ => error.to_string(),
            });
        }));
        device.set_device_lost_callback(move |_, message| {
            on_loss.get_or_init(|| format!("the device was lost: {message}"));
        });
        Ok(Self { device, queue, name, is_software: device_type == wgpu::DeviceType::Cpu, fault })
    }

    pub fn module(&self, wgsl: &str) -> wgpu::ShaderModule {
        let source = wgpu::ShaderSource::Wgsl(wgsl.into());
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
    }

    pub fn pipeline_layout(
        &self,
        groups: &[Option<&wgpu::BindGroupLayout>],
    ) -> wgpu::PipelineLayout {
        self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: groups,
            ..Default::default()
        })
    }

    pub fn compute_pipeline(
        &self,
        module: &wgpu::ShaderModule,
        entry_point: &str,
        groups: &[Option<&wgpu::BindGroupLayout>],
    ) -> wgpu::ComputePipeline {
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(entry_point),
            layout: Some(&self.pipeline_layout(groups)),
            module,
            entry_point: Some(entry_point),
            compilation_options: Default::default(),
            cache: None,
        })
    }

    pub fn buffer<T: bytemuck::Pod>(&self, contents: &[T], usage: BufferUsages) -> wgpu::Buffer {
        let contents: &[u8] = bytemuck::cast_slice(contents);
        let size = contents.len().next_multiple_of(wgpu::COPY_BUFFER_ALIGNMENT as usize) as u64;
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: size > 0,
        });
        // wgpu's own helper panics here without memory or a device. The next read-back reports that.
        if size > 0
            && let Ok(mut mapped) = buffer.get_mapped_range_mut(..)
        {
            mapped.slice(..contents.len()).copy_from_slice(contents);
            drop(mapped);
            buffer.unmap();
        }
        buffer
    }

    /// A buffer of zeros that shaders write and [`Gpu::read`] reads.
    pub fn results(&self, bytes: usize) -> wgpu::Buffer {
        self.zeroed(bytes as u64, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    fn zeroed(&self, size: u64, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A texture for shaders to read, and to write in the way that `usage` says.
    pub fn target(
        &self,
        size: [u32; 2],
        format: TextureFormat,
        samples: u32,
        usage: TextureUsages,
    ) -> wgpu::TextureView {
        let descriptor =
            wgpu::TextureDescriptor { sample_count: samples, ..descriptor(size, format, usage) };
        self.device.create_texture(&descriptor).create_view(&Default::default())
    }

    pub fn texture(&self, size: [u32; 2], format: TextureFormat, data: &[u8]) -> wgpu::TextureView {
        let descriptor = descriptor(size, format, TextureUsages::empty());
        let texture = self.device.create_texture_with_data(
            &self.queue,
            &descriptor,
            Default::default(),
            data,
        );
        texture.create_view(&Default::default())
    }

    pub fn submit(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        record(&mut encoder);
        self.queue.submit([encoder.finish()]);
    }

    pub fn has_timestamps(&self) -> bool {
        self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY)
    }

    /// The milliseconds that a pass takes: between the timestamps that `record` is given for it, or
    /// on an adapter that has none, by the clock.
    pub fn time(
        &self,
        record: impl FnOnce(&mut wgpu::CommandEncoder, Option<wgpu::RenderPassTimestampWrites>),
    ) -> Result<f64> {
        self.wait()?;
        if !self.has_timestamps() {
            let start = std::time::Instant::now();
            self.submit(|encoder| record(encoder, None));
            return self.wait().map(|()| 1e3 * start.elapsed().as_secs_f64());
        }
        let descriptor =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let query_set = &self.device.create_query_set(&descriptor);
        let writes = wgpu::RenderPassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        };
        self.submit(|encoder| record(encoder, Some(writes)));
        self.wait()?;
        let resolved = self.zeroed(16, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC);
        self.submit(|encoder| encoder.resolve_query_set(query_set, 0..2, &resolved, 0));
        let ticks: Vec<u64> = self.read(&resolved)?;
        Ok(ticks[1].saturating_sub(ticks[0]) as f64 * f64::from(self.queue.get_timestamp_period())
            / 1e6)
    }

    /// Waits for all submitted work.
    pub fn wait(&self) -> Result<()> {
        let polled = self.device.poll(wgpu::PollType::wait_indefinitely());
        match self.fault.get() {
            Some(fault) => Err(Error::Device(fault.clone())),
            None => polled.map(drop).map_err(|error| Error::Device(error.to_string())),
        }
    }

    pub fn read<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer) -> Result<Vec<T>> {
        self.read_back(buffer.size(), |encoder, staging| {
            encoder.copy_buffer_to_buffer(buffer, 0, staging, 0, None);
        })
    }

    /// A texture's texels, row by row. `T` is one texel.
    pub fn read_texture<T: bytemuck::Pod>(&self, view: &wgpu::TextureView) -> Result<Vec<T>> {
        let texture = view.texture();
        let row = (texture.width() * size_of::<T>() as u32)
            .next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let padded: Vec<T> =
            self.read_back(u64::from(row * texture.height()), |encoder, buffer| {
                let layout =
                    wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row), ..Default::default() };
                let destination = wgpu::TexelCopyBufferInfo { buffer, layout };
                encoder.copy_texture_to_buffer(
                    texture.as_image_copy(),
                    destination,
                    texture.size(),
                );
            })?;
        let rows = padded.chunks(row as usize / size_of::<T>());
        Ok(rows.flat_map(|row| &row[..texture.width() as usize]).copied().collect())
    }

    fn read_back<T: bytemuck::Pod>(
        &self,
        bytes: u64,
        copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer),
    ) -> Result<Vec<T>> {
        let staging = self.zeroed(bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        self.submit(|encoder| copy(encoder, &staging));
        // A failure to map shows when the range is asked for.
        staging.map_async(wgpu::MapMode::Read, .., drop);
        self.wait()?;
        let mapped =
            staging.get_mapped_range(..).map_err(|error| Error::Device(error.to_string()))?;
        Ok(bytemuck::pod_collect_to_vec(&mapped))
    }
}

fn limits(adapter: wgpu::Limits, target: Option<&Target>) -> wgpu::Limits {
    let least = |own: u32, limit: fn(&Target) -> usize| {
        target.map_or(own, |it| limit(it).min(own as usize) as u32)
    };
    wgpu::Limits {
        // The metric reads two pictures.
        max_sampled_textures_per_shader_stage: least(
            adapter.max_sampled_textures_per_shader_stage,
            |it| it.textures.max(2),
        ),
        max_samplers_per_shader_stage: least(adapter.max_samplers_per_shader_stage, |it| {
            it.samplers
        }),
        max_inter_stage_shader_variables: least(adapter.max_inter_stage_shader_variables, |it| {
            it.varyings
        }),
        max_color_attachments: least(
            adapter.max_color_attachments.min(MAX_ATTACHMENTS as u32),
            |it| it.render_targets,
        ),
        max_buffer_size: adapter.max_buffer_size,
        max_color_attachment_bytes_per_sample: adapter.max_color_attachment_bytes_per_sample,
        ..Default::default()
    }
}

fn descriptor(
    [width, height]: [u32; 2],
    format: TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: usage | TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}
