//! Whether a query's position belongs in a file's space.

use super::sphere;
use crate::error::{Error, Result};
use crate::space::Space;

impl Space {
    /// Checks that a position of finite numbers belongs here.
    pub(crate) fn check(self, position: &[f64]) -> Result<()> {
        if position.len() != self.dimensions() {
            let expected = self.dimensions();
            return Err(Error::WrongDimensions { expected, found: position.len() });
        }
        match self {
            Space::Flat(_) => Ok(()),
            Space::Sphere => sphere::check([position[0], position[1]]).map_err(Error::argument),
        }
    }
}
