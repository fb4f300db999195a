//! Behaviour through the public API and the program. One binary, so that it links once.

mod build;
#[cfg(feature = "cli")]
mod cli;
mod costs;
mod damage;
mod input;
mod model;
mod range;
mod support;
mod uitree;
mod updates;
