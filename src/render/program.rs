//! A shader bound to one material, ready to draw.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use wgpu::BindingResource;

use super::compiled::{Compiled, GROUPS, Input, Recipe};
use super::gpu::Gpu;
use super::pass::{Attachments, State};
use super::resources::{Uploads, sampler};
use crate::asset::{AlphaMode, Transform};
use crate::scene::{Camera, Code, Packer, ShaderKind, Shading};
use crate::shader::{Block, Interface, ShaderError, saved_number};

/// WebGPU's default alignment of dynamic offsets, in words.
const ALIGNMENT: usize = 64;

type Words = Rc<[Vec<u32>]>;

/// A camera on a unit sphere, and where in that sphere something is.
pub type Object<'a> = (&'a Camera, &'a Transform);

enum Resource {
    Buffer(wgpu::Buffer),
    Texture(wgpu::TextureView),
    Sampler(wgpu::Sampler),
    /// A block that is filled for each view, by its index in the interface.
    PerView(usize, Packer),
}

/// One bind group. It is made once unless something in it differs from view to view.
enum Group {
    Fixed(wgpu::BindGroup),
    PerView(Vec<Resource>),
}

struct Bound {
    compiled: Rc<Compiled>,
    shading: Shading,
    code: Code,
    groups: [Group; GROUPS],
    state: State,
    /// Each block's words, by the draw from the material's ranges that they are for.
    words: RefCell<FxHashMap<Option<u64>, Words>>,
}

#[derive(Clone)]
pub struct Program(Rc<Bound>);

/// A program's bind groups in one view, for some objects.
pub struct ViewGroups {
    groups: [wgpu::BindGroup; GROUPS],
    /// For each group's blocks that have roles, the bytes from one object's to the next's.
    strides: [Vec<u32>; GROUPS],
}

impl ViewGroups {
    /// Each group's number, itself, and its dynamic offsets for one of the objects.
    pub fn of(&self, object: usize) -> impl Iterator<Item = (u32, &wgpu::BindGroup, Vec<u32>)> {
        let offsets =
            move |strides: &Vec<u32>| strides.iter().map(|stride| stride * object as u32).collect();
        (0..)
            .zip(&self.groups)
            .zip(&self.strides)
            .map(move |((number, group), strides)| (number, group, offsets(strides)))
    }
}

impl Program {
    pub fn blended(&self) -> bool {
        self.0.state.blend.is_some()
    }

    pub(super) fn double_sided(&self) -> bool {
        self.0.state.double_sided
    }

    /// Whether its vertex stage is lodsmith's, and so puts each vertex where the mesh has it.
    pub(super) fn keeps_positions(&self) -> bool {
        self.0.shading.wiring.kind != ShaderKind::Full
    }

    /// Whether the alpha that it writes is not its coverage.
    pub(super) fn hides_its_coverage(&self) -> bool {
        self.0.shading.wiring.kind == ShaderKind::Full && !self.blended()
    }

    /// That of its text, without any lighting that has been joined on.
    pub fn interface(&self) -> &Interface {
        &self.0.compiled.own
    }

    /// The paths or override names of the parameters that it declares and has no value for.
    pub fn unset_parameters(&self) -> Vec<String> {
        let Bound { shading, code, .. } = &*self.0;
        let is_ours =
            |block: &&Block| shading.wiring.kind != ShaderKind::Full && block.slot.key() == (3, 0);
        let fields = self.interface().blocks.iter().filter(is_ours).flat_map(|block| &block.fields);
        fields
            .map(|field| field.pattern.clone())
            .filter(|path| !code.parameters.contains_key(path))
            .collect()
    }

    pub fn layouts(&self) -> [&wgpu::BindGroupLayout; GROUPS] {
        self.0.compiled.layouts.each_ref().map(|it| &it.layout)
    }

    pub(super) fn pipeline(
        &self,
        gpu: &Gpu,
        attachments: Attachments,
        mirrored: bool,
    ) -> wgpu::RenderPipeline {
        self.0.compiled.pipeline(gpu, State { attachments, mirrored, ..self.0.state })
    }

    /// For a program that draws many objects at once, what each instance supplies.
    pub(super) fn instances(&self, gpu: &Gpu, objects: &[Object]) -> Option<wgpu::Buffer> {
        let (roles, mut floats) = (&self.0.compiled.instancing.as_ref()?.roles, Vec::new());
        for (camera, transform) in objects {
            let situation = self.0.shading.wiring.adapt(camera.situation(transform));
            floats.extend(
                roles.iter().flat_map(|&(role, ty)| role.value(&situation, ty)).map(|it| it as f32),
            );
        }
        Some(gpu.buffer(&floats, wgpu::BufferUsages::VERTEX))
    }

    /// There must be at least one object, and their cameras must differ only in where they put them.
    pub fn in_view(&self, gpu: &Gpu, objects: &[Object]) -> ViewGroups {
        let (Bound { compiled, shading, groups, .. }, (camera, _)) = (&*self.0, objects[0]);
        let situations: Vec<_> =
            objects.iter().map(|(camera, it)| shading.wiring.adapt(camera.situation(it))).collect();
        let (words, mut strides) = (self.0.words(camera.draw), [const { Vec::new() }; GROUPS]);
        let groups = std::array::from_fn(|number| {
            let resources = match &groups[number] {
                Group::Fixed(group) => return group.clone(),
                Group::PerView(resources) => resources,
            };
            let mut fill = |resource: &Resource| {
                let Resource::PerView(block, packer) = resource else { return None };
                let (own, stride) =
                    (&words[*block], words[*block].len().next_multiple_of(ALIGNMENT));
                let objects = if packer.is_per_object() || !shading.wiring.has_model() {
                    situations.len()
                } else {
                    1
                };
                let mut all = vec![0; objects * stride];
                for (words, situation) in all.chunks_mut(stride).zip(&situations) {
                    words[..own.len()].copy_from_slice(own);
                    packer.write(words, situation);
                }
                strides[number].extend(packer.has_roles().then_some(if objects > 1 {
                    4 * stride as u32
                } else {
                    0
                }));
                Some((
                    buffer(gpu, &compiled.drawn.blocks[*block], &all),
                    wgpu::BufferSize::new(4 * own.len() as u64),
                ))
            };
            let filled: Vec<_> = resources.iter().map(&mut fill).collect();
            let bindings = resources.iter().zip(&filled).map(|(resource, filled)| match filled {
                Some((buffer, size)) => {
                    BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size: *size })
                }
                None => resource.binding(),
            });
            compiled.layouts[number].bind(gpu, bindings)
        });
        ViewGroups { groups, strides }
    }
}

impl Bound {
    fn words(&self, draw: Option<u64>) -> Words {
        let Self { compiled, shading, code, .. } = self;
        let draw = draw.filter(|_| !shading.wiring.ranges.is_empty());
        let pack = || {
            let (values, mut parameters) =
                (shading.values_for(draw, &compiled.drawn), code.parameters.clone());
            // Parameters that are overrides do not depend on what has a range.
            let in_a_block = parameters.keys().any(|path| compiled.drawn.type_at(path).is_some());
            if let Some((stage, samples)) =
                code.stage.as_ref().filter(|_| draw.is_some() && in_a_block)
            {
                parameters.extend(shading.parameters(stage, samples, &values));
            }
            let values = shading.bound(&values, &parameters);
            compiled.drawn.blocks.iter().map(|block| block.pack(&values)).collect()
        };
        self.words.borrow_mut().entry(draw).or_insert_with(pack).clone()
    }
}

impl Resource {
    fn binding(&self) -> BindingResource<'_> {
        match self {
            Self::Buffer(buffer) => buffer.as_entire_binding(),
            Self::Texture(view) => BindingResource::TextureView(view),
            Self::Sampler(sampler) => BindingResource::Sampler(sampler),
            Self::PerView(..) => unreachable!("a block for each view has no buffer of its own"),
        }
    }
}

fn buffer(gpu: &Gpu, block: &Block, words: &[u32]) -> wgpu::Buffer {
    gpu.buffer(
        words,
        if block.is_storage { wgpu::BufferUsages::STORAGE } else { wgpu::BufferUsages::UNIFORM },
    )
}

/// What a pass is drawn into, and the intermediate targets that it may read, by number.
pub struct Route {
    pub attachments: Attachments,
    pub saved: BTreeMap<usize, wgpu::TextureView>,
}

impl Default for Route {
    fn default() -> Self {
        Self { attachments: State::MULTISAMPLED.attachments, saved: BTreeMap::new() }
    }
}

/// Makes programs, compiling each text and uploading each texture once.
#[derive(Default)]
pub struct Programs {
    compiled: FxHashMap<Recipe, Rc<Compiled>>,
    uploads: Uploads,
}

impl Programs {
    pub fn make(
        &mut self,
        gpu: &Gpu,
        shading: &Shading,
        code: &Code,
        route: &Route,
    ) -> Result<Program, ShaderError> {
        self.follow(gpu, (shading, code), route, Recipe::new(shading, code))
    }

    /// The same, drawing many objects at once if its shader allows that.
    pub fn instanced(
        &mut self,
        gpu: &Gpu,
        Program(bound): &Program,
    ) -> Result<Program, ShaderError> {
        let mut recipe = Recipe::new(&bound.shading, &bound.code);
        recipe.instanced = true;
        self.follow(gpu, (&bound.shading, &bound.code), &Route::default(), recipe)
    }

    fn follow(
        &mut self,
        gpu: &Gpu,
        bound: (&Shading, &Code),
        route: &Route,
        recipe: Recipe,
    ) -> Result<Program, ShaderError> {
        // A shader may be valid WGSL and still not fit the pipeline.
        let scope = gpu.device.push_error_scope(wgpu::ErrorFilter::Validation);
        let program = self.link(gpu, bound, route, &recipe);
        match pollster::block_on(scope.pop()) {
            Some(error) => {
                self.compiled.remove(&recipe);
                Err(ShaderError::invalid(
                    error.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
                ))
            }
            None => program,
        }
    }

    fn link(
        &mut self,
        gpu: &Gpu,
        (shading, code): (&Shading, &Code),
        route: &Route,
        recipe: &Recipe,
    ) -> Result<Program, ShaderError> {
        if !self.compiled.contains_key(recipe) {
            self.compiled.insert(recipe.clone(), Rc::new(Compiled::new(gpu, shading, recipe)?));
        }
        let compiled = self.compiled[recipe].clone();
        let interface = &compiled.drawn;
        shading.check(interface)?;
        let values = shading.bound(&shading.values, &code.parameters);
        let saved = |name: &str| route.saved.get(&saved_number(name)?).cloned();
        if let Some(number) =
            interface.restored().into_iter().find(|it| !route.saved.contains_key(it))
        {
            return Err(ShaderError::invalid(format!(
                "no earlier pass writes intermediate target {number}"
            )));
        }
        let mut resource = |input: &Input| match *input {
            Input::Block(index) => match shading.packer(&interface.blocks[index]) {
                packer if packer.has_roles() || !shading.wiring.ranges.is_empty() => {
                    Resource::PerView(index, packer)
                }
                _ => Resource::Buffer(buffer(
                    gpu,
                    &interface.blocks[index],
                    &interface.blocks[index].pack(&values),
                )),
            },
            Input::Texture(index) => {
                let slot = &interface.textures[index];
                let upload = || self.uploads.texture(gpu, slot, &shading.textures[&slot.slot.name]);
                Resource::Texture(saved(&slot.slot.name).unwrap_or_else(upload))
            }
            Input::Sampler(index) => Resource::Sampler(sampler(
                gpu,
                shading.sampler(&interface.samplers[index]),
                interface.samplers[index].compares,
            )),
        };
        let groups = std::array::from_fn(|number| {
            let resources: Vec<Resource> =
                compiled.inputs[number].iter().map(&mut resource).collect();
            match resources.iter().any(|it| matches!(it, Resource::PerView(..))) {
                true => Group::PerView(resources),
                false => Group::Fixed(
                    compiled.layouts[number].bind(gpu, resources.iter().map(Resource::binding)),
                ),
            }
        });
        let blend = match shading.wiring.kind {
            ShaderKind::Full => wgpu::BlendState::ALPHA_BLENDING,
            _ => wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING,
        };
        let blend = (shading.alpha_mode == AlphaMode::Blend).then_some(blend);
        let state = State {
            blend,
            double_sided: shading.double_sided,
            attachments: route.attachments,
            mirrored: false,
        };
        compiled.pipeline(gpu, state);
        Ok(Program(Rc::new(Bound {
            compiled,
            shading: shading.clone(),
            code: code.clone(),
            groups,
            state,
            words: Default::default(),
        })))
    }
}
