//! The flags that give a query its regions, and the warnings about those.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use hazedb::{Crs, Distance, Info, Notice, Region, RegionInput, Severity};
use parking_lot::Mutex;

use crate::output::printable;
use crate::values::{self, Circle, Numbers, With};
use crate::{note, usage};

#[derive(Clone)]
pub enum GivenRegions {
    One(Region),
    /// Each with its label.
    Many(Vec<(String, Region)>),
}

#[derive(Clone, clap::Args)]
pub struct RegionFlags {
    #[command(flatten)]
    shape: ShapeFlags,
    /// The distance from the line of --along
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    within: Option<Distance>,
    /// The property that labels the features of --regions [default: name]
    #[arg(long, value_name = "PROPERTY")]
    label: Option<String>,
    /// The layer to read, if a GeoPackage or an archive has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The reference system of the polygons or lines, like EPSG:4326 [default: the one they state, or else the file's]
    #[arg(long, value_name = "CRS", value_parser = values::crs)]
    region_crs: Option<Crs>,
    /// Edges take the shorter way round in longitude, and a ring that circles the globe holds the nearer pole
    #[arg(long)]
    wrap: bool,
    /// The regions, if they have been read ahead.
    #[arg(skip)]
    kept: Option<GivenRegions>,
    /// The topics of the notices that were printed. All queries of a command share it.
    #[arg(skip)]
    printed: Arc<Mutex<HashSet<&'static str>>>,
}

#[derive(Clone, clap::Args)]
#[group(multiple = false)]
struct ShapeFlags {
    /// A centre and a radius, in any dimension; on the sphere, like -117.7,35.9,12km
    #[arg(long, value_name = "X,Y,R", allow_hyphen_values = true)]
    circle: Option<Circle>,
    /// The low corner and then the high one, in any dimension
    #[arg(long = "box", value_name = "XMIN,YMIN,XMAX,YMAX", allow_hyphen_values = true)]
    rectangle: Option<Numbers>,
    /// Polygons as WKT, or in a file as for --regions
    #[arg(long, value_name = "WKT|FILE")]
    polygon: Option<String>,
    /// A line as WKT, or in a file as for --regions; needs --within
    #[arg(long, value_name = "LINESTRING|FILE")]
    along: Option<String>,
    /// A labelled region for each polygon feature of a shapefile (also zipped), GeoPackage, GeoParquet, GeoJSON or WKT
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
}

impl ShapeFlags {
    /// Whether the region is read from a text or a file.
    fn has_features(&self) -> bool {
        self.polygon.is_some() || self.along.is_some() || self.regions.is_some()
    }
}

impl RegionFlags {
    pub fn is_given(&self) -> bool {
        self.shape.circle.is_some() || self.shape.rectangle.is_some() || self.shape.has_features()
    }

    /// These flags, with those of `command` wherever these are silent.
    pub fn or(self, command: &RegionFlags) -> RegionFlags {
        let shape = if self.is_given() { self.shape } else { command.shape.clone() };
        let inherited_within = command.within.filter(|_| shape.along.is_some());
        let inherited_label = command.label.clone().filter(|_| shape.regions.is_some());
        let has_features = shape.has_features();
        RegionFlags {
            layer: self.layer.or(command.layer.clone().filter(|_| has_features)),
            region_crs: self.region_crs.or(command.region_crs.clone().filter(|_| has_features)),
            wrap: self.wrap || command.wrap,
            shape,
            within: self.within.or(inherited_within),
            label: self.label.or(inherited_label),
            kept: None,
            printed: Arc::clone(&command.printed),
        }
    }

    pub fn are_many(&self) -> bool {
        self.shape.regions.is_some()
    }

    /// The values that may name files.
    pub fn input_files(&self) -> Vec<&Path> {
        let mut files = Vec::new();
        files.extend(self.shape.polygon.as_deref().map(Path::new));
        files.extend(self.shape.along.as_deref().map(Path::new));
        files.extend(self.shape.regions.as_deref());
        files
    }

    /// Keeps the regions for later calls of [`RegionFlags::regions`], since a pipe can be read only once.
    pub fn read_ahead(&mut self, file: &Info) -> Result<()> {
        self.kept = Some(self.regions(file)?);
        Ok(())
    }

    /// The regions in a file's coordinates, after printing any notices about them.
    pub fn regions(&self, file: &Info) -> Result<GivenRegions> {
        if let Some(kept) = &self.kept {
            return Ok(kept.clone());
        }
        if self.within.is_some() && self.shape.along.is_none() {
            return Err(usage("--within is the distance from a line; add --along, or drop it"));
        }
        if (self.layer.is_some() || self.region_crs.is_some()) && !self.shape.has_features() {
            return Err(usage("--layer and --region-crs go with --polygon, --along or --regions"));
        }
        let Some(path) = &self.shape.regions else {
            if self.label.is_some() {
                return Err(usage(
                    "--label names the features of a file; add --regions, or drop it",
                ));
            }
            return Ok(GivenRegions::One(self.region(file)?));
        };
        let found = self.configured(RegionInput::file(path)).features(file)?;
        self.print(&path.display().to_string(), &found.notices);
        Ok(GivenRegions::Many(found.into_iter().collect()))
    }

    fn region(&self, file: &Info) -> Result<Region> {
        if let Some(Circle { centre, radius }) = &self.shape.circle {
            Region::circle(centre, radius.in_file(file)?).context("--circle")
        } else if let Some(Numbers(numbers)) = &self.shape.rectangle {
            if numbers.len() % 2 == 1 {
                return Err(usage("--box takes all minima and then all maxima, like 0,0,4,3"));
            }
            let (low, high) = numbers.split_at(numbers.len() / 2);
            Region::rectangle(low, high).context("--box")
        } else if let Some(value) = &self.shape.polygon {
            self.read("--polygon", value, |input| input.polygon(file))
        } else if let Some(value) = &self.shape.along {
            let within =
                self.within.ok_or_else(|| usage("--along needs a distance; add --within D"))?;
            let within = within.in_file(file)?;
            self.read("--along", value, |input| input.along(within, file))
        } else {
            Err(usage("give a region: --circle, --box, --polygon, --along or --regions"))
        }
    }

    /// Reads the geometry in a flag's value, or in the file that it names.
    fn read(
        &self,
        flag: &'static str,
        value: &str,
        make: impl FnOnce(&RegionInput) -> hazedb::Result<(Region, Vec<Notice>)>,
    ) -> Result<Region> {
        let exists = Path::new(value).exists();
        let is_text = !exists && value.contains(['(', '{']);
        let input = if is_text { RegionInput::text(value) } else { RegionInput::file(value) };
        let (region, notices) = make(&self.configured(input)).with_context(|| {
            if is_text || exists {
                flag.to_owned()
            } else {
                format!("{value} is neither WKT nor a readable file")
            }
        })?;
        self.print(flag, &notices);
        Ok(region)
    }

    fn configured(&self, input: RegionInput) -> RegionInput {
        input
            .wrap(self.wrap)
            .with(self.label.as_ref(), RegionInput::label)
            .with(self.layer.as_ref(), RegionInput::layer)
            .with(self.region_crs.clone(), RegionInput::crs)
    }

    /// Prints one notice of each topic, however many regions a command has.
    fn print(&self, source: &str, notices: &[Notice]) {
        for notice in notices {
            if self.printed.lock().insert(notice.topic) {
                let kind = if notice.severity == Severity::Note { "note" } else { "warning" };
                note(printable(&format!("{kind}: {source}: {}", notice.message)));
            }
        }
    }
}
