//! All that a material binds to a shader, whichever of its levels that is.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::deferred;
use super::roles::{Role, Situation};
use super::wiring::{ShaderKind, Wiring};
use crate::asset::{AlphaMode, Factor, Layer, Material, Sampler};
use crate::shader::{
    Block, Element, Fragment, Fragments, Interface, Kind, LANES, Layers, MovedUniform,
    ParameterStage, Resources, ShaderError, Values, saved_number, widened,
};

#[derive(Clone)]
pub struct Shading {
    pub wiring: Wiring,
    /// The material's uniforms; for those with a range, their defaults.
    pub values: Values,
    pub textures: BTreeMap<String, Layers>,
    /// The glTF texture of each texture and sampler that has one.
    pub maps: BTreeMap<String, (usize, Sampler)>,
    pub alpha_mode: AlphaMode,
    pub double_sided: bool,
    /// Where a specialised shader has the uniforms, in the blocks that it lays out otherwise.
    pub layout: Arc<[MovedUniform]>,
}

/// A visible fragment, and what was going on when it was seen. A bundle stores these as they are.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Sample {
    pub fragment: Fragment,
    pub situation: Situation,
}

impl Sample {
    /// Samples for a parameter stage that takes no averages.
    pub fn blank() -> Arc<[Self]> {
        [bytemuck::Zeroable::zeroed(); LANES].into()
    }
}

/// A shader's text, and its parameters.
#[derive(Clone, Default)]
pub struct Code {
    pub wgsl: String,
    /// For the material's defaults.
    pub parameters: Values,
    /// What works them out, and the samples that it runs on.
    pub stage: Option<(Arc<ParameterStage>, Arc<[Sample]>)>,
}

impl Code {
    pub fn plain(wgsl: impl Into<String>) -> Self {
        Self { wgsl: wgsl.into(), ..Self::default() }
    }
}

/// Fills in the roles of one block.
pub struct Packer {
    roles: Vec<(Element, Role)>,
}

impl Packer {
    pub fn has_roles(&self) -> bool {
        !self.roles.is_empty()
    }

    pub fn is_per_object(&self) -> bool {
        self.roles.iter().any(|(_, role)| role.is_per_object())
    }

    /// `situation` has been [adapted](Wiring::adapt).
    pub fn write(&self, words: &mut [u32], situation: &Situation) {
        self.roles
            .iter()
            .for_each(|(element, role)| element.write(words, role.value(situation, element.ty)));
    }
}

impl Shading {
    /// A material with nothing bound yet.
    pub fn new(material: &Material, wiring: Wiring) -> Self {
        Self {
            wiring,
            alpha_mode: material.alpha_mode,
            double_sided: material.double_sided,
            ..Self::prop()
        }
    }

    /// For an opaque full shader of lodsmith's own, with the blocks of the built-in material's stages.
    pub fn prop() -> Self {
        let (values, textures, maps, layout) = Default::default();
        let wiring = Wiring::supplied(ShaderKind::Full, "frame", "object");
        Self {
            wiring,
            values,
            textures,
            maps,
            layout,
            alpha_mode: AlphaMode::Opaque,
            double_sided: false,
        }
    }

    /// A material as the built-in shader takes it.
    pub fn gltf(material: &Material) -> Self {
        let mut this =
            Self { alpha_mode: material.drawn_as(), ..Self::new(material, Wiring::gltf()) };
        let mut set = |layer: Option<Layer>, name: &str, value: &[f32]| {
            let block = if layer.is_some() { "layers" } else { "material" };
            this.values
                .insert(format!("{block}.{name}"), value.iter().copied().map(widened).collect());
        };
        for (&factor, value) in &material.factors {
            match factor {
                Factor::EmissiveStrength => {}
                Factor::Emissive => set(None, factor.name(), &material.emission()),
                _ => set(factor.layer(), factor.name(), value),
            }
        }
        for map in &material.maps {
            let name = map.kind.name();
            for (axis, row) in ["u", "v"].into_iter().zip(map.transform.into_iter().flatten()) {
                set(map.kind.layer(), &format!("{name}_transform.{axis}"), &row);
            }
            this.textures.insert(format!("{name}_map"), [map.texture.clone()].into());
            this.maps.extend(
                ["map", "sampler"].map(|role| (format!("{name}_{role}"), (map.index, map.sampler))),
            );
        }
        this
    }

    /// The uniforms with a value from each range, which `draw` chooses.
    pub fn values_for(&self, draw: Option<u64>, interface: &Interface) -> Values {
        let mut values = self.values.clone();
        for (number, (path, range)) in (0..).zip(&self.wiring.ranges) {
            let Some(draw) = draw else { break };
            let mut random = Pcg64::seed_from_u64(draw.wrapping_add(1 + number));
            let moved = self.layout.iter().find(|it| it.from == *path).map(|it| &it.to);
            let whole =
                interface.type_at(moved.unwrap_or(path)).is_some_and(|ty| ty.kind != Kind::Float);
            let pick = |(&min, &max): (&f64, &f64)| match random.random::<f64>() {
                along if whole => (min + along * (max - min + 1.0)).floor(),
                along => min + along * (max - min),
            };
            values.insert(path.clone(), range.min.iter().zip(&range.max).map(pick).collect());
        }
        values
    }

    /// The uniforms that have roles, those of a deferred pipeline's lighting included.
    pub fn roles(&self) -> impl Iterator<Item = (String, Role)> {
        let lighting = self.wiring.gbuffer.iter().flat_map(|_| deferred::roles());
        let paths = |path: &str| {
            let block = |path: &str| path.split(['.', '[']).next().map(str::to_owned);
            match self.layout.iter().any(|it| block(&it.from) == block(path)) {
                true => self
                    .layout
                    .iter()
                    .filter(|it| it.from == path)
                    .map(|it| it.to.clone())
                    .collect(),
                false => vec![path.to_owned()],
            }
        };
        let own = self
            .wiring
            .roles
            .iter()
            .flat_map(move |(path, &role)| paths(path).into_iter().map(move |it| (it, role)));
        own.chain(lighting)
    }

    /// The same for a shader with a [layout](Self::layout) of its own.
    pub fn with_layout(&self, layout: &[MovedUniform]) -> Self {
        Self { layout: layout.into(), ..self.clone() }
    }

    /// Values of the source's uniforms, where the shader has them.
    pub fn laid_out(&self, values: &Values) -> Values {
        let moved = self.layout.iter().map(|it| {
            let component = |&at: &usize| {
                values.get(&it.from).and_then(|all| all.get(at)).copied().unwrap_or(0.0)
            };
            (it.to.clone(), it.components.iter().map(component).collect())
        });
        values.clone().into_iter().chain(moved).collect()
    }

    /// All that fills a shader's blocks, apart from roles.
    pub fn bound(&self, values: &Values, parameters: &Values) -> Values {
        self.laid_out(values).into_iter().chain(parameters.clone()).collect()
    }

    /// Whether a shader reads a glTF attribute. One that the graph cannot hold may read any.
    pub fn reads(&self, shader: Option<&crate::shader::Shader>, attribute: &str) -> bool {
        let mut locations = self.wiring.attributes.iter().filter(|(_, name)| *name == attribute);
        locations.any(|(&location, _)| shader.is_none_or(|shader| shader.reads(location)))
    }

    /// The values of a text's overrides, by name. A full shader's parameters are among them.
    pub fn overrides(&self, code: &Code) -> BTreeMap<String, f64> {
        let parameters = code.parameters.iter().filter(|_| self.wiring.kind == ShaderKind::Full);
        let parameters = parameters.flat_map(|(path, value)| crate::shader::overrides(path, value));
        self.wiring.overrides.clone().into_iter().chain(parameters).collect()
    }

    pub fn packer(&self, block: &Block) -> Packer {
        let length = block.pack(&self.values).len();
        let fits = |(path, role): (String, Role)| {
            let (_, element) = block.locate(&path)?;
            // A storage block's last array has only the elements that values give it.
            (element.word(element.ty.scalars() - 1) < length && role.check(element.ty).is_ok())
                .then_some((element, role))
        };
        Packer { roles: self.roles().filter_map(fits).collect() }
    }

    pub fn sampler(&self, slot: &crate::shader::SamplerSlot) -> Sampler {
        let own = self.wiring.samplers.get(&slot.slot.name);
        let sampler = own
            .or(self.maps.get(&slot.slot.name).map(|(_, sampler)| sampler))
            .copied()
            .unwrap_or_default();
        if slot.reads_integers { sampler.unfiltered() } else { sampler }
    }

    /// Whether all that a shader reads is there, and of its shape. Intermediate targets are not its concern.
    pub fn check(&self, interface: &Interface) -> Result<(), ShaderError> {
        let is_ours =
            |slot: &crate::shader::Slot| slot.is_read() && saved_number(&slot.name).is_none();
        for texture in interface.textures.iter().filter(|it| is_ours(&it.slot)) {
            let name = &texture.slot.name;
            let layers = self.textures.get(name).ok_or_else(|| {
                ShaderError::invalid(format!("the material has nothing to bind to `{name}`"))
            })?;
            super::textures::check(texture, layers).map_err(ShaderError::invalid)?;
        }
        interface.attributes.iter().try_for_each(|it| self.wiring.attribute(it.location).map(drop))
    }

    /// Samples for the evaluator, in a run for each of `values`. The interface has been
    /// [checked](Shading::check).
    pub fn fragments(
        &self,
        interface: &Interface,
        samples: &[Sample],
        values: &[Values],
    ) -> Fragments {
        let situations: Vec<Situation> =
            samples.iter().map(|it| self.wiring.adapt(it.situation)).collect();
        let words = |block: &Block| {
            let (packer, runs) =
                (self.packer(block), situations.chunks(samples.len() / values.len()));
            let mut all: Vec<Arc<[u32]>> = Vec::new();
            for (run, values) in runs.zip(values) {
                let mut words: Arc<[u32]> = block.pack(&self.laid_out(values)).into();
                for (at, situation) in run.iter().enumerate() {
                    if packer.has_roles() && (at == 0 || *situation != run[at - 1]) {
                        packer.write(Arc::make_mut(&mut words), situation);
                    }
                    all.push(words.clone());
                }
            }
            all
        };
        let resources = Resources {
            attributes: interface
                .attributes
                .iter()
                .map(|it| self.wiring.attribute(it.location).unwrap_or(0))
                .collect(),
            textures: interface
                .textures
                .iter()
                .map(|it| self.textures.get(&it.slot.name).cloned())
                .collect(),
            samplers: interface.samplers.iter().map(|slot| self.sampler(slot)).collect(),
            blocks: interface.blocks.iter().map(words).collect(),
        };
        Fragments::new(
            samples.iter().map(|sample| sample.fragment).collect(),
            values.len(),
            resources,
        )
    }

    /// Runs a parameter stage for the material with these uniforms.
    pub fn parameters(
        &self,
        stage: &ParameterStage,
        samples: &[Sample],
        values: &Values,
    ) -> Values {
        stage.evaluate(|interface, earlier| {
            let values = values.clone().into_iter().chain(earlier.clone()).collect();
            self.fragments(interface, samples, &[values])
        })
    }

    /// Emits a variant, with the parameters that `samples` give it.
    pub fn code(&self, shader: &crate::shader::Shader, samples: &Arc<[Sample]>) -> Code {
        let stage = shader.parameter_stage().map(Arc::new);
        let parameters =
            stage.as_ref().map(|it| self.parameters(it, samples, &self.values)).unwrap_or_default();
        Code {
            wgsl: shader.emit(&parameters),
            parameters,
            stage: stage.map(|it| (it, samples.clone())),
        }
    }
}
