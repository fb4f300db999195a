//! The running totals over a file's objects.

use super::Catalog;
use crate::error::{Error, Result};
use crate::index::Number;
use crate::object::Form;

/// The total mass is kept in fixed point, with this many units to a probability of 1.
const MASS_UNITS: f64 = (1u128 << 64) as f64;

impl Catalog {
    /// How many objects are expected to exist.
    pub fn total_mass(&self) -> f64 {
        let units: u128 = bytemuck::cast(self.mass);
        units as f64 / MASS_UNITS
    }

    /// Counts one more object, and gives it its number.
    pub fn add_object(&mut self, instances: usize, form: Form, mass: f64) -> Result<Number> {
        self.add_mass(mass);
        if form != Form::Points {
            self.continuous |= 1;
        }
        if form.has_axes() {
            self.has_axes |= 1;
        }
        let number = self.next_number;
        let Some(next_number) = number.next() else {
            return Err(Error::argument(
                "a file takes 4,294,967,295 inserts between compactions; compact it, or split the data",
            ));
        };
        self.next_number = next_number;
        self.objects = self.objects.saturating_add(1);
        self.instances = self.instances.saturating_add(instances as u64);
        Ok(number)
    }

    /// Counts one object less.
    pub fn remove_object(&mut self, instances: usize, mass: f64) {
        self.add_mass(-mass);
        self.objects = self.objects.saturating_sub(1);
        self.instances = self.instances.saturating_sub(instances as u64);
    }

    fn add_mass(&mut self, mass: f64) {
        let total: u128 = bytemuck::cast(self.mass);
        let change = (mass * MASS_UNITS) as i128;
        self.mass = bytemuck::cast(total.wrapping_add_signed(change));
    }
}
