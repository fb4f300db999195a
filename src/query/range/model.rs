//! How many candidates a UI-Tree leaves: Theorems 2 and 3 of Zhang et al.

/// Predicts the UI-Tree's candidates on uniform data in the plane.
///
/// Objects are evenly filled boxes of one size, spread evenly over the unit square. A query is a
/// larger box within the square, with a threshold that is uniform in (0, 1].
///
/// ```
/// use hazedb::CandidateModel;
///
/// let model = CandidateModel::new(100_000, [0.02; 2], [0.16; 2]);
/// assert!(model.candidates(32, 0) < model.candidates(32, 12));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CandidateModel {
    objects: u64,
    object_sides: [f64; 2],
    query_sides: [f64; 2],
}

impl CandidateModel {
    /// For so many objects, given the width and height of each and of the query.
    pub fn new(objects: u64, object_sides: [f64; 2], query_sides: [f64; 2]) -> CandidateModel {
        CandidateModel { objects, object_sides, query_sides }
    }

    /// The mean number of candidates under the settings of [`Index::Ui`](crate::Index::Ui).
    pub fn candidates(&self, partitions: u32, merge_factor: u32) -> f64 {
        let objects = self.objects as f64;
        let groups = f64::from(partitions.max(1));
        // An object's groups form a grid, which comes from halving the cells' longer side again and
        // again.
        let mut cells = [1.0, 1.0];
        while cells[0] * cells[1] < groups {
            let cell_width = self.object_sides[0] / cells[0];
            let cell_height = self.object_sides[1] / cells[1];
            let longer = if cell_height > cell_width { 1 } else { 0 };
            cells[longer] *= f64::min(2.0, groups / (cells[0] * cells[1]) + f64::EPSILON);
        }
        // Equation 1: how much merging lengthens a group's sides.
        let growth =
            (f64::from(merge_factor.max(1)).sqrt() - 1.0) / (objects.max(1.0) * groups).sqrt();
        let [x, y] = [0, 1].map(|axis| self.object_sides[axis] + cells[axis] * growth);
        let [along_x, along_y] =
            [0, 1].map(|axis| self.query_sides[axis] - self.object_sides[axis] + growth);
        // An edge of the query cuts one row or column of cells, and a corner half of each.
        let edges = 2.0 * along_x * y / cells[1] + 2.0 * along_y * x / cells[0];
        let corners = 4.0 * x * y * (cells[0] + cells[1]) / (2.0 * cells[0] * cells[1]);
        objects * (edges + corners)
    }
}
