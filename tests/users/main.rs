//! lodsmith as its users meet it. One crate, so that it is built and linked once.

mod batch;
mod command;
mod compare;
mod depfile;
mod engines;
mod input;
mod library;
mod machine;
mod partition;
mod report;
mod runtime;
mod scenes;
mod specialize;
mod support;
mod view;
