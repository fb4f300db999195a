//! Behaviour through the public API and the program. One binary, so that it links once.

mod build;
#[cfg(feature = "cli")]
mod cli;
mod costs;
mod damage;
mod dialects;
mod formats;
mod input;
mod lattice;
mod model;
mod nearest;
mod pairs;
mod presets;
mod range;
mod shapes;
mod sphere;
mod support;
mod uitree;
mod updates;
