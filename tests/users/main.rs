//! lodsmith as its users meet it. One crate, so that it is built and linked once.

mod command;
mod compare;
mod engines;
mod library;
mod report;
mod runtime;
mod scenes;
mod support;
mod view;
