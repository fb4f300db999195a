use std::collections::HashSet;
use std::io::Write;
use std::mem::{Discriminant, discriminant};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use hazedb::{Database, Distance, Query, RangeMethod, RangeQuery, Region, RegionWarning, Space};
use parking_lot::Mutex;

use crate::batch::{BatchArgs, NamedQuery, QueryFlags};
use crate::choices::{OneOf, RANGE_METHODS};
use crate::flags::Measure;
use crate::values::{self, Circle, Numbers, With};
use crate::{destination, note, usage};

/// Find the objects in a region, with the chance that each is inside
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb range fixes.haze --circle 3,4,10 --threshold 0.5")]
pub struct Range {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    flags: Flags,
    /// In two dimensions, draw the region and how each object was decided, with the costs of --ids-only
    #[arg(long, value_name = "FILE.svg", conflicts_with_all = ["queries", "regions", "top", "estimate"])]
    plot: Option<PathBuf>,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Range {
    pub fn run(mut self) -> Result<()> {
        if let Some(file) = &self.plot {
            if !file.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")) {
                return Err(usage("--plot writes SVG; give a name that ends in .svg"));
            }
            // The region is used twice, and a pipe can be read only once.
            let RegionFlags { polygon, along, .. } = &mut self.flags.region;
            for value in [polygon, along].into_iter().flatten() {
                *value = values::geometry_text(value)?;
            }
            let database = Database::open(&self.database)?;
            let space = database.info().space;
            for (_, region) in self.flags.regions(space)? {
                let query = self.flags.query(region);
                let picture = database.range_plot(&query)?;
                destination::create(file)?
                    .write_all(picture.as_bytes())
                    .with_context(|| format!("cannot write {}", file.display()))?;
            }
        }
        self.batch.run(&[self.database], self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct Flags {
    #[command(flatten)]
    region: RegionFlags,
    /// The distance from the line of --along
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    within: Option<Distance>,
    #[command(flatten)]
    measure: Measure,
    /// Keep objects with at least this probability [default: all that may be inside]
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Keep only the K most probable objects
    #[arg(long, value_name = "K", value_parser = values::count)]
    top: Option<usize>,
    /// Print about how many objects reach the threshold, from index pages alone
    #[arg(long)]
    estimate: bool,
    /// Print only ids, unordered, which needs less verification
    #[arg(long)]
    ids_only: bool,
    /// The filter to use; all give the same answer [default: auto]
    #[arg(long, value_parser = OneOf(RANGE_METHODS))]
    method: Option<RangeMethod>,
    #[arg(skip)]
    warner: Warner,
}

/// Prints one warning of each kind, however many regions a command has. Clones share that memory.
#[derive(Clone, Default)]
struct Warner(Arc<Mutex<HashSet<Discriminant<RegionWarning>>>>);

impl Warner {
    fn warn(&self, source: &str, regions: &[(Option<String>, Region)], space: Space) {
        let mut warnings = Vec::new();
        for (name, region) in regions {
            warnings.extend(region.warnings(space).into_iter().map(|warning| (name, warning)));
        }
        for (name, warning) in &warnings {
            let kind = discriminant(warning);
            if !self.0.lock().insert(kind) {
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

#[derive(Clone, clap::Args)]
#[group(multiple = false)]
struct RegionFlags {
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
    fn is_given(&self) -> bool {
        self.circle.is_some()
            || self.rectangle.is_some()
            || self.polygon.is_some()
            || self.along.is_some()
            || self.regions.is_some()
    }

    /// Where a region that can have warnings comes from.
    fn source(&self) -> String {
        match &self.regions {
            Some(file) => file.display().to_string(),
            None if self.along.is_some() => "--along".to_owned(),
            None => "--polygon".to_owned(),
        }
    }

    fn regions(
        &self,
        within: Option<Distance>,
        space: Space,
    ) -> Result<Vec<(Option<String>, Region)>> {
        let Some(file) = &self.regions else {
            return Ok(vec![(None, self.region(within, space)?)]);
        };
        let named = Region::parse_named_polygons(&values::read_text(file)?)
            .with_context(|| file.display().to_string())?;
        Ok(named.into_iter().map(|(name, region)| (Some(name), region)).collect())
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

impl QueryFlags for Flags {
    fn or(self, command: &Flags) -> Flags {
        let region = if self.region.is_given() { self.region } else { command.region.clone() };
        Flags {
            within: self.within.or(command.within.filter(|_| region.along.is_some())),
            region,
            measure: self.measure.or(command.measure),
            threshold: self.threshold.or(command.threshold),
            top: self.top.or(command.top),
            estimate: self.estimate || command.estimate,
            ids_only: self.ids_only || command.ids_only,
            method: self.method.or(command.method),
            warner: command.warner.clone(),
        }
    }

    fn into_queries(self, space: Space) -> Result<Vec<NamedQuery>> {
        let kind = match (self.estimate, self.ids_only) {
            (true, _) => Query::RangeEstimate,
            (false, true) => Query::RangeIds,
            (false, false) => Query::Range,
        };
        let regions = self.regions(space)?.into_iter();
        Ok(regions
            .map(|(name, region)| NamedQuery { region: name, query: kind(self.query(region)) })
            .collect())
    }

    fn input_files(&self) -> Vec<&Path> {
        let RegionFlags { polygon, along, regions, .. } = &self.region;
        polygon.iter().chain(along).map(Path::new).chain(regions.as_deref()).collect()
    }
}

impl Flags {
    /// The regions, with their names if they come from a file of several.
    fn regions(&self, space: Space) -> Result<Vec<(Option<String>, Region)>> {
        if self.within.is_some() && self.region.along.is_none() {
            return Err(usage("--within is the distance from a line; add --along, or drop it"));
        }
        let regions = self.region.regions(self.within, space)?;
        self.warner.warn(&self.region.source(), &regions, space);
        Ok(regions)
    }

    fn query(&self, region: Region) -> RangeQuery {
        RangeQuery::new(region)
            .with(self.measure.metric, RangeQuery::metric)
            .with(self.threshold, RangeQuery::threshold)
            .with(self.method, RangeQuery::method)
            .with(self.measure.samples, RangeQuery::samples)
            .with(self.top, RangeQuery::top)
    }
}
