//! The `partition` job.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::bundle::{Bindings, Contents, Destination, GENERATOR, Material, PARTITION, Pass};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::render::{Mismatch, Renderer, Witness};
use crate::scene::{Overrides, Scene, Settings};
use crate::shader::{Algorithm, Partitioning, Target, Usage};
use crate::simplify::shader::{ShaderChain, ShaderVariant};

const EFFORT: usize = 500_000_000;

/// How to [`partition`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PartitionOptions {
    /// Default: the scene file's. There must be one.
    pub target: Option<Target>,
    /// Default: MRDS.
    pub algorithm: Algorithm,
    /// Chooses the views in which the passes are compared with the source. Default: the scene file's.
    pub seed: Option<u64>,
    /// A folder whose files the asset may refer to, besides those under its own. Default: none.
    pub asset_root: Option<PathBuf>,
}

/// What [`partition`] made. Its folder holds this as `partition.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Partition {
    /// The release of lodsmith that made it.
    pub generator: String,
    /// What every pass fits.
    pub target: Target,
    /// How they were found.
    pub algorithm: Algorithm,
    /// Material by material, in the order to draw them in.
    pub passes: Vec<PartitionPass>,
    /// The sum of their costs.
    pub cost: f64,
    /// The same for each shader in one pass, on a device without limits.
    pub unsplit_cost: f64,
    /// The largest difference from the source in any channel of any pixel, found by drawing both.
    pub max_difference: f64,
    /// The materials that the object is drawn with.
    pub materials: Vec<Material>,
    /// For each of those, what its passes read between them.
    pub bindings: Vec<Bindings>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// How long the splitting took, in seconds. It is not written, so that the folder repeats.
    #[serde(skip)]
    pub seconds: f64,
    files: Vec<String>,
}

/// One pass of a [`Partition`]. A shader that fits is its own only one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PartitionPass {
    /// Its file, and its targets.
    #[serde(flatten)]
    pub pass: Pass,
    /// Its place among the materials.
    pub material: usize,
    /// What it takes of the target.
    pub usage: Usage,
    /// By Foley et al.'s model, in instructions for each fragment.
    pub cost: f64,
}

/// Splits the shaders of a glTF file or a scene file into passes that fit a target, and writes them into
/// the folder `output`. The passes are drawn on a device that has the target's limits.
///
/// `output` must be new, empty or an earlier partition.
///
/// ```no_run
/// let mut options = lodsmith::PartitionOptions::default();
/// options.target = Some(lodsmith::Target::webgl2());
/// let split = lodsmith::partition("terrain.toml", "passes", &options, |_| {})?;
/// println!("{} passes", split.passes.len());
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If the input or an option is invalid, a shader cannot be split to fit, `output` holds something
/// else, there is no adapter, or the machine fails.
pub fn partition(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &PartitionOptions,
    mut progress: impl FnMut(Progress),
) -> Result<Partition> {
    progress(Stage::Load.at(0.0));
    let scene = Scene::load(input.as_ref(), options.asset_root.as_deref())?;
    let none = || Error::Options("name a target: webgl2, webgpu or a file of limits".to_owned());
    let settings = scene.settings(&Overrides {
        seed: options.seed,
        target: options.target.clone(),
        ..Overrides::default()
    });
    let target = settings.target.as_ref().ok_or_else(none)?;
    target.check().map_err(Error::Options)?;
    let destination = Destination::new(output.as_ref(), PARTITION)?;

    progress(Stage::Shaders.at(0.0));
    let (start, how) = (
        std::time::Instant::now(),
        Partitioning { target, algorithm: options.algorithm, effort: EFFORT },
    );
    let mut variants = Vec::from_iter(scene.sources.iter().map(ShaderVariant::source));
    for (material, (variant, shading)) in variants.iter_mut().zip(&scene.shadings).enumerate() {
        variant.split(shading, how).map_err(|why| scene.blame(material, why))?;
    }
    let seconds = start.elapsed().as_secs_f64();

    let mismatches = compare(&scene, &variants, (&settings, target), &mut progress)?;
    let mut warnings = scene.warnings.clone();
    for (material, Mismatch { largest, share }) in
        mismatches.iter().enumerate().filter(|(_, it)| it.largest > Mismatch::STEP)
    {
        warnings.push(format!(
            "the passes of {} differ from it by up to {largest:.3} in {:.3}% of the pixels; a driver rounds each text in its own way, which a hash or a step magnifies",
            scene.shader_of(material),
            100.0 * share
        ));
    }

    progress(Stage::Write.at(0.0));
    let (mut contents, mut passes, mut all_bindings, mut unsplit_cost) =
        (Contents::default(), Vec::new(), Vec::new(), 0.0);
    for (material, (variant, shading)) in variants.iter().zip(&scene.shadings).enumerate() {
        let (file, mut bindings) =
            contents.add_shader(&format!("material{material}"), (material, shading), variant);
        let declared = shading
            .wiring
            .interface(&variant.code.wgsl)
            .map_err(|error| scene.blame(material, error))?;
        let whole = variant.shader.as_ref().map_or(declared.usage(), |it| it.usage());
        let mut own =
            Vec::from_iter(bindings.passes.drain(..).zip(variant.passes.iter().map(|it| it.usage)));
        match own.is_empty() {
            true => own.push((Pass::new(file, &declared), whole)),
            false => drop(contents.files.remove(&file)),
        }
        passes.extend(own.into_iter().map(|(pass, usage)| PartitionPass {
            pass,
            material,
            usage,
            cost: usage.pass_cost(),
        }));
        all_bindings.push(bindings);
        unsplit_cost += whole.pass_cost();
    }
    let result = Partition {
        generator: GENERATOR.to_owned(),
        target: target.clone(),
        algorithm: options.algorithm,
        cost: passes.iter().map(|it| it.cost).sum(),
        passes,
        unsplit_cost,
        max_difference: mismatches.iter().map(|it| it.largest).fold(0.0, f64::max),
        materials: contents.add_materials(&scene, &ShaderChain::source(&scene)),
        bindings: all_bindings,
        warnings,
        seconds,
        files: contents.files.keys().cloned().collect(),
    };
    contents.add_index(PARTITION, &result);
    destination.write(&contents.files)?;
    Ok(result)
}

/// For each material, how its passes on the target differ from its source on the whole adapter.
fn compare(
    scene: &Scene,
    variants: &[ShaderVariant],
    (settings, target): (&Settings, &Target),
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Mismatch>> {
    let (whole, limited) = (Renderer::new()?, Renderer::within(Some(target))?);
    let meshes = [&whole, &limited].map(|it| it.upload(&scene.asset.model));
    let compare = |(material, variant): (usize, &ShaderVariant)| {
        progress(Stage::Check.at(material as f64 / variants.len() as f64));
        let witness = Witness::of(scene, material, settings)?;
        let wanted = witness.see_source((&whole, &meshes[0]), scene)?;
        let blame = |pass: usize, error| {
            scene.blame(
                material,
                format!("cannot be drawn on {} in pass {}: {error}", target.name, pass + 1),
            )
        };
        let seen = witness.see(
            (&limited, &meshes[1]),
            (&scene.shadings[material], &variant.codes()),
            blame,
        )?;
        Ok(seen.mismatch(&wanted))
    };
    variants.iter().enumerate().map(compare).collect()
}
