//! One `[[material]]` table, applied to one of the asset's materials.

use super::item::{Item, entries};
use super::shader::Files;
use super::trace::Trace;
use super::uniforms;
use crate::asset::{AlphaMode, Filter, Material, Sampler, Vertex, Wrap};
use crate::error::Result;
use crate::scene::shading::Shading;
use crate::scene::source::Source;
use crate::scene::textures::Images;
use crate::scene::wiring::{ShaderKind, TextureSource};
use crate::scene::{deferred, supplied};
use crate::shader::{Interface, Kind, Stages, Type};
use crate::text::unknown;

const MAX_IMAGE_BYTES: u64 = 512 << 20;

pub struct Table<'a> {
    pub item: Item<'a>,
    pub name: Option<Item<'a>>,
    files: Option<Files>,
    pipeline: Option<Item<'a>>,
    entry_points: [Option<Item<'a>>; 2],
    uniforms: Option<Item<'a>>,
    overrides: Option<Item<'a>>,
    textures: Option<Item<'a>>,
    samplers: Option<Item<'a>>,
    attributes: Option<Item<'a>>,
    roles: Option<Item<'a>>,
    gbuffer: Option<Item<'a>>,
}

/// A material with its shader.
pub struct Bound {
    pub shading: Shading,
    pub source: Source,
    /// The uniforms that nothing sets.
    pub unset: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn new(item: Item<'a>) -> Result<Self> {
        let [
            name,
            shader,
            vertex,
            fragment,
            pipeline,
            vertex_entry,
            fragment_entry,
            uniforms,
            overrides,
            textures,
            samplers,
            attributes,
            roles,
            gbuffer,
        ] = item.keys([
            "name",
            "shader",
            "vertex",
            "fragment",
            "pipeline",
            "vertex_entry",
            "fragment_entry",
            "uniforms",
            "overrides",
            "textures",
            "samplers",
            "attributes",
            "roles",
            "gbuffer",
        ])?;
        let named = match (shader, vertex, fragment) {
            (None, None, None) => Vec::new(),
            (Some(shader), None, None) if (1..=2).contains(&shader.elements().len()) => {
                shader.elements()
            }
            (None, Some(vertex), Some(fragment)) => vec![vertex, fragment],
            _ => {
                return Err(shader.or(vertex).or(fragment).unwrap_or(item).fault(
                    "name one or two files in `shader`, or else both `vertex` and `fragment`",
                ));
            }
        };
        let files = (!named.is_empty()).then(|| Files::read(&named)).transpose()?;
        let entry_points = [vertex_entry, fragment_entry];
        Ok(Self {
            item,
            name,
            files,
            pipeline,
            entry_points,
            uniforms,
            overrides,
            textures,
            samplers,
            attributes,
            roles,
            gbuffer,
        })
    }

    pub fn bind(
        &self,
        material: &Material,
        images: &mut Images,
        trace: Option<&mut Trace>,
    ) -> Result<Bound> {
        let deferred = self
            .pipeline
            .map_or(Ok(false), |it| it.choice(&[("forward", false), ("deferred", true)]))?;
        if let Some(item) =
            self.pipeline.filter(|_| deferred && material.alpha_mode == AlphaMode::Blend)
        {
            let name = material.name.as_deref().unwrap_or_default();
            return Err(item
                .fault(format!("the material `{name}` is blended, which a G-buffer cannot hold")));
        }
        if let Some(item) = self.gbuffer.filter(|_| !deferred) {
            return Err(item.fault("a G-buffer needs `pipeline = \"deferred\"`"));
        }
        let Some(files) = &self.files else { return self.bind_built_in(material, deferred) };
        let parsed = files.parse(material, deferred)?;
        let mut shading = Shading::new(material, parsed.wiring.clone());
        if shading.wiring.kind == ShaderKind::Surface {
            self.refuse(
                [self.attributes, self.gbuffer, self.entry_points[0], self.entry_points[1]],
                "a full shader, which has its own entry points",
            )?;
        }
        for (name, item) in shading.wiring.entry_points.iter_mut().zip(self.entry_points) {
            *name = item.map(|it| it.text().map(str::to_owned)).transpose()?;
        }
        let stages =
            parsed.stages(&shading.wiring.entry_points).map_err(|error| files.blame(error))?;
        let interface = Interface::new(stages, None).map_err(|error| files.blame(error))?;

        uniforms::read_roles(&mut shading, &interface, self.roles)?;
        uniforms::read_values(&mut shading, &interface, self.uniforms)?;
        trace.map(|it| it.apply(material, &mut shading, &interface)).transpose()?;
        for item in entries(self.overrides)? {
            if !parsed.overrides().contains(&item.key) {
                return Err(item.fault(unknown("override", item.key, parsed.overrides())));
            }
            shading.wiring.overrides.insert(item.key.to_owned(), item.number()?);
        }
        self.read_samplers(&mut shading, &interface)?;
        self.read_textures(&mut shading, &interface, material, images)?;
        if shading.wiring.kind == ShaderKind::Full {
            self.read_attributes(&mut shading, &interface)?;
        }
        self.read_targets(&mut shading, stages, deferred)?;

        let mut source = Source::authored(stages, parsed.text(), &shading)
            .map_err(|error| files.blame(error))?;
        source.originals = if parsed.text().is_some() { Vec::new() } else { files.originals() };
        shading.wiring.needs_tangents = shading.reads(source.shader.as_ref(), "TANGENT");
        shading.wiring.fixed = source.shader.iter().flat_map(|shader| shader.fixed()).collect();
        Ok(Bound { unset: uniforms::unset(&shading, &interface), shading, source })
    }

    fn bind_built_in(&self, material: &Material, deferred: bool) -> Result<Bound> {
        let [vertex, fragment] = self.entry_points;
        let foreign = [
            self.overrides,
            self.textures,
            self.samplers,
            self.attributes,
            self.roles,
            self.gbuffer,
            vertex,
            fragment,
        ];
        self.refuse(foreign, "a material that names a `shader`")?;
        if let Some(item) = self.pipeline.filter(|_| deferred && !material.layers.is_empty()) {
            let (name, extension) =
                (material.name.as_deref().unwrap_or_default(), material.layers[0].extensions()[0]);
            return Err(item.fault(format!(
                "the material `{name}` uses {extension}, which a G-buffer cannot hold"
            )));
        }
        let (mut shading, unit) = (Shading::gltf(material), supplied::gltf(deferred));
        let interface = unit
            .stages()
            .and_then(|stages| Interface::new(stages, None))
            .map_err(|error| self.item.fault(error))?;
        uniforms::read_values(&mut shading, &interface, self.uniforms)?;
        shading.wiring.gbuffer = deferred.then(deferred::supplied_layout);
        Ok(Bound { source: Source::gltf(material, &shading), shading, unset: Vec::new() })
    }

    fn refuse<const N: usize>(&self, items: [Option<Item>; N], owner: &str) -> Result<()> {
        items
            .into_iter()
            .flatten()
            .next()
            .map_or(Ok(()), |item| Err(item.fault(format!("`{}` is for {owner}", item.key))))
    }

    fn read_attributes(&self, shading: &mut Shading, interface: &Interface) -> Result<()> {
        for item in entries(self.attributes)? {
            let found = interface
                .attributes
                .iter()
                .find(|it| it.location.to_string() == item.key || it.name == item.key);
            let locations = || interface.attributes.iter().map(|it| it.location.to_string());
            let attribute =
                found.ok_or_else(|| item.fault(unknown("location", item.key, locations())))?;
            let name = Item { key: "attribute", ..item }
                .choice(&Vertex::ATTRIBUTES.map(|(name, _)| (name, name)))?;
            if attribute.ty.kind != Kind::Float {
                return Err(item.fault(format!(
                    "{name} is made of floats, and `{}` is {}",
                    attribute.name, attribute.ty
                )));
            }
            shading.wiring.attributes.insert(attribute.location, name.to_owned());
        }
        let table = self.attributes.unwrap_or(self.item);
        if let Some(it) = interface
            .attributes
            .iter()
            .find(|it| !shading.wiring.attributes.contains_key(&it.location))
        {
            let example = format!("such as `{} = \"POSITION\"`", it.location);
            return Err(table.fault(format!(
                "nothing feeds the attribute `{}`; add it to [material.attributes], {example}",
                it.name
            )));
        }
        if !shading.wiring.roles.values().any(|role| role.projects()) {
            let message = "no uniform has the camera; give one the role `view_projection`, `projection` or `model_view_projection` in [material.roles]";
            return Err(self.roles.unwrap_or(self.item).fault(message));
        }
        Ok(())
    }

    fn read_targets(&self, shading: &mut Shading, stages: Stages, deferred: bool) -> Result<()> {
        if !deferred {
            let has_color = stages[1]
                .targets()
                .iter()
                .any(|&(_, location, ty)| (location, ty) == (0, Type::FLOAT.with_rows(4)));
            return if has_color {
                Ok(())
            } else {
                Err(self.item.fault("a forward shader must write a vec4f colour to location 0"))
            };
        }
        let Some(table) = self.gbuffer else {
            let layout = deferred::guessed_layout(stages);
            let hint = |error| {
                self.pipeline.unwrap_or(self.item).fault(format!(
                    "{error}; say so in [material.gbuffer], such as `normal = \"target1.xyz\"`"
                ))
            };
            deferred::lighting(stages, &layout).map_err(hint)?;
            shading.wiring.gbuffer = Some(layout);
            return Ok(());
        };
        let items = Vec::from_iter(table.keys(deferred::members())?.into_iter().flatten());
        let layout = items
            .iter()
            .map(|it| Ok((it.key.to_owned(), it.text()?.to_owned())))
            .collect::<Result<_>>()?;
        deferred::lighting(stages, &layout).map_err(|error| {
            let line = error.message.lines().next().unwrap_or_default();
            let item = items.iter().find(|it| error.file.as_deref() == Some(it.key));
            item.unwrap_or(&table).fault(line.strip_prefix("line 1: ").unwrap_or(line))
        })?;
        shading.wiring.gbuffer = Some(layout);
        Ok(())
    }

    fn read_samplers(&self, shading: &mut Shading, interface: &Interface) -> Result<()> {
        for item in entries(self.samplers)? {
            let names = || interface.samplers.iter().map(|it| &it.slot.name);
            if !names().any(|name| name == item.key) {
                return Err(item.fault(unknown("sampler", item.key, names())));
            }
            let [filter, wrap, mipmaps] = item.keys(["filter", "wrap", "mipmaps"])?;
            let filter = filter.map_or(Ok(Filter::Linear), |it| {
                it.choice(&[("linear", Filter::Linear), ("nearest", Filter::Nearest)])
            })?;
            let wrap = wrap.map_or(Ok(Wrap::Repeat), |it| {
                it.choice(&[
                    ("repeat", Wrap::Repeat),
                    ("mirror", Wrap::Mirror),
                    ("clamp", Wrap::Clamp),
                ])
            })?;
            let mipmap = mipmaps.map_or(Ok(true), Item::flag)?.then_some(filter);
            shading.wiring.samplers.insert(
                item.key.to_owned(),
                Sampler { magnify: filter, minify: filter, mipmap, wrap: [wrap; 2] },
            );
        }
        Ok(())
    }

    fn read_textures(
        &self,
        shading: &mut Shading,
        interface: &Interface,
        material: &Material,
        images: &mut Images,
    ) -> Result<()> {
        for item in entries(self.textures)? {
            let names = interface.textures.iter().map(|it| &it.slot.name);
            let slot = interface.textures.iter().find(|it| it.slot.name == item.key);
            let slot = slot.ok_or_else(|| item.fault(unknown("texture", item.key, names)))?;
            let mut load = |file: Item| {
                let path = file.path()?;
                Ok(images.add(
                    &path.file_name().unwrap_or_default().to_string_lossy(),
                    file.read(&path, MAX_IMAGE_BYTES)?,
                ))
            };
            let source = match if item.is_table() {
                item.keys(["file", "srgb", "map"])?
            } else {
                [Some(item), None, None]
            } {
                [Some(files), srgb, None] => TextureSource::Images {
                    images: files.elements().into_iter().map(&mut load).collect::<Result<_>>()?,
                    srgb: srgb.map_or(Ok(false), Item::flag)?,
                },
                [None, None, Some(map)] => TextureSource::Map { map: map.text()?.to_owned() },
                _ => {
                    return Err(
                        item.fault("a texture takes `file` and perhaps `srgb`, or else `map`")
                    );
                }
            };
            shading.wiring.textures.insert(item.key.to_owned(), source);
            images.bind(shading, material, slot).map_err(|message| item.fault(message))?;
        }
        let unbound = interface
            .textures
            .iter()
            .map(|it| &it.slot)
            .find(|it| it.is_read() && !shading.textures.contains_key(&it.name));
        let hint = |name| {
            format!(
                "nothing is bound to the texture `{name}`; add it to [material.textures], such as `{name} = \"{name}.png\"`"
            )
        };
        unbound
            .map_or(Ok(()), |slot| Err(self.textures.unwrap_or(self.item).fault(hint(&slot.name))))
    }
}
