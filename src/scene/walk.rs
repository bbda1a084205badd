//! What a scene file says of the walk-through that `compare` draws.

use std::path::PathBuf;

use crate::text::within;

const MAX_INSTANCES: f64 = 100_000.0;
/// Every frame's draws stay on the device, to be timed.
const MAX_INSTANCES_IN_ALL_FRAMES: f64 = 1e6;
/// The reference has four times as many samples a side, and WebGPU's textures end at 8,192.
const MAX_SIDE: f64 = 2048.0;

/// Lengths are in the model's units, with Y up and the ground at 0.
#[derive(Clone, Debug)]
pub struct Walk {
    /// How many stand in a grid, unless there are `spots`.
    pub instances: usize,
    /// Between neighbours in the grid.
    pub spacing: Option<f64>,
    pub spots: Vec<Spot>,
    /// The assets besides the scene's own.
    pub extras: Vec<Extra>,
    pub frames: usize,
    pub size: [u32; 2],
    /// The points that the camera passes through, and those that it looks at meanwhile.
    pub path: Vec<[f64; 3]>,
    pub targets: Vec<[f64; 3]>,
}

#[derive(Clone, Debug)]
pub struct Extra {
    pub input: PathBuf,
    /// How many of it stand in the grid for each of the scene's own.
    pub share: f64,
    pub scale: f64,
}

/// Where one instance stands.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// The scene's own is 0, and the extras follow.
    pub asset: usize,
    /// Below its centre, at the height of its lowest point.
    pub position: [f64; 3],
    /// About the vertical, in degrees.
    pub turn: f64,
    pub scale: f64,
}

impl Default for Walk {
    fn default() -> Self {
        let (spots, extras, path, targets) = Default::default();
        Self {
            instances: 400,
            spacing: None,
            frames: 4,
            size: [960, 540],
            spots,
            extras,
            path,
            targets,
        }
    }
}

impl Walk {
    pub fn check(&self) -> Result<(), String> {
        within("the number of instances", self.instances as f64, 1.0, MAX_INSTANCES)?;
        within("the number of frames", self.frames as f64, 1.0, 1000.0)?;
        let instances = if self.spots.is_empty() { self.instances } else { self.spots.len() };
        within(
            "instances times frames",
            (instances * self.frames) as f64,
            1.0,
            MAX_INSTANCES_IN_ALL_FRAMES,
        )?;
        self.size
            .iter()
            .try_for_each(|&side| within("a side of the frames", side.into(), 16.0, MAX_SIDE))
    }
}
