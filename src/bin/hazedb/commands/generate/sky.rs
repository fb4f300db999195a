//! `generate sky`: one of two catalogues of the same stars.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};
use hazedb::recipes::{SkyCatalogue, SkyWorkload, Star};

use super::target::Target;
use crate::destination::create;
use crate::note;

/// One of two catalogues of the same stars, with Gaussian errors in arcseconds
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hazedb generate sky --catalogue coarse --objects 1000 -o coarse.csv"
)]
pub struct Sky {
    #[command(flatten)]
    target: Target,
    /// Which catalogue; with the other settings equal, an id is the same star in both
    #[arg(long, value_enum, default_value_t = CatalogueName::Fine)]
    catalogue: CatalogueName,
    /// How many stars
    #[arg(long, value_name = "N", default_value_t = SkyWorkload::USUAL_STARS)]
    objects: usize,
    /// Cover 398 square degrees for each million stars, and not 398 in all
    #[arg(long)]
    scale_area: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum CatalogueName {
    /// Sigmas around 0.1 arcseconds
    Fine,
    /// Sigmas around 0.5 arcseconds
    Coarse,
}

impl Sky {
    pub fn run(self) -> Result<()> {
        let mut workload = SkyWorkload::new(self.objects, self.target.seed);
        if self.scale_area {
            workload = workload.scale_area()?;
        }
        let catalogue = match self.catalogue {
            CatalogueName::Fine => SkyCatalogue::Fine,
            CatalogueName::Coarse => SkyCatalogue::Coarse,
        };
        let output = &self.target.output;
        self.target.expect_free(output)?;
        write_stars(create(output)?, workload.stars(catalogue))
            .with_context(|| format!("cannot write {}", output.display()))?;
        self.target.report(self.objects);
        note(format_args!(
            "the catalogue covers {:.4}deg2; build it with --error-unit arcsec",
            workload.square_degrees()
        ));
        Ok(())
    }
}

fn write_stars(file: File, stars: impl Iterator<Item = Star>) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    writeln!(out, "id,lon,lat,sigma")?;
    for Star { id, longitude, latitude, sigma, .. } in stars {
        writeln!(out, "{id},{longitude:.9},{latitude:.9},{sigma:.5}")?;
    }
    out.flush()
}
