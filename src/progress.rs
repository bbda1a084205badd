//! How a job tells its caller where it is.

/// Where a job is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub stage: Stage,
    /// How much of that is done, from 0 to 1.
    pub fraction: f64,
}

/// A part of a job. Its `Display` is a few words for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Stage {
    /// Reading the input and opening the adapter.
    Load,
    /// Building the chain of meshes.
    Meshes,
    /// Building the chain of shaders.
    Shaders,
    /// Finding the cheapest pairs at each distance, and the smoothest path through them.
    Search,
    /// Measuring levels on fresh views.
    Check,
    /// Timing frames.
    Time,
    /// Drawing the pictures of a report.
    Report,
    /// Writing the result.
    Write,
}

impl Stage {
    pub(crate) fn at(self, fraction: f64) -> Progress {
        Progress { stage: self, fraction }
    }
}

impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Load => "loading",
            Self::Meshes => "simplifying meshes",
            Self::Shaders => "simplifying shaders",
            Self::Search => "pairing them",
            Self::Check => "measuring",
            Self::Time => "timing frames",
            Self::Report => "drawing the report",
            Self::Write => "writing",
        })
    }
}
