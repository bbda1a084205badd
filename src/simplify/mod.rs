//! The two chains of ever simpler candidates. Neither knows the other.

pub mod mesh;
pub mod shader;
