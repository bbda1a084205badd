//! The `specialize` job.

mod results;

use std::path::{Path, PathBuf};

use crate::bundle::{Contents, Destination, GENERATOR, SPECIALIZED};
use crate::error::{Error, Result};
use crate::lod::{NEAREST_PIXELS, Workload};
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Mesh, Renderer, Witness, time_draws};
use crate::scene::{Camera, Input, Overrides, Sample, Scene, Settings, Shading};
use crate::shader::{Bounds, Shader, Specialization};
use crate::simplify::shader::{Lossless, ShaderChain, lossless};
pub use results::{SpecializedShader, SpecializedShaders};

const TIMED_VIEWS: usize = 6;

/// How to [`specialize`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SpecializeOptions {
    /// What differs from the scene file's settings. The seed, the views and the cost profile matter here.
    pub settings: Overrides,
    /// A trace of the uniforms in a running application, in place of any that a scene file names.
    /// Default: none.
    pub trace: Option<PathBuf>,
    /// Whether a full shader may get other bindings, attributes and block layouts. Default: no.
    pub change_layout: bool,
    /// Whether to time both versions, so that results no longer repeat. Default: no.
    pub time: bool,
    /// A folder whose files the asset may refer to, besides those under its own. Default: none.
    pub asset_root: Option<PathBuf>,
}

/// Writes shaders that draw what those of a glTF file or a scene file do, with all that is constant
/// built in, into the folder `output`.
///
/// `output` must be new, empty or an earlier such result.
///
/// ```no_run
/// let done = lodsmith::specialize("rock.toml", "lossless", &Default::default(), |_| {})?;
/// println!("from {:.0} to {:.0} operations", done.cost_before, done.cost_after);
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If the input or an option is invalid, `output` holds something else, there is no adapter, or the
/// machine fails.
pub fn specialize(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &SpecializeOptions,
    mut progress: impl FnMut(Progress),
) -> Result<SpecializedShaders> {
    progress(Stage::Load.at(0.0));
    let (root, trace) = (options.asset_root.as_deref(), options.trace.as_deref());
    let mut scene =
        Input { path: input.as_ref(), root, trace, object: None }.load()?.with_triangles()?;
    let settings = scene.settings(&options.settings);
    settings.check().map_err(Error::Options)?;
    let profile = settings.cost_profile();
    scene.weigh(&profile);
    let destination = Destination::new(output.as_ref(), SPECIALIZED)?;
    let renderer = Renderer::new()?;
    let mesh = renderer.upload(&scene.asset.model);
    let framing = [settings.lens().framing(NEAREST_PIXELS)];
    let workloads =
        Workload::of(&scene.asset.model, &scene.shadings, &framing, profile.block).remove(0);
    let fragments = workloads.iter().map(|it| it.fragments).sum::<f64>().max(1.0);

    let (mut contents, mut chain) = (Contents::default(), ShaderChain::source(&scene));
    let (mut shaders, mut all) = (Vec::new(), Vec::new());
    let (mut costs, mut bounds) = ([0.0; 2], Bounds::default());
    for (material, workload) in workloads.iter().enumerate() {
        progress(Stage::Shaders.at(material as f64 / workloads.len() as f64));
        let (source, shading) = (&scene.sources[material], &scene.shadings[material]);
        let price = |cost| workload.shading_cost(cost);
        let witness = Witness::of(&scene, material, &settings)?;
        let found = lossless(
            (&scene, material),
            ((&renderer, &mesh), &witness),
            &price,
            (&Specialization::ALL, options.change_layout),
        )?;

        let general = source.general.as_ref().map(|it| with_counted_loops(it, shading));
        let general = general.as_ref().or(source.shader.as_ref());
        let before = price(general.map_or(source.cost, Shader::cost));
        let own = found.variant.shader.as_ref().filter(|_| !found.applied.is_empty());
        let counted = |it: &Shader| match source.general {
            Some(_) => with_counted_loops(it, &shading.with_layout(&found.variant.layout)),
            None => it.clone(),
        };
        let own = own.map(counted);
        let after = own.as_ref().map_or(before, |it| price(it.cost()));
        let least = own.as_ref().or(general).map(|it| it.bounds(&price));
        bounds.include(least.unwrap_or(Bounds::all(after)), 1.0 / fragments);
        costs = [costs[0] + before / fragments, costs[1] + after / fragments];

        let declared =
            shading.wiring.interface(&source.wgsl).map_err(|error| scene.blame(material, error))?;
        let (file, bindings) = contents.add_shader(
            &format!("material{material}"),
            (material, shading),
            &found.variant,
        );
        chain.folded[material] = found.folded.clone();
        shaders.push(SpecializedShader {
            file,
            bindings,
            cost_before: before / workload.fragments.max(1.0),
            cost_after: after / workload.fragments.max(1.0),
            max_difference: found.max_difference,
            applied: found.applied.clone(),
            refused: found.refused.clone(),
            analysis: general.map(|it| it.analysis(&declared, &scene.constants(material))),
        });
        all.push(found);
    }
    let draw_ms =
        options.time.then(|| time(&scene, &settings, (&renderer, &mesh), &all)).transpose()?;

    progress(Stage::Write.at(0.0));
    let uniforms = || shaders.iter().flat_map(|it| &it.analysis).map(|it| it.uniforms);
    let read: usize = uniforms().map(|it| it.total - it.dead).sum();
    let result = SpecializedShaders {
        generator: GENERATOR.to_owned(),
        cost_before: costs[0],
        cost_after: costs[1],
        max_difference: shaders.iter().map(|it| it.max_difference).fold(0.0, f64::max),
        bounds,
        constant_uniforms: uniforms().map(|it| it.constant).sum::<usize>() as f64
            / read.max(1) as f64,
        trace: scene.trace,
        shaders,
        materials: contents.add_materials(&scene, &chain),
        warnings: scene.warnings.clone(),
        draw_ms,
        files: contents.files.keys().cloned().collect(),
    };
    contents.add_index(SPECIALIZED, &result);
    destination.write(&contents.files)?;
    Ok(result)
}

/// A loop that a uniform bounds is priced at that bound, as its unrolled form is.
fn with_counted_loops(shader: &Shader, shading: &Shading) -> Shader {
    let values = std::slice::from_ref(&shading.values);
    shader.profiled(&shading.fragments(shader.interface(), &Sample::blank(), values))
}

fn time(
    scene: &Scene,
    settings: &Settings,
    (renderer, mesh): (&Renderer, &Mesh),
    all: &[Lossless],
) -> Result<[f64; 2]> {
    let views = scene.fresh_views(TIMED_VIEWS, settings)?;
    let cameras = Vec::from_iter(
        views.iter().map(|it| Camera::new(it, settings.lens().framing(NEAREST_PIXELS))),
    );
    let shadings = Vec::from_iter(
        scene.shadings.iter().zip(all).map(|(it, own)| it.with_layout(&own.variant.layout)),
    );
    let both = [
        renderer.source_programs(scene)?,
        renderer.programs(shadings.iter().zip(all.iter().map(|it| &it.variant.code)))?,
    ];
    let times = time_draws(
        renderer,
        &both.each_ref().map(|programs| Drawable { mesh, programs }),
        &cameras,
    )?;
    Ok([times[0], times[1]])
}
