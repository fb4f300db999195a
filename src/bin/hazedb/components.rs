//! Objects as rows, in the columns that `build` reads.

use std::io;

use hazedb::{Component, Object, Space, Spread};

use crate::output::Cell;

/// The groups of columns that some objects need besides their ids.
#[derive(Clone, Copy)]
pub struct Columns {
    space: Space,
    pub weights: bool,
    points: bool,
    balls: bool,
    boxes: bool,
    round: bool,
    correlated: bool,
    ellipses: bool,
    truncated: bool,
}

impl Columns {
    /// Enough for points of equal weight.
    pub fn new(space: Space) -> Columns {
        let no = false;
        Columns {
            space,
            weights: no,
            points: no,
            balls: no,
            boxes: no,
            round: no,
            correlated: no,
            ellipses: no,
            truncated: no,
        }
    }

    pub fn make_room_for(&mut self, object: &Object) {
        for (component, _) in object.components() {
            *match component {
                Component::Ball { .. } => &mut self.balls,
                Component::Rectangle { .. } => &mut self.boxes,
                Component::Gaussian { spread, truncate, .. } => {
                    self.truncated |= truncate != Component::DEFAULT_TRUNCATE;
                    match spread {
                        Spread::Correlated { .. } => &mut self.correlated,
                        Spread::Ellipse { .. } => &mut self.ellipses,
                        _ => &mut self.round,
                    }
                }
                _ => &mut self.points,
            } = true;
        }
    }

    fn has_gaussians(&self) -> bool {
        self.round || self.correlated || self.ellipses
    }

    fn has_positions(&self) -> bool {
        !self.boxes || self.points || self.balls || self.has_gaussians()
    }

    /// Beside other components, a point is a ball of radius 0, or its error would look missing.
    fn has_radius(&self) -> bool {
        self.balls || (self.points && (self.boxes || self.has_gaussians()))
    }

    pub fn axes(&self, suffix: &str) -> Vec<String> {
        let name = |axis: usize| match self.space {
            Space::Flat(..=3) => format!("{}{suffix}", ["x", "y", "z"][axis]),
            Space::Flat(_) => format!("x{}{suffix}", axis + 1),
            _ => ["lon", "lat"][axis].to_owned(),
        };
        (0..self.space.dimensions()).map(name).collect()
    }

    pub fn names(&self) -> Vec<String> {
        let fixed = |names: &str| names.split(',').map(str::to_owned).collect();
        let groups: [(bool, Vec<String>); 9] = [
            (true, fixed("id")),
            (self.has_positions(), self.axes("")),
            (self.boxes, [self.axes("min"), self.axes("max")].concat()),
            (self.has_radius(), fixed("radius")),
            (self.round, fixed("sigma")),
            (self.correlated, fixed("sigma_x,sigma_y,corr")),
            (self.ellipses, fixed("semi_major,semi_minor,angle")),
            (self.truncated, fixed("truncate")),
            (self.weights, fixed("p")),
        ];
        groups.into_iter().filter(|group| group.0).flat_map(|group| group.1).collect()
    }

    /// Calls `each` with every component of an object, and its cells.
    pub fn rows(
        &self,
        object: &Object,
        mut each: impl FnMut(Component<'_>, &[Cell<'_>]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (dimensions, mut row) = (self.space.dimensions(), vec![Cell::Text(object.id())]);
        for (component, weight) in object.components() {
            row.truncate(1);
            let mut group = |present: bool, width: usize, values: Option<&[f64]>| {
                row.extend(
                    (0..if present { width } else { 0 })
                        .map(|at| values.map_or(Cell::Empty, |values| Cell::Number(values[at]))),
                );
            };
            let (mut centre, mut corners, mut radius) =
                (Some(component.position()), [None; 2], None);
            let (mut sigma, mut correlated, mut ellipse, mut cut) = (None, None, None, None);
            match component {
                Component::Rectangle { low, high } => {
                    (centre, corners) = (None, [Some(low), Some(high)])
                }
                Component::Ball { radius: own, .. } => radius = Some([own]),
                Component::Gaussian { spread, truncate, .. } => {
                    cut = Some([truncate]);
                    match spread {
                        Spread::Round(own) => sigma = Some([own]),
                        Spread::Correlated { sigma_x, sigma_y, corr } => {
                            correlated = Some([sigma_x, sigma_y, corr])
                        }
                        Spread::Ellipse { semi_major, semi_minor, angle } => {
                            ellipse = Some([semi_major, semi_minor, angle])
                        }
                        _ => {}
                    }
                }
                _ => radius = Some([0.0]),
            }
            group(self.has_positions(), dimensions, centre);
            corners.into_iter().for_each(|corner| group(self.boxes, dimensions, corner));
            group(self.has_radius(), 1, radius.as_ref().map(|values| &values[..]));
            group(self.round, 1, sigma.as_ref().map(|values| &values[..]));
            group(self.correlated, 3, correlated.as_ref().map(|values| &values[..]));
            group(self.ellipses, 3, ellipse.as_ref().map(|values| &values[..]));
            group(self.truncated, 1, cut.as_ref().map(|values| &values[..]));
            group(self.weights, 1, Some(&[weight]));
            each(component, &row)?;
        }
        Ok(())
    }
}
