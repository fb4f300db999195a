//! What the meta page says about the indexes.

use bytemuck::{Pod, Zeroable};

use super::{Index, Number, uitree, utree};
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::limits::check_dimensions;
use crate::message::message;
use crate::object::{Form, Object};
use crate::storage::{CATALOG_BYTES, NO_PAGE, PageId, Snapshot};

/// No tree of 2³² pages is taller, with two children to a node.
const MAX_LEVEL: u32 = 32;

pub(crate) const NOTES_BYTES: usize = CATALOG_BYTES - 256;

const MASS_UNITS: f64 = (1u128 << 64) as f64;

/// The top of a tree. All zero when the tree is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Root {
    pub page: PageId,
    level: u32,
}

impl Root {
    pub fn new(page: PageId, level: u8) -> Root {
        Root { page, level: level.into() }
    }

    pub fn is_empty(self) -> bool {
        self.page == NO_PAGE
    }

    pub fn level(self) -> u8 {
        self.level as u8
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Catalog {
    pub objects: u64,
    pub instances: u64,
    /// Zero for the sphere.
    dimensions: u32,
    /// Greater than every number in use.
    pub next_number: Number,
    pub rtree: Root,
    pub records: Root,
    pub ids: Root,
    pub id_lookup: Root,
    pub uitree: Root,
    pub utree: Root,
    /// The UI-Tree's words, and the groups merged into them.
    pub words: u64,
    pub groups: u64,
    /// Zero without a UI-Tree.
    partitions: u32,
    pub merge_factor: u32,
    has_utree: u32,
    /// Set once any object has had a component that is not a point.
    continuous: u32,
    masks: u32,
    reserved: u32,
    /// The sum of all chances to exist, as a 128-bit count of 2⁻⁶⁴, so that updates never drift.
    mass: [u64; 2],
}

impl Catalog {
    pub fn new(space: Space, indexes: &[Index]) -> Result<Catalog> {
        check_dimensions(space.dimensions()).map_err(Error::argument)?;
        let dimensions = if space == Space::Sphere { 0 } else { space.dimensions() };
        let mut catalog = Catalog { dimensions: dimensions as u32, ..Catalog::zeroed() };
        for index in indexes {
            match *index {
                Index::Ui { partitions, merge_factor } => {
                    if !(1..=uitree::MAX_PARTITIONS).contains(&(partitions as usize)) {
                        return Err(Error::argument(format!(
                            "a UI-Tree takes 1 to {} partitions, not {partitions}",
                            uitree::MAX_PARTITIONS
                        )));
                    }
                    (catalog.partitions, catalog.merge_factor) = (partitions, merge_factor);
                }
                Index::Utree if catalog.axes() > utree::MAX_AXES => {
                    let problem = message!(
                        "in {dimensions} dimensions a U-Tree's entries do not fit a page, which must \
                         hold three; its limit is {}, ",
                        utree::MAX_AXES
                    );
                    return Err(Error::argument(problem.then("so leave it out of --index")));
                }
                Index::Utree => catalog.has_utree = 1,
            }
        }
        Ok(catalog)
    }

    /// For a file of masks, which the optional indexes cannot hold.
    pub fn of_masks(self) -> Result<Catalog> {
        if !self.indexes().is_empty() {
            return Err(Error::argument(
                "masks serve only `match`, which uses no further index; leave out --index",
            ));
        }
        Ok(Catalog { masks: 1, ..self })
    }

    pub fn holds_masks(&self) -> bool {
        self.masks != 0
    }

    /// For every query but `match`.
    pub fn expect_no_masks(&self) -> Result<()> {
        if self.holds_masks() { Err(Error::HoldsMasks) } else { Ok(()) }
    }

    /// How many objects are expected to exist.
    pub fn total_mass(&self) -> f64 {
        bytemuck::cast::<_, u128>(self.mass) as f64 / MASS_UNITS
    }

    /// The same settings, and no object.
    pub fn emptied(&self) -> Catalog {
        let Catalog { dimensions, partitions, merge_factor, has_utree, masks, .. } = *self;
        Catalog { dimensions, partitions, merge_factor, has_utree, masks, ..Catalog::zeroed() }
    }

    pub fn of(snapshot: &Snapshot) -> Catalog {
        bytemuck::pod_read_unaligned(&snapshot.meta.catalog[..size_of::<Catalog>()])
    }

    pub fn validate(&self) -> Result<()> {
        let roots = [self.rtree, self.records, self.ids, self.id_lookup];
        let optional = [(self.uitree, self.partitions > 0), (self.utree, self.has_utree())];
        let sound =
            roots.map(|root| (root, true)).into_iter().chain(optional).all(|(root, kept)| {
                root.level <= MAX_LEVEL && root.is_empty() != (kept && self.objects > 0)
            });
        if !sound || Catalog::new(self.space(), &self.indexes()).is_err() {
            return Err(Error::damaged("the meta pages (0 and 1) describe impossible indexes"));
        }
        Ok(())
    }

    /// `notes` are kept beside the catalog, and cut short if they are longer than [`NOTES_BYTES`].
    pub fn encode(&self, notes: &[u8]) -> [u8; CATALOG_BYTES] {
        let mut bytes = [0; CATALOG_BYTES];
        bytes[..size_of::<Catalog>()].copy_from_slice(bytemuck::bytes_of(self));
        bytes[CATALOG_BYTES - NOTES_BYTES..]
            .iter_mut()
            .zip(notes)
            .for_each(|(to, from)| *to = *from);
        bytes
    }

    /// How the file's input was read, as JSON, or nothing.
    pub fn notes(snapshot: &Snapshot) -> &[u8] {
        snapshot.meta.catalog[CATALOG_BYTES - NOTES_BYTES..]
            .split(|&byte| byte == 0)
            .next()
            .unwrap_or(&[])
    }

    pub fn space(&self) -> Space {
        if self.dimensions == 0 { Space::Sphere } else { Space::Flat(self.dimensions as usize) }
    }

    /// How many axes the indexes' boxes have.
    pub fn axes(&self) -> usize {
        self.space().axes()
    }

    /// The groups of each object in the UI-Tree, if there is one.
    pub fn partitions(&self) -> Option<usize> {
        (self.partitions > 0).then_some(self.partitions as usize)
    }

    pub fn has_utree(&self) -> bool {
        self.has_utree != 0
    }

    pub fn has_continuous(&self) -> bool {
        self.continuous != 0
    }

    pub fn indexes(&self) -> Vec<Index> {
        let ui = Index::Ui { partitions: self.partitions, merge_factor: self.merge_factor };
        self.partitions()
            .map(|_| ui)
            .into_iter()
            .chain(self.has_utree().then_some(Index::Utree))
            .collect()
    }

    pub fn expect_fit(&self, object: &Object) -> Result<()> {
        let (found, expected) = (object.space(), self.space());
        if object.is_mask() != self.holds_masks() {
            return Err(Error::object(
                object.id(),
                "a file holds either masks or other objects, and not both",
            ));
        }
        if found == expected {
            return Ok(());
        }
        let problem = format!("its position is in {found}, and the file is in {expected}");
        Err(Error::object(object.id(), problem))
    }

    fn add_mass(&mut self, mass: f64) {
        self.mass = bytemuck::cast(
            bytemuck::cast::<_, u128>(self.mass).wrapping_add_signed((mass * MASS_UNITS) as i128),
        );
    }

    /// Counts one object less.
    pub fn remove_object(&mut self, instances: usize, mass: f64) {
        self.add_mass(-mass);
        self.objects = self.objects.saturating_sub(1);
        self.instances = self.instances.saturating_sub(instances as u64);
    }

    /// Counts one more object, and gives it its number.
    pub fn add_object(&mut self, instances: usize, form: Form, mass: f64) -> Result<Number> {
        self.add_mass(mass);
        self.continuous |= u32::from(form != Form::Points);
        let number = self.next_number;
        self.next_number = number.checked_add(1).ok_or_else(|| {
            Error::argument("a file takes 4,294,967,295 inserts between compactions; compact it, or split the data")
        })?;
        self.objects = self.objects.saturating_add(1);
        self.instances = self.instances.saturating_add(instances as u64);
        Ok(number)
    }
}
