//! Scene files: a model, shaders for its materials, and settings. `docs/materials.md` has the format.

mod item;
mod material;
mod profile;
mod settings;
mod shader;
mod target;
mod trace;
mod uniforms;
mod walk;

use std::path::Path;

use super::stand_in::{self, Displacement};
use super::{Camera, Scene, Settings, ShaderKind, Source, View, Walk, supplied};
use crate::asset::{Asset, Material};
use crate::error::{Error, Result};
use crate::shader::Interface;
use crate::text;
pub use item::{File, Item};
use material::Table;
pub use settings::read_setting;
use trace::Trace;
pub use trace::TraceSummary;
pub use uniforms::check_value;

/// Where a bundle keeps the files of one root node.
pub fn object_folder(node: usize) -> String {
    format!("objects/{node}/")
}

/// By its name.
pub fn is_scene_file(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml"))
}

/// The model that a scene file names.
pub fn model_of(file: &File) -> Result<Option<std::path::PathBuf>> {
    file.parse("the scene", |table| {
        table.entries()?.into_iter().find(|it| it.key == "model").map(Item::path).transpose()
    })
}

/// What a scene is read from.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// A scene file, or a glTF file.
    pub path: &'a Path,
    /// A folder that the glTF's URIs may reach besides its own.
    pub root: Option<&'a Path>,
    /// Takes the place of any that a scene file names.
    pub trace: Option<&'a Path>,
    /// The only root node to take.
    pub object: Option<usize>,
}

impl Input<'_> {
    pub fn load(self) -> Result<Scene> {
        let mut trace = self.trace.map(Trace::read).transpose()?;
        let mut scene = match is_scene_file(self.path) {
            true => {
                File::read(self.path)?.parse("the scene", |table| read(table, self, &mut trace))?
            }
            false => Scene::new(Asset::load(self.path, self.root, self.object)?),
        };
        if let Some(mut trace) = trace {
            follow(&mut scene, &mut trace)?;
            // One object need not have any of its uniforms.
            let (summary, warnings) =
                self.object.is_none().then(|| trace.finish()).transpose()?.unzip();
            scene.trace = summary;
            scene.warnings.extend(warnings.into_iter().flatten());
        }
        Ok(scene)
    }
}

/// Applies a trace to the built-in materials. Any others have had it, before they were imported.
fn follow(scene: &mut Scene, trace: &mut Trace) -> Result<()> {
    let unit = supplied::gltf(false);
    let interface = unit
        .stages()
        .and_then(|it| Interface::new(it, None))
        .map_err(|error| Error::input(&scene.path, error))?;
    for ((material, shading), source) in
        scene.asset.materials.iter().zip(&mut scene.shadings).zip(&mut scene.sources)
    {
        if shading.wiring.kind == ShaderKind::Gltf && trace.apply(material, shading, &interface)? {
            *source = Source::gltf(material, shading);
        }
    }
    Ok(())
}

fn read(
    table: Item,
    Input { root, object, .. }: Input,
    trace: &mut Option<Trace>,
) -> Result<Scene> {
    let path = &table.file.path;
    let [model, traced, materials, lod, walk] =
        table.keys(["model", "trace", "material", "lod", "walk"])?;
    if let Some(item) = traced.filter(|_| trace.is_none()) {
        *trace = Some(Trace::read(&item.path()?)?);
    }
    let walk = walk.map_or(Ok(Walk::default()), walk::read)?;
    let overrides = lod.map(settings::read).transpose()?.unwrap_or_default();
    let tables = materials
        .iter()
        .flat_map(|it| it.elements())
        .map(Table::new)
        .collect::<Result<Vec<_>>>()?;
    let model = model.ok_or_else(|| {
        Error::input(path, "names no model; begin it with a line such as `model = \"rock.glb\"`")
    })?;
    model
        .path()?
        .metadata()
        .map_err(|error| model.fault(format!("cannot read the model: {error}")))?;
    let mut scene = Scene {
        path: path.to_owned(),
        overrides,
        walk,
        content: table
            .entries()?
            .into_iter()
            .filter(|it| it.key != "lod")
            .map(Item::canonical)
            .collect(),
        ..Scene::new(Asset::load(&model.path()?, root, object)?)
    };
    scene.images.prefix = object.map(object_folder).unwrap_or_default();
    let chosen = choose(&tables, &scene.asset)?;
    for (number, table) in
        chosen.iter().enumerate().filter_map(|(number, table)| Some((number, (*table)?)))
    {
        let material = &scene.asset.materials[number];
        let bound = table.bind(material, &mut scene.images, trace.as_mut())?;
        let warning =
            format!("nothing sets {}, which lodsmith leaves at zero", bound.unset.join(", "));
        scene.warnings.extend(
            (!bound.unset.is_empty() && !scene.warnings.contains(&warning)).then_some(warning),
        );
        scene.stand_ins[number] =
            stand_in::material(material, &bound.shading, bound.source.shader.as_ref());
        (scene.shadings[number], scene.sources[number]) = (bound.shading, bound.source);
    }
    scene
        .asset
        .provide_tangents(scene.shadings.iter().map(|shading| shading.wiring.needs_tangents))?;
    for (number, table) in
        chosen.iter().enumerate().filter_map(|(number, table)| Some((number, (*table)?)))
    {
        displace(&mut scene, number, table)?;
    }
    Ok(scene)
}

/// For each of the asset's materials, the table that names it, or else the one for all.
fn choose<'t, 'a>(tables: &'t [Table<'a>], asset: &Asset) -> Result<Vec<Option<&'t Table<'a>>>> {
    let names: Vec<Option<&str>> = asset.material_names().collect();
    // The glTF indices that each table names; `None` for all.
    let mut claims: Vec<Option<Vec<usize>>> = Vec::new();
    for table in tables {
        let item = table.name.unwrap_or(table.item);
        let claim = match table.name {
            Some(item) if item.value.is_integer() => match item.whole()? as usize {
                index if index < names.len() => Some(vec![index]),
                index => {
                    return Err(item.fault(format!(
                        "there is no material {index}; the model has {}",
                        names.len()
                    )));
                }
            },
            Some(item) if item.text()? != "*" => {
                let name = item.text()?;
                let indices: Vec<usize> =
                    (0..names.len()).filter(|&it| names[it] == Some(name)).collect();
                if indices.is_empty() {
                    return Err(item.fault(text::unknown(
                        "material",
                        name,
                        names.iter().flatten().chain(&["*"]),
                    )));
                }
                Some(indices)
            }
            _ => None,
        };
        let overlaps = |other: &Option<Vec<usize>>| {
            *other == claim
                || other.iter().flatten().any(|it| claim.iter().flatten().any(|own| own == it))
        };
        if claims.iter().any(overlaps) {
            return Err(item.fault("an earlier table has this material already"));
        }
        claims.push(claim);
    }
    let table = |material: &Material| {
        let own = claims
            .iter()
            .position(|claim| claim.iter().flatten().any(|&it| Some(it) == material.key.index));
        own.or(claims.iter().position(Option::is_none)).map(|at| &tables[at])
    };
    Ok(asset.materials.iter().map(table).collect())
}

/// Finds where a full shader's vertex stage puts its material's parts.
fn displace(scene: &mut Scene, material: usize, table: &Table) -> Result<()> {
    let camera = Camera::new(
        &scene.world().place(vec![View::portrait()])[0],
        Settings::default().lens().framing(512.0),
    );
    let (shading, source) = (&mut scene.shadings[material], &mut scene.sources[material]);
    let Some(shader) = source.shader.as_ref().filter(|_| shading.wiring.kind == ShaderKind::Full)
    else {
        return Ok(());
    };
    let parts = &scene.asset.model.parts;
    let own: Vec<usize> = (0..parts.len()).filter(|&it| parts[it].material == material).collect();
    let mut measure = |flips_y: bool| {
        shading.wiring.flips_y = flips_y;
        Vec::from_iter(
            own.iter().map(|&it| Displacement::new(&parts[it], shading, shader, &camera)),
        )
    };
    let total = |all: &[Displacement]| all.iter().map(Displacement::median).sum::<f32>();
    let flips_y = total(&measure(true)) < total(&measure(false));
    let displacements = measure(flips_y);
    if !own.is_empty() && displacements.iter().all(Displacement::is_misplaced) {
        let unset = scene
            .warnings
            .iter()
            .find(|it| it.starts_with("nothing sets"))
            .map(|it| format!(" ({it})"));
        let message = "the vertex stage does not draw the mesh where it is; check the roles, attributes and uniforms";
        return Err(table.item.fault(format!("{message}{}", unset.unwrap_or_default())));
    }
    let moved: Vec<_> = own
        .iter()
        .zip(displacements)
        .filter_map(|(&at, it)| Some((at, it.apply(&parts[at])?)))
        .collect();
    if !moved.is_empty() {
        source
            .kept
            .push("the vertex stage displaces the mesh, and every variant keeps that".to_owned());
        let model = scene.displaced.get_or_insert_with(|| scene.asset.model.clone());
        moved.into_iter().for_each(|(at, part)| model.parts[at] = part);
    }
    Ok(())
}
