//! Behaviour through the public API and the program. One binary, so that it links once.

mod axes;
mod batches;
mod blocks;
mod build;
mod bulk;
mod cancel;
mod cancel_pairs;
#[cfg(feature = "cli")]
mod cli;
mod clusters;
mod columns;
#[cfg(feature = "cli")]
mod commands;
mod continuous_pairs;
mod costs;
mod counts;
mod crossmatch;
mod damage;
mod dialects;
#[cfg(feature = "cli")]
mod docs;
mod formats;
mod fuzzed;
#[cfg(feature = "cli")]
mod golden;
mod input;
mod join_bounds;
mod lattice;
mod model;
mod nearest;
mod notices;
#[cfg(feature = "cli")]
mod output;
mod pairs;
mod presets;
#[cfg(feature = "cli")]
mod published;
#[cfg(unix)]
mod publishing;
mod range;
mod ranks;
mod records;
mod regions;
mod runaways;
mod samples;
mod shapes;
mod sky;
mod sphere;
mod support;
mod tables;
mod threads;
mod uitree;
mod updates;
