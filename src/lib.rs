//! Bakes glTF assets into levels of detail that simplify the mesh and its shaders together,
//! within a measured bound on how different they look.
//!
//! The jobs are the `lodsmith` command's: [`bake()`] makes a bundle, [`verify()`] measures one again
//! from its files, [`export()`] writes a level as plain glTF, [`simplify_mesh()`] makes a single
//! mesh with so many triangles, and [`simplify_shader()`] a chain of shaders. [`compare()`] times
//! the modes against each other, and [`calibrate()`] fits the cost model to the local adapter.
//!
//! ```no_run
//! use lodsmith::{BakeOptions, ExportOptions, VerifyOptions};
//!
//! let mut options = BakeOptions::default();
//! options.settings.max_error = Some(0.08);
//! let manifest = lodsmith::bake("lantern.glb", "lantern", &options, |progress| {
//!     eprintln!("{}: {:.0}%", progress.stage, 100.0 * progress.fraction);
//! })?;
//! for level in &manifest.levels {
//!     println!("from {:.1} m: {} triangles", level.distance, level.triangles);
//! }
//!
//! assert!(lodsmith::verify("lantern", &VerifyOptions::default(), |_| {})?.ok);
//!
//! let mut options = ExportOptions::default();
//! options.level = manifest.levels.len() - 1;
//! lodsmith::export("lantern", "lantern_far.glb", &options)?;
//! # Ok::<(), lodsmith::Error>(())
//! ```
//!
//! A far level follows a new colour or texture through its parameter stage:
//!
//! ```no_run
//! let bundle = lodsmith::Bundle::open("car")?;
//! let mut paint = bundle.materials()?.remove(0);
//! paint.set_uniform("paint.color", &[0.1, 0.5, 0.2])?;
//! for level in &bundle.manifest().levels {
//!     println!("{:?}", paint.parameters(&level.bindings[paint.index()])?);
//! }
//! # Ok::<(), lodsmith::Error>(())
//! ```
//!
//! The library never prints or exits. It logs the steps of its search through `tracing`.

#![warn(missing_docs)]
#![forbid(unsafe_code)]

mod asset;
mod bake;
mod bundle;
mod calibrate;
mod compare;
mod error;
mod export;
mod lod;
mod progress;
mod render;
mod report;
mod scene;
mod shader;
mod simplify;
mod simplify_mesh;
mod simplify_shader;
mod text;
mod verify;

pub use bake::{BakeOptions, bake};
pub use bundle::{
    Bindings, BoundMaterial, Bundle, Level, Manifest, Material, SearchSummary, Transition,
};
pub use calibrate::{CalibrateOptions, Calibration, calibrate};
pub use compare::{
    CompareOptions, ComparedAsset, ComparedMode, ComparedModes, Comparison, compare,
};
pub use error::Error;
pub use export::{ExportOptions, Exported, export};
pub use progress::{Progress, Stage};
pub use scene::{CostProfile, Mode, Overrides, PairSearch, SearchMethod, Settings, ShaderSearch};
pub use shader::Change;
pub use simplify::mesh::MeshControls;
pub use simplify_mesh::{MeasuredMesh, SimplifiedMesh, SimplifyMeshOptions, simplify_mesh};
pub use simplify_shader::{
    SearchTimings, SimplifiedShader, SimplifiedShaders, SimplifyShaderOptions, simplify_shader,
};
pub use verify::{Verification, VerifiedLevel, VerifyOptions, verify};
