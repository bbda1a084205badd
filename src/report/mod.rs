//! What people look at to judge a bake: a bundle's pictures, `report.html`, and a batch's index.

mod chart;
mod charts;
mod html;
mod image;
mod levels;
mod library;
mod page;
pub mod preview;
mod race;
mod still;
mod study;
mod wireframe;

pub use image::Image;
pub use library::{Exhibit, Shelved, is_library_page, library_page};
pub use page::page;
pub use race::{Entry, Race, Rival};
pub use still::{HAZE, Still};
pub use study::{Cell, Frontier, Grid, Loss, Plate, Study};
pub use wireframe::{WIRE_PIXELS, wireframe};
