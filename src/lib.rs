//! Bakes glTF assets into levels of detail that simplify the mesh and its shaders together,
//! within a measured bound on how different they look.
//!
//! The jobs are the `lodsmith` command's:
//!
//! | Job | Result |
//! | --- | --- |
//! | [`bake()`], [`batch()`] | A bundle of levels, or one for each asset of a library |
//! | [`verify()`], [`view()`] | A bundle measured again from its files, or shown in a browser |
//! | [`export()`], [`export_shaders()`] | Its levels as plain glTF, or its shaders in another language |
//! | [`simplify_mesh()`], [`simplify_shader()`] | One mesh with so many triangles, or a chain of shaders |
//! | [`specialize()`], [`partition()`] | Shaders that draw the same, cheaper or split to fit a device |
//! | [`compare()`], [`calibrate()`] | The modes' frame times, or a cost profile of the local adapter |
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
//! The jobs are the feature `baker`, which is on by default. Without it the crate is a runtime that
//! needs no GPU library: it opens a bundle, chooses levels and says how to draw them. A far level
//! follows a new colour or texture through its parameter stage.
//!
//! ```no_run
//! let bundle = lodsmith::Bundle::open("car")?;
//! let mut loaded = bundle.load()?;
//! loaded.materials_mut()[0].set_uniform("paint.color", &[0.1, 0.5, 0.2])?;
//!
//! let number = bundle.manifest().select(lodsmith::Sight::new(40.0, 60.0, 1080.0), None, 0.1);
//! let level = loaded.level(number)?;
//! for primitive in &level.primitives {
//!     println!("{} indices: {}", primitive.indices.len(), level.shaders[primitive.material].wgsl);
//! }
//! # Ok::<(), lodsmith::Error>(())
//! ```
//!
//! The library never prints or exits. It logs the steps of its search through `tracing`.

#![warn(missing_docs)]
#![forbid(unsafe_code)]
// The runtime shares the graph, the scene and the reader with the baker, and uses a part of each.
#![cfg_attr(not(feature = "baker"), allow(dead_code, unused_imports))]

mod asset;
mod bundle;
mod error;
#[cfg(any(test, feature = "fuzz"))]
#[doc(hidden)]
pub mod fuzz;
mod runtime;
mod scene;
mod shader;
mod text;

pub use asset::{Filter, Sampler, Wrap};
pub use bundle::{
    Bindings, BoundMaterial, Bundle, Level, Manifest, Material, Pass, RootNode, SearchSummary,
    Transition,
};
pub use error::Error;
pub use runtime::{
    Blending, BlockField, BoundShader, Fade, FrameValues, LoadedBundle, LoadedLevel, Primitive,
    Resource, ShaderBinding, Sight, VertexAttribute,
};
pub use scene::{
    CostProfile, Mode, Overrides, PairSearch, Quality, SearchMethod, Settings, ShaderForm,
    ShaderSearch,
};
pub use shader::{Change, Folded, MovedUniform, Target};

#[cfg(feature = "baker")]
mod bake;
#[cfg(feature = "baker")]
mod batch;
#[cfg(feature = "baker")]
mod calibrate;
#[cfg(feature = "baker")]
mod compare;
#[cfg(feature = "baker")]
mod export;
#[cfg(feature = "baker")]
mod lod;
#[cfg(feature = "baker")]
mod partition;
#[cfg(feature = "baker")]
mod progress;
#[cfg(feature = "baker")]
mod render;
#[cfg(feature = "baker")]
mod report;
#[cfg(feature = "baker")]
mod simplify;
#[cfg(feature = "baker")]
mod simplify_mesh;
#[cfg(feature = "baker")]
mod simplify_shader;
#[cfg(feature = "baker")]
mod specialize;
#[cfg(feature = "baker")]
mod verify;
#[cfg(feature = "baker")]
mod view;

#[cfg(feature = "baker")]
pub use {
    bake::{BakeOptions, bake},
    batch::{
        Batch, BatchAsset, BatchOptions, BatchProgress, BatchStatus, Savings, Shard, Slurm, batch,
        batch_task, batch_worker,
    },
    calibrate::{CalibrateOptions, Calibration, calibrate},
    compare::{CompareOptions, ComparedAsset, ComparedMode, ComparedModes, Comparison, compare},
    export::{
        ExportOptions, ExportShadersOptions, Exported, ExportedShaders, ShaderLanguage, export,
        export_shaders,
    },
    partition::{Partition, PartitionOptions, PartitionPass, partition},
    progress::{Progress, Stage},
    render::{ADAPTER_VARIABLE, Adapter, adapters},
    scene::TraceSummary,
    shader::{Algorithm, Analysis, Bounds, Elements, Specialization, Usage},
    simplify::mesh::MeshControls,
    simplify_mesh::{MeasuredMesh, SimplifiedMesh, SimplifyMeshOptions, simplify_mesh},
    simplify_shader::{
        SearchTimings, SimplifiedShader, SimplifiedShaders, SimplifyShaderOptions, simplify_shader,
    },
    specialize::{SpecializeOptions, SpecializedShader, SpecializedShaders, specialize},
    verify::{Verification, VerifiedLevel, VerifyOptions, verify},
    view::{ViewOptions, Viewer, view},
};
