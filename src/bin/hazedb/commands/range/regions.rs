//! The flags that give a range query its regions, and the warnings about those.

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use hazedb::{Distance, Region, RegionWarning, Space};
use parking_lot::Mutex;

use crate::values::{self, Circle, Numbers};
use crate::{note, usage};

pub struct NamedRegion {
    /// Only a region from a file of several has a name.
    pub name: Option<String>,
    pub region: Region,
}

#[derive(Clone, clap::Args)]
#[group(multiple = false)]
pub struct RegionFlags {
    /// A centre and a radius, in any dimension; on the sphere, like -117.7,35.9,12km
    #[arg(long, value_name = "X,Y,R", allow_hyphen_values = true)]
    circle: Option<Circle>,
    /// The low corner and then the high one, in any dimension
    #[arg(long = "box", value_name = "XMIN,YMIN,XMAX,YMAX", allow_hyphen_values = true)]
    rectangle: Option<Numbers>,
    /// Polygons as WKT, or in a file of WKT or GeoJSON
    #[arg(long, value_name = "WKT|FILE")]
    polygon: Option<String>,
    /// A line as WKT, or in a file of WKT or GeoJSON; needs --within
    #[arg(long, value_name = "LINESTRING|FILE")]
    along: Option<String>,
    /// One query for each polygon feature of a GeoJSON file, labelled with its name
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
}

impl RegionFlags {
    pub fn is_given(&self) -> bool {
        self.circle.is_some()
            || self.rectangle.is_some()
            || self.polygon.is_some()
            || self.along.is_some()
            || self.regions.is_some()
    }

    pub fn is_along_a_line(&self) -> bool {
        self.along.is_some()
    }

    /// The values that may name files.
    pub fn input_files(&self) -> Vec<&Path> {
        let mut files = Vec::new();
        files.extend(self.polygon.as_deref().map(Path::new));
        files.extend(self.along.as_deref().map(Path::new));
        files.extend(self.regions.as_deref());
        files
    }

    /// Replaces the name of a file of WKT or GeoJSON by its text.
    pub fn read_geometry_files(&mut self) -> Result<()> {
        for value in [&mut self.polygon, &mut self.along].into_iter().flatten() {
            *value = values::geometry_text(value)?;
        }
        Ok(())
    }

    /// Where a region that can have warnings comes from.
    pub fn source(&self) -> String {
        match &self.regions {
            Some(file) => file.display().to_string(),
            None if self.along.is_some() => "--along".to_owned(),
            None => "--polygon".to_owned(),
        }
    }

    pub fn regions(&self, within: Option<Distance>, space: Space) -> Result<Vec<NamedRegion>> {
        let Some(file) = &self.regions else {
            return Ok(vec![NamedRegion { name: None, region: self.region(within, space)? }]);
        };
        let named = Region::parse_named_polygons(&values::read_text(file)?)
            .with_context(|| file.display().to_string())?;
        Ok(named
            .into_iter()
            .map(|(name, region)| NamedRegion { name: Some(name), region })
            .collect())
    }

    fn region(&self, within: Option<Distance>, space: Space) -> Result<Region> {
        if let Some(Circle { centre, radius }) = &self.circle {
            Region::circle(centre, radius.in_space(space)?).context("--circle")
        } else if let Some(Numbers(numbers)) = &self.rectangle {
            if numbers.len() % 2 == 1 {
                return Err(usage("--box takes all minima and then all maxima, like 0,0,4,3"));
            }
            let (low, high) = numbers.split_at(numbers.len() / 2);
            Region::rectangle(low, high).context("--box")
        } else if let Some(polygon) = &self.polygon {
            Region::parse_polygon(&values::geometry_text(polygon)?).context("--polygon")
        } else if let Some(line) = &self.along {
            let within = within.ok_or_else(|| usage("--along needs a distance; add --within D"))?;
            Region::parse_along(&values::geometry_text(line)?, within.in_space(space)?)
                .context("--along")
        } else {
            Err(usage("give a region: --circle, --box, --polygon, --along or --regions"))
        }
    }
}

/// Prints one warning of each kind, however many regions a command has. Clones share that memory.
#[derive(Clone, Default)]
pub struct Warner {
    printed: Arc<Mutex<HashSet<Discriminant<RegionWarning>>>>,
}

impl Warner {
    pub fn warn(&self, source: &str, regions: &[NamedRegion], space: Space) {
        let mut warnings = Vec::new();
        for NamedRegion { name, region } in regions {
            warnings.extend(region.warnings(space).into_iter().map(|warning| (name, warning)));
        }
        for (name, warning) in &warnings {
            let kind = discriminant(warning);
            if !self.printed.lock().insert(kind) {
                continue;
            }
            let alike = warnings.iter().filter(|(_, other)| discriminant(other) == kind).count();
            let feature = match name {
                None => String::new(),
                Some(name) if alike == 1 => format!(", feature {name:?}"),
                Some(name) => format!(", feature {name:?} (the first of {alike} like it)"),
            };
            note(format_args!("warning: {source}{feature}: {warning}"));
        }
    }
}
