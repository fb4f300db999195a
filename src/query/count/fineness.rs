//! Refuses a grid that is too fine for a file, before any work is done on it.

use super::cells::GridScan;
use super::spread::cells_covered;
use crate::error::{Error, Result};
use crate::geometry::{Space, sphere};
use crate::index::boxtree::FoundNode;
use crate::index::records::Records;
use crate::message::message;
use crate::query::parts::leaves_in_parts;
use crate::query::{Reader, extent};

/// A map of 10,000 by 10,000 cells, whose rows take gigabytes.
const MAX_CELLS: f64 = 1e8;
/// A component that covers no more cells adds rows only in proportion to the file's size.
const FEW_CELLS: f64 = 64.0;
/// Farther from zero, an `f64` could not tell one edge from the next.
const MAX_INDEX: f64 = 1e15;
/// A refusal suggests a size that gives about this many cells.
const SUGGESTED_CELLS: f64 = 1e6;

pub(super) fn check(
    pages: &mut Reader<'_>,
    scan: &GridScan<'_>,
    leaves: &[FoundNode],
) -> Result<()> {
    let GridScan { catalog, grid, .. } = scan;
    let Some(extent) = extent::root_box(pages, catalog)? else { return Ok(()) };
    let sides: Vec<[f64; 2]> = match grid.space {
        Space::Sphere => sphere::sides_of_box(&extent).to_vec(),
        Space::Flat(_) => extent.sides().collect(),
    };
    let farthest = sides.as_flattened().iter().fold(0.0, |most, end| end.abs().max(most));
    let problem = if farthest / grid.size > MAX_INDEX {
        format!("cells of {:?} are too small to tell apart at {farthest:.0}", grid.size)
    } else if grid.cells_in(&sides) > MAX_CELLS && fills_too_many(pages, scan, leaves)? {
        format!("a grid of {:?} would have over 100 million cells with a count", grid.size)
    } else {
        return Ok(());
    };

    let longest = sides.iter().fold(0.0, |most, [low, high]| (high - low).max(most));
    let fitting = longest / SUGGESTED_CELLS.powf(1.0 / sides.len() as f64);
    let exponent = fitting.max(farthest / MAX_INDEX).max(grid.size).log10().floor() + 1.0;
    let suggestion: f64 = format!("1e{exponent}").parse().unwrap_or(1.0);
    let unit = if grid.space == Space::Sphere { " (in degrees)" } else { "" };
    let advice = message!("{problem}; ").then("give a larger --grid");
    Err(Error::argument(advice.then(format!(", such as {suggestion}{unit}"))))
}

/// Points fill only the cells that they are in, however many the grid has. So this adds up the
/// cells of the wide components, and stops at the limit.
fn fills_too_many(
    pages: &mut Reader<'_>,
    scan: &GridScan<'_>,
    leaves: &[FoundNode],
) -> Result<bool> {
    let GridScan { catalog, grid, .. } = scan;
    if !catalog.has_continuous() {
        return Ok(false);
    }
    let mut records = Records::new(catalog);
    let mut cells = 0.0;
    for part in leaves_in_parts(leaves) {
        scan.for_each_object(pages, part, |pages, boxed| {
            if grid.cells_in(boxed.sides) > FEW_CELLS {
                let object = records.object(pages, boxed.number)?;
                let wide = cells_covered(grid, &object).filter(|&covered| covered > FEW_CELLS);
                cells += wide.sum::<f64>();
            }
            Ok(())
        })?;
        if cells > MAX_CELLS {
            return Ok(true);
        }
    }
    Ok(false)
}
