//! How one object's probability is spread over the cells of a grid.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::grid::{CellIndex, Grid, MAX_GRID_DIMENSIONS};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::Space;
use crate::object::{BoxIntegrator, Component, Object};

/// What takes a longitude from -540 to 540 into the grid's range.
const TURNS: [f64; 3] = [-360.0, 0.0, 360.0];

/// Keeps its tables from one object to the next. An amount is in the units of the objects' weights.
pub(super) struct Spreader {
    grid: Grid,
    /// The amount of the object's points in each cell.
    points: FxHashMap<CellIndex, f64>,
    /// The amount of its other components in each cell of one column.
    column: FxHashMap<CellIndex, f64>,
}

/// The cells that a continuous component may reach. Across longitude 180 it has one on each side.
struct Patch {
    /// An index into the object's integrators.
    component: usize,
    weight: f64,
    /// What takes the component's longitudes to the grid's.
    shift: f64,
    cells: [RangeInclusive<i64>; MAX_GRID_DIMENSIONS],
}

impl Spreader {
    pub fn new(grid: Grid) -> Spreader {
        Spreader { grid, points: FxHashMap::default(), column: FxHashMap::default() }
    }

    /// Visits each cell that has some of the components' weight, once, with that amount.
    pub fn spread<'c>(
        &mut self,
        components: impl Iterator<Item = (Component<'c>, f64)>,
        cancel: &CancelFlag,
        mut visit: impl FnMut(CellIndex, f64) -> Result<()>,
    ) -> Result<()> {
        let grid = self.grid;
        let mut integrators = SmallVec::<[BoxIntegrator<'_>; 1]>::new();
        let mut patches = SmallVec::<[Patch; 2]>::new();
        for (component, weight) in components {
            cancel.check()?;
            let mut add_point = |position: &[f64], share: f64| {
                *self.points.entry(grid.cell_of(position)).or_default() += share * weight;
            };
            if let Component::Point(position) = component {
                add_point(position, 1.0);
            } else if let Some(integrator) = component.box_integrator(grid.space) {
                patches.extend(Patch::all_of(&grid, &integrator, integrators.len(), weight));
                integrators.push(integrator);
            } else {
                component.wrapping_samples(cancel, add_point)?;
            }
        }

        if patches.len() == 1 && self.points.is_empty() {
            let patch = &patches[0];
            for x in patch.cells[0].clone() {
                patch.integrate_column(&grid, &integrators[0], x, cancel, &mut visit)?;
            }
            return Ok(());
        }
        // Components share cells, so their amounts are gathered first. Doing that a column at a time
        // keeps little in memory.
        let mut from = i64::MIN;
        while let Some(x) = patches.iter().filter_map(|patch| patch.first_column_from(from)).min() {
            for patch in patches.iter().filter(|patch| patch.cells[0].contains(&x)) {
                let mut gather = |cell, amount| {
                    *self.column.entry(cell).or_default() += amount;
                    Ok(())
                };
                let integrator = &integrators[patch.component];
                patch.integrate_column(&grid, integrator, x, cancel, &mut gather)?;
            }
            for (cell, amount) in self.column.drain() {
                visit(cell, amount + self.points.remove(&cell).unwrap_or(0.0))?;
            }
            let Some(next) = x.checked_add(1) else { break };
            from = next;
        }
        self.points.drain().try_for_each(|(cell, amount)| visit(cell, amount))
    }
}

/// How many cells the box of each of an object's continuous components covers.
pub(super) fn cells_covered(grid: &Grid, object: &Object) -> impl Iterator<Item = f64> {
    let continuous =
        object.components().filter(|(component, _)| !matches!(component, Component::Point(_)));
    continuous.filter_map(|(component, _)| {
        Some(grid.cells_in(&component.box_integrator(grid.space)?.sides))
    })
}

impl Patch {
    fn all_of(
        grid: &Grid,
        integrator: &BoxIntegrator<'_>,
        component: usize,
        weight: f64,
    ) -> impl Iterator<Item = Patch> {
        let is_on_sphere = grid.space == Space::Sphere;
        let shifts = if is_on_sphere { &TURNS[..] } else { &[0.0] };
        shifts.iter().filter_map(move |&shift| {
            let mut sides = integrator.sides.clone();
            if is_on_sphere {
                let [west, east] = sides[0];
                sides[0] = [(west + shift).max(-180.0), (east + shift).min(180.0)];
            }
            let [left, right] = sides[0];
            if left > right {
                return None;
            }
            let cells = std::array::from_fn(|axis| match sides.get(axis) {
                Some(&side) => grid.indexes_of(side),
                None => 0..=0,
            });
            Some(Patch { component, weight, shift, cells })
        })
    }

    fn first_column_from(&self, from: i64) -> Option<i64> {
        let columns = &self.cells[0];
        if from <= *columns.end() { Some(from.max(*columns.start())) } else { None }
    }

    fn integrate_column(
        &self,
        grid: &Grid,
        integrator: &BoxIntegrator<'_>,
        x: i64,
        cancel: &CancelFlag,
        visit: &mut impl FnMut(CellIndex, f64) -> Result<()>,
    ) -> Result<()> {
        for y in self.cells[1].clone() {
            for z in self.cells[2].clone() {
                cancel.check()?;
                let cell = [x, y, z];
                let Some(sides) = self.sides_in(grid, integrator, cell) else { continue };
                let share = integrator.share_in(&sides[..integrator.sides.len()], cancel)?;
                if share > 0.0 {
                    visit(cell, share * self.weight)?;
                }
            }
        }
        Ok(())
    }

    /// The part of the component's box that is in a cell, unless they only touch.
    #[inline]
    fn sides_in(
        &self,
        grid: &Grid,
        integrator: &BoxIntegrator<'_>,
        cell: CellIndex,
    ) -> Option<[[f64; 2]; MAX_GRID_DIMENSIONS]> {
        let mut sides = [[0.0; 2]; MAX_GRID_DIMENSIONS];
        for (axis, &[low, high]) in integrator.sides.iter().enumerate() {
            let mut from = grid.edge(cell[axis]);
            let mut to = grid.edge(cell[axis].saturating_add(1));
            if axis == 0 && grid.space == Space::Sphere {
                from = from.max(-180.0) - self.shift;
                to = to.min(180.0) - self.shift;
            }
            let from = from.max(low);
            let to = to.min(high);
            if low < high && from >= to {
                return None;
            }
            sides[axis] = [from, to];
        }
        Some(sides)
    }
}
