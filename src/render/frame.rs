//! The draws of one image, ready to be replayed.

use std::ops::Range;
use std::rc::Rc;

use super::cull::{Pattern, Sieve};
use super::gpu::Gpu;
use super::mesh::{Draw, Mesh};
use super::pass::Attachments;
use super::program::{Object, Program, ViewGroups};
use crate::scene::Camera;

/// A mesh, and a program for each material.
#[derive(Clone, Copy)]
pub struct Drawable<'a> {
    pub mesh: &'a Mesh,
    pub programs: &'a [Program],
}

/// Copies of one drawable in one pose, nearest first. Each has a camera that places it.
#[derive(Clone, Copy)]
pub struct Crowd<'a> {
    pub drawable: Drawable<'a>,
    pub cameras: &'a [Camera],
}

pub struct Frame {
    pub size: [u32; 2],
    pub(super) opaque: Vec<Call>,
    pub(super) blended: Vec<Call>,
}

pub(super) struct Call {
    pub program: Program,
    draw: Draw,
    groups: Rc<ViewGroups>,
    /// Among those that `groups` are for.
    object: usize,
    instances: Option<(wgpu::Buffer, Range<u32>)>,
}

impl Frame {
    /// `crowds` come nearest first, as opaque parts are drawn. Blended parts go last, from the
    /// farthest crowd and copy to the nearest, and in the file's order.
    pub(super) fn new(gpu: &Gpu, size: [u32; 2], crowds: &[Crowd]) -> Self {
        let (mut opaque, mut blended) = (Vec::new(), Vec::new());
        for crowd in crowds.iter().filter(|it| !it.cameras.is_empty()) {
            let (behind, own): (Vec<Call>, Vec<Call>) =
                crowd.calls(gpu).into_iter().partition(|it| it.program.blended());
            opaque.extend(own);
            blended.splice(..0, behind);
        }
        Self { size, opaque, blended }
    }

    /// For a frame of one camera, whose image has `cells` of the `pattern` a side.
    pub(super) fn cull(&mut self, gpu: &Gpu, camera: &Camera, cells: u32, pattern: Pattern) {
        let mut shows = |call: &mut Call| {
            let Draw { outline, transform, indices, .. } = &mut call.draw;
            let Some(outline) = outline.as_ref().filter(|_| call.program.keeps_positions()) else {
                return true;
            };
            let facing = f32::from(!call.program.double_sided())
                * if transform.mirrored { -1.0 } else { 1.0 };
            let (to_clip, rounding) =
                (camera.projection * transform.matrix, camera.rounding(transform));
            let faces =
                outline.sift(&Sieve { to_clip, cells: cells as f32, pattern, facing, rounding });
            *indices = gpu.buffer(&faces, wgpu::BufferUsages::INDEX);
            !faces.is_empty()
        };
        self.opaque.retain_mut(&mut shows);
        self.blended.retain_mut(&mut shows);
    }

    pub fn calls(&self) -> usize {
        self.opaque.len() + self.blended.len()
    }
}

impl Crowd<'_> {
    fn calls(self, gpu: &Gpu) -> Vec<Call> {
        let materials = self.drawable.programs.iter().enumerate();
        let mut calls = Vec::from_iter(
            materials.flat_map(|it| calls(gpu, self.drawable.mesh, it, self.cameras)),
        );
        calls.sort_by_key(|&(at, _)| at);
        calls.into_iter().map(|(_, call)| call).collect()
    }
}

/// Those of one material, each with the place of its draw in the mesh.
pub(super) fn calls(
    gpu: &Gpu,
    mesh: &Mesh,
    (material, program): (usize, &Program),
    cameras: &[Camera],
) -> Vec<(usize, Call)> {
    let (draws, copies) = (mesh.draws(cameras[0].pose), cameras.len());
    let own = Vec::from_iter(
        (0..draws.len()).filter(|&at| draws[at].material(cameras[0].variant) == material),
    );
    let camera = |copy| &cameras[if program.blended() { copies - 1 - copy } else { copy }];
    let objects: Vec<Object> = own
        .iter()
        .flat_map(|&at| (0..copies).map(move |copy| (camera(copy), &draws[at].transform)))
        .collect();
    if objects.is_empty() {
        return Vec::new();
    }
    let buffer = program.instances(gpu, &objects);
    let (step, grouped) = if buffer.is_some() { (copies, 1) } else { (1, objects.len()) };
    let groups = Rc::new(program.in_view(gpu, &objects[..grouped]));
    let call = |first: usize| {
        let (at, program, groups) = (own[first / copies], program.clone(), groups.clone());
        let instances = buffer.clone().map(|it| (it, first as u32..(first + copies) as u32));
        (at, Call { program, draw: draws[at].clone(), groups, object: first % grouped, instances })
    };
    (0..objects.len()).step_by(step).map(call).collect()
}

impl Call {
    pub fn record(&self, gpu: &Gpu, pass: &mut wgpu::RenderPass, target: Attachments) {
        let Draw { vertices, indices, transform, .. } = &self.draw;
        pass.set_pipeline(&self.program.pipeline(gpu, target, transform.mirrored));
        for (number, group, offsets) in self.groups.of(self.object) {
            pass.set_bind_group(number, group, &offsets);
        }
        pass.set_vertex_buffer(0, vertices.slice(..));
        pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint32);
        let instances = self.instances.as_ref().map_or(0..1, |(buffer, range)| {
            pass.set_vertex_buffer(1, buffer.slice(..));
            range.clone()
        });
        pass.draw_indexed(0..(indices.size() / 4) as u32, 0, instances);
    }
}
