//! The `simplify-shader` job.

mod results;
mod steps;

use std::path::{Path, PathBuf};

use crate::bundle::{Contents, Destination, GENERATOR};
use crate::error::{Error, Result};
use crate::lod::{self, Workload};
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Reference, Renderer};
use crate::scene::{Framing, Overrides, Scene, View};
use crate::simplify::shader::{Probe, ShaderChain, Spacing};
pub use results::{SearchTimings, SimplifiedShader, SimplifiedShaders};
use steps::Job;

const INDEX: &str = "chain.json";
const SPACING: Spacing = Spacing { error_ratio: 1.1, min_saving: 0.03 };
/// A second frontier is built at this many times the size, for the variants that are seen nearer.
const NEARER: f64 = 4.0;

/// How to [`simplify_shader`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimplifyShaderOptions {
    /// The size that costs and errors are given for: the projected diameter of the object's
    /// bounding sphere, from 4 to 1024. Default: 64.
    pub pixels: f64,
    /// What differs from the scene file's settings. The seed, the views, the search and the
    /// cost profile matter here.
    pub settings: Overrides,
    /// Whether to time the search and each variant, so that results no longer repeat. Default: no.
    pub time: bool,
    /// A folder whose files the asset may refer to, besides those under its own. Default: none.
    pub asset_root: Option<PathBuf>,
}

impl Default for SimplifyShaderOptions {
    fn default() -> Self {
        Self { pixels: 64.0, settings: Overrides::default(), time: false, asset_root: None }
    }
}

/// Writes a chain of ever simpler shaders for a glTF file or a scene file into the folder `output`.
/// The mesh stays as it is.
///
/// `output` must be new, empty or an earlier chain.
///
/// ```no_run
/// let chain = lodsmith::simplify_shader("rock.toml", "shaders", &Default::default(), |_| {})?;
/// let cheapest = chain.variants.iter().rfind(|variant| variant.error <= chain.budget);
/// println!("{:?}", cheapest.map(|variant| &variant.shaders));
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If the input or an option is invalid, `output` holds something else, there is no adapter, or
/// the machine fails.
pub fn simplify_shader(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &SimplifyShaderOptions,
    mut progress: impl FnMut(Progress),
) -> Result<SimplifiedShaders> {
    let pixels = options.pixels;
    Framing::check(pixels).map_err(Error::Options)?;
    progress(Stage::Load.at(0.0));
    let mut scene = Scene::load(input.as_ref(), options.asset_root.as_deref())?;
    let settings = scene.settings(&options.settings);
    let elevation = settings.check().map_err(Error::Options)?;
    scene.weigh(&settings.cost_profile());
    let destination = Destination::new(output.as_ref(), INDEX)?;
    let renderer = Renderer::new()?;
    let (mesh, programs) = (renderer.upload(&scene.asset.model), renderer.source_programs(&scene)?);

    progress(Stage::Shaders.at(0.0));
    let framings =
        [(pixels * NEARER).min(Framing::MAX_PIXELS), pixels].map(|it| settings.lens().framing(it));
    let workloads =
        Workload::of(&scene.asset.model, &scene.shadings, &framings, settings.cost_profile().block);
    let probe = |at: usize| {
        let workloads = &workloads[at];
        Probe {
            model: scene.asset.model.clone(),
            framing: framings[at],
            elevation,
            parent: 0,
            price: Box::new(|material, cost| workloads[material].shading_cost(cost)),
        }
    };
    let mut chain = ShaderChain::source(&scene);
    chain.grow(&scene, &renderer, &[0, 1].map(probe), (&settings, SPACING), |done| {
        progress(Stage::Shaders.at(done))
    })?;

    progress(Stage::Check.at(0.0));
    let views = scene.fresh_views(View::fresh_count(pixels), &settings)?;
    let reference = Reference::new(
        &renderer,
        Drawable { mesh: &mesh, programs: &programs },
        &views,
        framings[1],
    )?;
    let job = Job {
        scene: &scene,
        renderer: &renderer,
        mesh: &mesh,
        chain: &chain,
        workloads: &workloads[1],
    };
    let (steps, timings) =
        job.measure(&reference, programs, |done| progress(Stage::Check.at(done)))?;
    let draw_ms = options.time.then(|| job.time(&steps, &views, framings[1])).transpose()?;

    progress(Stage::Write.at(0.0));
    let mut contents = Contents::default();
    let mut variants = job.describe(&steps, &mut contents);
    variants
        .iter_mut()
        .zip(draw_ms.into_iter().flatten())
        .for_each(|(variant, time)| variant.draw_ms = Some(time));
    let result = SimplifiedShaders {
        generator: GENERATOR.to_owned(),
        pixels,
        budget: lod::budget(settings.lens(), pixels, settings.max_error, settings.exponent),
        variants,
        materials: contents.add_materials(&scene, &chain),
        warnings: scene.warnings.clone(),
        timings: options.time.then_some(timings),
        files: contents.files.keys().cloned().collect(),
    };
    contents.add_index(INDEX, &result);
    destination.write(&contents.files)?;
    Ok(result)
}
