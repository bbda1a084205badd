//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use lodsmith::{BakeOptions, Mode, Settings};

/// Bakes glTF assets into joint mesh-and-shader levels of detail, with a checked error bound.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done, 1 a check failed, 2 bad input or usage, 3 no adapter or another fault of the machine."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the result as JSON on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Log each step of the search on standard error
    #[arg(short, long, global = true)]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Bake an asset into a bundle of levels
    Bake(Bake),
    /// Measure a bundle's levels again, on fresh views
    Verify {
        /// The bundle's folder
        #[arg(value_name = "DIR")]
        bundle: PathBuf,
        /// Chooses the views
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Write one level of a bundle as plain glTF
    Export {
        /// The bundle's folder
        #[arg(value_name = "DIR")]
        bundle: PathBuf,
        /// The level; 0 is the source
        #[arg(long, value_name = "N")]
        level: usize,
        /// The file to write
        #[arg(short, long, value_name = "FILE.glb")]
        output: PathBuf,
        /// Replace the file even if it is not an earlier export
        #[arg(long)]
        force: bool,
    },
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Bake {
    /// A .gltf or .glb file
    pub input: PathBuf,
    /// The bundle's folder: new, empty, or an earlier bundle
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// What to simplify
    #[arg(long, value_enum, default_value_t = ModeName::Joint)]
    mode: ModeName,
    /// The image error allowed at the farthest level
    #[arg(long, value_name = "E", default_value_t = Settings::default().max_error)]
    max_error: f64,
    /// How the budget grows with distance: 0 at once, 1 in proportion
    #[arg(long, value_name = "Q", default_value_t = Settings::default().exponent)]
    exponent: f64,
    /// Levels before merging, the source included
    #[arg(long, value_name = "N", default_value_t = Settings::default().levels)]
    levels: usize,
    /// The vertical field of view that distances are given for
    #[arg(long, value_name = "DEGREES", default_value_t = Settings::default().field_of_view)]
    fov: f64,
    /// The screen height that distances are given for
    #[arg(long, value_name = "PIXELS", default_value_t = Settings::default().screen_height)]
    screen_height: u32,
    /// Chooses the views; the same seed gives the same bundle
    #[arg(long, default_value_t = Settings::default().seed)]
    seed: u64,
    /// Let the asset refer to files under this folder, besides its own
    #[arg(long, value_name = "DIR")]
    asset_root: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum ModeName {
    /// Meshes and shaders, sharing one budget
    Joint,
    /// Meshes only
    Mesh,
    /// Shaders only
    Shader,
}

impl Bake {
    pub fn options(&self) -> BakeOptions {
        let mut options = BakeOptions::default();
        options.asset_root = self.asset_root.clone();
        let settings = &mut options.settings;
        settings.mode = match self.mode {
            ModeName::Joint => Mode::Joint,
            ModeName::Mesh => Mode::Mesh,
            ModeName::Shader => Mode::Shader,
        };
        settings.max_error = self.max_error;
        settings.exponent = self.exponent;
        settings.levels = self.levels;
        settings.field_of_view = self.fov;
        settings.screen_height = self.screen_height;
        settings.seed = self.seed;
        options
    }
}
