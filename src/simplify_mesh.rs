//! The `simplify-mesh` job.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::asset::Model;
use crate::bundle::{FileKind, check_file, write_file};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::render::{Drawable, Renderer, SUPERSAMPLED};
use crate::scene::{Camera, Elevation, Framing, Purpose, Scene, View};
use crate::simplify::mesh::{Care, Constraints, Goal, MeshControls, in_drawing_order, simplify_to};

/// How to [`simplify_mesh`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimplifyMeshOptions {
    /// The most triangles that the result may draw, instances included.
    pub triangles: usize,
    /// The size at which it should look best: the projected diameter of its bounding sphere, from
    /// 4 to 1024.
    pub pixels: f64,
    /// Default: no limits.
    pub controls: MeshControls,
    /// The lowest and highest angle above the horizon that the object is seen from, in degrees.
    /// Default: a scene file's, or else -90 and 90.
    pub elevation: Option<[f64; 2]>,
    /// Chooses the views. The same input, options and adapter give the same bytes. Default: a
    /// scene file's, or else 0.
    pub seed: Option<u64>,
    /// A folder whose files the asset may refer to, besides those under its own. Default: none.
    pub asset_root: Option<PathBuf>,
    /// Whether the file is quantised and compressed with `EXT_meshopt_compression`. Default: no.
    pub compress: bool,
    /// Whether to replace a file that lodsmith did not write. Default: no.
    pub force: bool,
}

impl SimplifyMeshOptions {
    /// At most `triangles`, for a size of `pixels`; all else as by default.
    pub fn new(triangles: usize, pixels: f64) -> Self {
        Self {
            triangles,
            pixels,
            controls: MeshControls::default(),
            elevation: None,
            seed: None,
            asset_root: None,
            compress: false,
            force: false,
        }
    }
}

/// A mesh, measured.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct MeasuredMesh {
    /// Triangles as drawn.
    pub triangles: usize,
    /// Vertices as drawn.
    pub vertices: usize,
    /// The image difference from the source, with both supersampled, on views and lights that the
    /// simplifier did not see. It is 1, the most there can be, if the mesh draws a NaN.
    pub difference: f64,
}

/// What [`simplify_mesh`] wrote, and what that was chosen from.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimplifiedMesh {
    /// The mesh that was written.
    #[serde(flatten)]
    pub written: MeasuredMesh,
    /// The source's triangles as drawn.
    pub source_triangles: usize,
    /// lodsmith's own mesh.
    pub simplified: MeasuredMesh,
    /// Each of [`MeshControls::candidates`], also those with too many triangles to be written.
    pub candidates: Vec<MeasuredMesh>,
    /// Which of those was written; `None` if it was lodsmith's own.
    pub chosen: Option<usize>,
    /// What the differences do not cover.
    pub warnings: Vec<String>,
}

/// Writes the best-looking version of an asset that draws at most so many triangles, as a GLB with
/// the source's materials, nodes and animations.
///
/// ```no_run
/// let options = lodsmith::SimplifyMeshOptions::new(2000, 128.0);
/// let mesh = lodsmith::simplify_mesh("rock.glb", "rock_small.glb", &options, |_| {})?;
/// println!("{} triangles, difference {:.3}", mesh.written.triangles, mesh.written.difference);
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If the input or an option is invalid, the controls or the instances leave more triangles than
/// were asked for, `output` is something else, there is no adapter, or the machine fails.
pub fn simplify_mesh(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &SimplifyMeshOptions,
    mut progress: impl FnMut(Progress),
) -> Result<SimplifiedMesh> {
    let &SimplifyMeshOptions { triangles, pixels, force, .. } = options;
    if triangles == 0 {
        return Err(Error::Options("the number of triangles must be at least 1".to_owned()));
    }
    Framing::check(pixels).map_err(Error::Options)?;

    progress(Stage::Load.at(0.0));
    let root = options.asset_root.as_deref();
    let scene = Scene::load(input.as_ref(), root)?;
    let settings = scene.settings(&crate::scene::Overrides {
        elevation: options.elevation,
        seed: options.seed,
        ..Default::default()
    });
    let elevation = Elevation::new(settings.elevation).map_err(Error::Options)?;
    let seed = settings.seed;
    let constraints = Constraints::new(&options.controls, &scene.asset, root)?;
    check_file(output.as_ref(), FileKind::Glb, force)?;
    let renderer = Renderer::new()?;
    let programs = renderer.source_programs(&scene)?;

    progress(Stage::Meshes.at(0.0));
    let goal = Goal {
        lens: settings.lens(),
        elevation,
        sizes: &[pixels],
        constraints: &constraints,
        seed,
        care: Care::FINAL,
        branch: None,
    };
    let own =
        simplify_to(&scene, &renderer, &goal, triangles, |done| progress(Stage::Meshes.at(done)))?;

    progress(Stage::Check.at(0.0));
    let views = elevation
        .confine(View::fresh(View::fresh_count(pixels), &mut Purpose::Check(0).random(seed)));
    let cameras: Vec<Camera> = scene
        .world()
        .place(views)
        .iter()
        .map(|view| Camera::new(view, goal.lens.framing(pixels)))
        .collect();
    let draw = |model: &Model| {
        renderer.draw(
            Drawable { mesh: &renderer.upload(model), programs: &programs },
            &cameras,
            SUPERSAMPLED,
        )
    };
    let reference = draw(&scene.asset.model);
    let measure = |model: &Model| {
        let differences = renderer.differences(&reference, &draw(model))?;
        let shown: Vec<f64> =
            differences.iter().filter(|it| it.shows()).map(|it| it.mean_square()).collect();
        let difference = (shown.iter().sum::<f64>() / shown.len().max(1) as f64).sqrt().min(1.0);
        Ok(MeasuredMesh { triangles: model.triangles(), vertices: model.vertices(), difference })
    };
    let meshes: Vec<&Model> = [&own].into_iter().chain(&constraints.candidates).collect();
    let measured: Vec<MeasuredMesh> =
        meshes.iter().map(|model| measure(model)).collect::<Result<_>>()?;
    let eligible = (0..meshes.len()).filter(|&at| measured[at].triangles <= triangles);
    let best = eligible.min_by(|&a, &b| measured[a].difference.total_cmp(&measured[b].difference)).ok_or_else(|| {
        Error::Options(format!(
            "cannot reach {triangles} triangles: {} remain, held by locked vertices, the limit on \
             edges, or the number of instances; ask for at least that many, or loosen the controls",
            own.triangles()
        ))
    })?;

    progress(Stage::Write.at(0.0));
    let written =
        if best == 0 { own.clone() } else { in_drawing_order(&scene, meshes[best].clone()) };
    let glb = scene.asset.compressed(scene.asset.with_meshes(&written)?, options.compress)?;
    write_file(output.as_ref(), &glb, FileKind::Glb, force)?;
    Ok(SimplifiedMesh {
        written: measured[best],
        source_triangles: scene.asset.model.triangles(),
        simplified: measured[0],
        candidates: measured[1..].to_vec(),
        chosen: best.checked_sub(1),
        warnings: scene.warnings.clone(),
    })
}
