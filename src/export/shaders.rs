//! A bundle's shaders in another language, with a description of what they bind.

use std::path::Path;

use serde::Serialize;
use serde_json::{Value, json};

use crate::bundle::{Bindings, Bundle, Contents, Destination, GENERATOR, Level, SHADERS};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::runtime::{BoundShader, LoadedLevel, Resource, ShaderBinding};
use crate::shader::translate::{Dialect, TargetSlot, translate};
use crate::shader::{ShaderError, Unit, words};

/// The form that shaders are exported in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ShaderLanguage {
    /// GLSL ES 3.00, as WebGL 2 takes it.
    #[default]
    Glsl,
    /// HLSL for shader model 5.1.
    Hlsl,
    /// Metal Shading Language 2.1.
    Msl,
    /// SPIR-V 1.0, for Vulkan.
    Spirv,
    /// A surface shader's levels as WGSL functions without bindings or lighting. These are searched
    /// for and measured anew, which takes an adapter.
    Functions,
}

/// How to [`export_shaders`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportShadersOptions {
    /// For a bundle that has [objects](crate::Manifest::objects): the name or the node's index of one.
    pub object: Option<String>,
    /// Default: GLSL.
    pub language: ShaderLanguage,
}

/// What [`export_shaders`] wrote. `shaders.json` holds the same.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExportedShaders {
    /// The release of lodsmith that wrote it.
    pub generator: String,
    /// The form that they have.
    pub language: ShaderLanguage,
    /// For each level, its shaders and what they bind. `docs/engines.md` describes this.
    levels: Vec<Value>,
    /// What an engine must take care of.
    pub warnings: Vec<String>,
    /// The folder's other files.
    pub files: Vec<String>,
}

/// Writes the shaders of every level of a bundle into the folder `output`, with `shaders.json`.
///
/// `output` must be new, empty or an earlier export of shaders.
///
/// ```no_run
/// let mut options = lodsmith::ExportShadersOptions::default();
/// options.language = lodsmith::ShaderLanguage::Hlsl;
/// lodsmith::export_shaders("rock_lod", "rock_hlsl", &options, |_| {})?;
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If the bundle is damaged, a shader uses what the language lacks, or `output` holds something else.
pub fn export_shaders(
    bundle: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &ExportShadersOptions,
    mut progress: impl FnMut(Progress),
) -> Result<ExportedShaders> {
    progress(Stage::Load.at(0.0));
    let (bundle, destination) = (
        Bundle::open(bundle)?.object(options.object.as_deref())?,
        Destination::new(output.as_ref(), SHADERS)?,
    );
    let (mut contents, mut warnings) = (Contents::default(), Vec::new());
    let out = (&mut contents, &mut warnings);
    let levels = match options.language {
        ShaderLanguage::Glsl => levels(&bundle, (Dialect::Glsl, "GLSL ES 3.00", "glsl"), out),
        ShaderLanguage::Hlsl => levels(&bundle, (Dialect::Hlsl, "HLSL", "hlsl"), out),
        ShaderLanguage::Msl => levels(&bundle, (Dialect::Msl, "MSL", "metal"), out),
        ShaderLanguage::Spirv => levels(&bundle, (Dialect::SpirV, "SPIR-V", "spv"), out),
        ShaderLanguage::Functions => super::functions::levels(&bundle, out, &mut progress),
    }?;
    progress(Stage::Write.at(0.0));
    let files = contents.files.keys().cloned().collect();
    let exported = ExportedShaders {
        generator: GENERATOR.to_owned(),
        language: options.language,
        levels,
        warnings,
        files,
    };
    contents.add_index(SHADERS, &exported);
    destination.write(&contents.files)?;
    Ok(exported)
}

/// A language, its name, and its files' extension.
type Language = (Dialect, &'static str, &'static str);

fn levels(
    bundle: &Bundle,
    language: Language,
    (contents, warnings): (&mut Contents, &mut Vec<String>),
) -> Result<Vec<Value>> {
    let loaded = bundle.load()?;
    let mut level = |name: &str, listed: &Level, level: LoadedLevel| {
        let mut write = |name: String,
                         (path, bindings): (&str, &Bindings),
                         shader: &BoundShader| {
            let warning = "a block has a matrix of two rows or its own padding, which GLSL lays out otherwise; ask GL for its offsets".to_owned();
            warnings.extend(
                (matches!(language.0, Dialect::Glsl) && !is_std140(shader) && warnings.is_empty())
                    .then_some(warning),
            );
            let mut translated = |name: &str, path: &str, shader| {
                let unwritable = |error| {
                    ShaderError::invalid(format!("cannot be written as {}: {error}", language.1))
                };
                stages(shader, name, language, contents)
                    .map_err(|error| bundle.blame(path, unwritable(error)))
            };
            let mut description = translated(&name, path, shader)?;
            let passes = (1..).zip(&shader.passes).zip(&bindings.passes);
            let passes = passes.map(|((number, pass), it)| {
                translated(&format!("{name}_pass{number}"), &it.file, pass)
            });
            description["passes"] = passes.collect::<Result<_>>()?;
            Ok(description)
        };
        let (mut shaders, mut transitions) = (Vec::new(), Vec::new());
        for (at, (shader, transition)) in level.shaders.iter().zip(&level.transitions).enumerate() {
            shaders.push(write(
                format!("{name}_material{at}"),
                (&listed.shaders[at], &listed.bindings[at]),
                shader,
            )?);
            let both = transition.as_ref().zip(listed.transitions.get(at).and_then(Option::as_ref));
            let name = format!("{name}_transition_material{at}");
            transitions.push(
                both.map(|(shader, it)| write(name, (&it.shader, &it.bindings), shader))
                    .transpose()?,
            );
        }
        Ok::<_, Error>(
            json!({ "pixels": listed.pixels, "shaders": shaders, "transitions": transitions }),
        )
    };
    let (manifest, mut levels) = (bundle.manifest(), Vec::new());
    for (number, listed) in manifest.levels.iter().enumerate() {
        levels.push(level(&format!("level{number}"), listed, loaded.level(number)?)?);
    }
    if let Some(listed) = &manifest.specialized {
        levels[0]["specialized"] =
            level("level0_specialized", listed, loaded.specialized_level()?)?["shaders"].take();
    }
    Ok(levels)
}

/// Adds a file for each stage, and returns the shader's description.
fn stages(
    shader: &BoundShader,
    name: &str,
    (dialect, _, extension): Language,
    contents: &mut Contents,
) -> std::result::Result<Value, ShaderError> {
    let (unit, constants) = (Unit::wgsl(&shader.wgsl)?, Vec::from_iter(shader.constants.clone()));
    let named = |key: naga::ResourceBinding| {
        shader
            .bindings
            .iter()
            .find(|it| (it.group, it.binding) == (key.group, key.binding))
            .map(|it| &it.name)
    };
    let slot = |it: TargetSlot| json!({ "slot": it.place, "binding": named(it.binding), "sampler": it.sampler.and_then(named) });
    let mut description = json!(shader);
    let kinds = [
        (naga::ShaderStage::Vertex, "vertex", "vert"),
        (naga::ShaderStage::Fragment, "fragment", "frag"),
    ];
    for ((stage, key, short), entry_point) in kinds.into_iter().zip(&shader.entry_points) {
        let translation = translate(unit.entry(stage, Some(entry_point))?, &constants, dialect)?;
        let file = contents.add(format!("{name}.{short}.{extension}"), translation.bytes);
        description[key] = json!({ "file": file, "entry_point": translation.entry_point, "slots": Vec::from_iter(translation.slots.into_iter().map(slot)) });
    }
    // The first are the WGSL's, and the second are built in.
    description
        .as_object_mut()
        .into_iter()
        .for_each(|it| it.retain(|key, _| key != "entry_points" && key != "constants"));
    Ok(description)
}

fn is_std140(shader: &BoundShader) -> bool {
    let has_two_rows = |binding: &ShaderBinding| match &binding.resource {
        Resource::Block { fields, .. } => fields.iter().any(|it| it.type_name.ends_with("x2f")),
        _ => false,
    };
    let is_padded = words::code(&shader.wgsl)
        .collect::<Vec<_>>()
        .windows(2)
        .any(|it| it[0].text == "@" && matches!(it[1].text, "size" | "align"));
    !is_padded && !shader.bindings.iter().any(has_two_rows)
}
