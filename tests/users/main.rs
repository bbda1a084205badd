//! lodsmith as its users meet it. One crate, so that it is built and linked once.

mod command;
mod compare;
mod library;
mod report;
mod scenes;
mod support;
