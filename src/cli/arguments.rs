//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand};
use lodsmith::{Shard, SimplifyShaderOptions, Slurm};

use super::values::{
    AlgorithmName, FormName, LanguageName, MethodName, ModeName, QualityName, SchemaName,
    SearchName, parse_bytes, parse_duration, parse_shard, parse_size, parse_views,
};

/// Bakes glTF assets into joint mesh-and-shader levels of detail, with a checked error bound.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done, 1 a check or an asset of a batch failed, 2 bad input or usage, 3 no adapter or another fault of the machine."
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
    /// Use this adapter: its number in `lodsmith adapters`, or a part of its name [default: $LODSMITH_ADAPTER, or the fastest]
    #[arg(long, global = true, value_name = "N|NAME")]
    pub adapter: Option<String>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Bake an asset into a bundle of levels
    Bake(Bake),
    /// Bake a library of assets, skipping those that have not changed
    Batch(Box<Batch>),
    #[command(hide = true)]
    BatchWorker,
    #[command(hide = true)]
    BatchTask { plan: PathBuf },
    /// Bake mesh-only, shader-only, jointly and with meshoptimizer, and time a crowd of each
    Compare(Compare),
    /// Time this machine's adapter, and write a cost profile for bake
    Calibrate {
        /// The file to write
        #[arg(short, long, value_name = "FILE.toml")]
        output: PathBuf,
        /// Replace the file even if lodsmith did not write it
        #[arg(long)]
        force: bool,
    },
    /// Make the best-looking mesh with at most so many triangles
    SimplifyMesh(SimplifyMesh),
    /// Make a chain of ever cheaper shaders, and say what each one changes
    SimplifyShader(SimplifyShader),
    /// Make cheaper shaders that draw the same, with what is constant built in
    Specialize(Specialize),
    /// Split shaders into passes that fit a device's limits
    Partition(Partition),
    /// Measure a bundle's levels again, on fresh views
    Verify {
        /// The bundle's folder
        #[arg(value_name = "DIR")]
        bundle: PathBuf,
        /// Chooses the views
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Write a bundle's levels as plain glTF, or its shaders in another language
    Export(Export),
    /// Show a bundle in a browser, until it is interrupted
    View {
        /// The bundle's folder
        #[arg(value_name = "DIR")]
        bundle: PathBuf,
        /// The port on 127.0.0.1 [default: any that is free]
        #[arg(long, value_name = "N")]
        port: Option<u16>,
        /// For a bundle of several objects: the name or node of one
        #[arg(long, value_name = "NAME")]
        object: Option<String>,
        /// Print the address, and start no browser
        #[arg(long)]
        no_open: bool,
    },
    /// List the graphics adapters, and mark the one that is used
    Adapters,
    /// Print the JSON Schema of scene files or of lod.json
    Schema {
        #[arg(value_enum)]
        of: SchemaName,
    },
    /// Print a script that completes this command in a shell
    Completions {
        #[arg(value_enum)]
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(group(ArgGroup::new("what").required(true)))]
pub struct Export {
    /// The bundle's folder
    #[arg(value_name = "DIR")]
    pub bundle: PathBuf,
    /// Write this level; 0 is the source
    #[arg(long, value_name = "N", group = "what")]
    pub level: Option<usize>,
    /// Write every level, under names that end in _LOD0, _LOD1 and so on
    #[arg(long, group = "what")]
    pub all_levels: bool,
    /// Write the shaders of every level, and shaders.json with their bindings
    #[arg(long, value_enum, value_name = "LANGUAGE", group = "what")]
    pub shaders: Option<LanguageName>,
    /// The .glb file to write; for shaders, a folder that is new, empty or an earlier export
    #[arg(short, long, value_name = "PATH")]
    pub output: PathBuf,
    /// For the shaders of a bundle of several objects: the name or node of one
    #[arg(long, value_name = "NAME", requires = "shaders")]
    pub object: Option<String>,
    /// Quantise the geometry, and compress it with EXT_meshopt_compression
    #[arg(long, conflicts_with = "shaders")]
    pub compress: bool,
    /// Replace the file even if lodsmith did not write it
    #[arg(long, conflicts_with = "shaders")]
    pub force: bool,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Bake {
    /// A .gltf, a .glb or a scene .toml
    pub input: PathBuf,
    /// The bundle's folder: new, empty, or an earlier bundle
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// Write a rule for Make or Ninja, by which DIR/lod.json depends on every file that was read
    #[arg(long, value_name = "FILE")]
    pub depfile: Option<PathBuf>,
    #[command(flatten)]
    pub how: Baking,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Batch {
    /// Assets, folders of them, or globs in quotes
    #[arg(value_name = "PATH", required_unless_present = "lists")]
    pub paths: Vec<PathBuf>,
    /// The folder for the bundles, batch.json and index.html
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// Read further paths from this file, one on each line; may be repeated
    #[arg(long = "list", value_name = "FILE")]
    pub lists: Vec<PathBuf>,
    /// Leave out these assets or folders; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub exclude: Vec<String>,
    /// Read settings for all assets, and overrides for some
    #[arg(long, value_name = "FILE.toml")]
    pub config: Option<PathBuf>,
    /// The folder that DIR mirrors [default: the nearest that holds all paths]
    #[arg(long, value_name = "FOLDER")]
    pub root: Option<PathBuf>,
    /// Bake at most so many assets at once [default: half the cores, from 2 to 8]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<usize>,
    /// The memory that they may take together, such as 8G [default: 80% of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    pub memory: Option<u64>,
    /// Fail an asset that takes longer, such as 90 or 20m; 0 never does [default: 1h]
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    pub timeout: Option<Duration>,
    /// Bake only part I of N parts of about equal size; I is from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<Shard>,
    /// Bake as a Slurm job array, and wait for it
    #[arg(long)]
    pub slurm: bool,
    /// The most tasks in that array
    #[arg(long, value_name = "N", requires = "slurm", default_value_t = Slurm::default().tasks)]
    pub tasks: usize,
    /// How often the assets of lost tasks are submitted again
    #[arg(long, value_name = "N", requires = "slurm", default_value_t = Slurm::default().retries)]
    pub retries: usize,
    /// Options for sbatch, such as --partition=gpu
    #[arg(last = true, value_name = "SBATCH_OPTION", requires = "slurm")]
    pub sbatch: Vec<String>,
    #[command(flatten, next_help_heading = "Baking")]
    pub how: Baking,
}

/// What `bake` and `batch` take.
#[derive(Args)]
#[group(skip)]
pub struct Baking {
    /// What to simplify [default: joint]
    #[arg(long, value_enum)]
    pub mode: Option<ModeName>,
    /// Make each root node an object with levels of its own, for a kit or a room
    #[arg(long)]
    pub per_node: bool,
    /// Quantise the geometry, and compress it with EXT_meshopt_compression
    #[arg(long)]
    pub compress: bool,
    /// Add report.html to the bundle
    #[arg(long)]
    pub report: bool,
    /// Split the shaders that do not fit this device: webgl2, webgpu, or a file of limits
    #[arg(long, value_name = "NAME|FILE")]
    pub target: Option<PathBuf>,
    #[command(flatten)]
    pub specializing: Specializing,
    #[command(flatten)]
    pub levels: Levels,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Compare {
    /// A .gltf, a .glb or a scene .toml
    pub input: PathBuf,
    /// The comparison's folder: new, empty, or an earlier comparison
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// How many instances stand in a grid [default: 400]
    #[arg(long, value_name = "N")]
    pub instances: Option<usize>,
    /// How many frames are drawn along the path [default: 4]
    #[arg(long, value_name = "N")]
    pub frames: Option<usize>,
    /// The size of the frames [default: 960x540]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub size: Option<[u32; 2]>,
    #[command(flatten)]
    pub levels: Levels,
}

/// What every command that bakes takes.
#[derive(Args)]
#[group(skip)]
pub struct Levels {
    /// How much work to spend on finding cheap levels; the error bound holds for all [default: normal]
    #[arg(long, value_enum)]
    pub quality: Option<QualityName>,
    /// What the simpler shaders may be [default: code]
    #[arg(long = "shaders", value_enum, value_name = "FORM")]
    pub form: Option<FormName>,
    /// Build no constants into the shaders, so that every uniform and texture can still be set
    #[arg(long)]
    pub no_specialize: bool,
    /// How to pair meshes with shaders [default: separate]
    #[arg(long, value_enum)]
    pub search: Option<SearchName>,
    /// The image error allowed at the farthest level [default: 0.1]
    #[arg(long, value_name = "E")]
    pub max_error: Option<f64>,
    /// How the budget grows with distance: 0 at once, 1 in proportion [default: 0.5]
    #[arg(long, value_name = "Q")]
    pub exponent: Option<f64>,
    /// Levels before merging, the source included [default: 10, and 6 for a draft]
    #[arg(long, value_name = "N")]
    pub levels: Option<usize>,
    /// The vertical field of view that distances are given for [default: 60]
    #[arg(long, value_name = "DEGREES")]
    pub fov: Option<f64>,
    /// The screen height that distances are given for [default: 1080]
    #[arg(long, value_name = "PIXELS")]
    pub screen_height: Option<u32>,
    #[command(flatten)]
    pub shared: Shared,
    #[command(flatten)]
    pub meshes: Meshes,
    #[command(flatten)]
    pub shaders: Shaders,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SimplifyShader {
    /// A .gltf, a .glb or a scene .toml
    pub input: PathBuf,
    /// The chain's folder: new, empty, or an earlier chain
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// The size on screen that costs and errors are given for
    #[arg(long, value_name = "P", default_value_t = SimplifyShaderOptions::default().pixels)]
    pub pixels: f64,
    /// Time the search, and a draw with each variant
    #[arg(long)]
    pub time: bool,
    #[command(flatten)]
    pub shared: Shared,
    #[command(flatten)]
    pub shaders: Shaders,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SimplifyMesh {
    /// A .gltf, a .glb or a scene .toml
    pub input: PathBuf,
    /// The most triangles that the result may draw
    #[arg(long, value_name = "N")]
    pub triangles: usize,
    /// The size on screen at which it should look best
    #[arg(long, value_name = "P")]
    pub pixels: f64,
    /// The file to write
    #[arg(short, long, value_name = "FILE.glb")]
    pub output: PathBuf,
    /// Quantise the geometry, and compress it with EXT_meshopt_compression
    #[arg(long)]
    pub compress: bool,
    /// Replace the file even if lodsmith did not write it
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub shared: Shared,
    #[command(flatten)]
    pub meshes: Meshes,
}

#[derive(Args)]
pub struct Specialize {
    /// A .gltf, a .glb or a scene .toml
    pub input: PathBuf,
    /// The result's folder: new, empty, or an earlier result
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    #[command(flatten)]
    pub specializing: Specializing,
    /// The cost model's weights: desktop, mobile, software, or a file from calibrate
    #[arg(long, value_name = "NAME|FILE")]
    pub profile: Option<PathBuf>,
    /// Time a draw with the source's shaders and with the new ones
    #[arg(long)]
    pub time: bool,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args)]
pub struct Specializing {
    /// Take what is constant from this trace of uniform updates
    #[arg(long, value_name = "FILE.jsonl")]
    pub trace: Option<PathBuf>,
    /// Let a full shader lose bindings and attributes, and have its blocks compacted
    #[arg(long)]
    pub change_layout: bool,
}

#[derive(Args)]
pub struct Partition {
    /// A .gltf, a .glb or a scene .toml
    pub input: PathBuf,
    /// The passes' folder: new, empty, or an earlier partition
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// The device: webgl2, webgpu, or a file of limits [default: the scene's]
    #[arg(long, value_name = "NAME|FILE")]
    pub target: Option<PathBuf>,
    /// How to split
    #[arg(long, value_enum, default_value = "mrds")]
    pub algorithm: AlgorithmName,
    /// Chooses the views in which the passes are compared with the source [default: 0]
    #[arg(long)]
    pub seed: Option<u64>,
    /// Let the asset refer to files under this folder, besides its own
    #[arg(long, value_name = "DIR")]
    pub asset_root: Option<PathBuf>,
}

/// What every command that simplifies takes.
#[derive(Args)]
pub struct Shared {
    /// Chooses the views; the same seed gives the same bytes [default: 0]
    #[arg(long)]
    pub seed: Option<u64>,
    /// Let the asset refer to files under this folder, besides its own
    #[arg(long, value_name = "DIR")]
    pub asset_root: Option<PathBuf>,
    /// Where the object is seen from: all, upper, or LOW:HIGH in degrees above the horizon [default: all]
    #[arg(long, value_name = "RANGE", value_parser = parse_views, allow_hyphen_values = true)]
    pub views: Option<[f64; 2]>,
}

#[derive(Args)]
#[command(next_help_heading = "Cost and shader search")]
pub struct Shaders {
    /// The cost model's weights: desktop, mobile, software, or a file from calibrate
    #[arg(long, value_name = "NAME|FILE")]
    pub profile: Option<PathBuf>,
    /// How to search for simpler shaders [default: greedy]
    #[arg(long, value_enum, value_name = "METHOD")]
    pub shader_search: Option<MethodName>,
    /// How many edits each rule proposes at each greedy step [default: 50]
    #[arg(long, value_name = "N")]
    pub k1: Option<usize>,
    /// Consider the edits that add at most this many times the median error [default: 0.15]
    #[arg(long, value_name = "X")]
    pub k2: Option<f64>,
    /// Drop the cached errors once one is off by this share [default: 0.15]
    #[arg(long, value_name = "X")]
    pub k3: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Mesh controls")]
pub struct Meshes {
    /// Keep the vertices of open borders exactly, so that tiles still meet
    #[arg(long)]
    pub lock_borders: bool,
    /// Keep exactly the vertices at which this attribute is 0.5 or more
    #[arg(long, value_name = "NAME")]
    pub lock_attribute: Option<String>,
    /// Multiply the error of removing a vertex by this attribute
    #[arg(long, value_name = "NAME")]
    pub weight_attribute: Option<String>,
    /// Collapse no edge that is longer than this on screen
    #[arg(long, value_name = "PIXELS")]
    pub max_edge: Option<f64>,
    /// Offer another version of the meshes, such as an artist's; may be repeated
    #[arg(long = "candidate", value_name = "FILE")]
    pub candidates: Vec<PathBuf>,
}
