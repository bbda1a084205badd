//! What people look at to judge a bake.

pub mod preview;
