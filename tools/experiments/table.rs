//! An experiment's measurements: a row for each series at each value of the varied parameter.

pub struct Table {
    pub parameter: &'static str,
    /// Whether the parameter grows by factors, and so wants a logarithmic axis.
    pub is_geometric: bool,
    rows: Vec<Row>,
}

struct Row {
    parameter: f64,
    series: String,
    cells: Vec<(&'static str, f64)>,
}

impl Row {
    fn cell(&self, column: &str) -> Option<f64> {
        self.cells.iter().find(|cell| cell.0 == column).map(|cell| cell.1)
    }
}

impl Table {
    pub fn new(parameter: &'static str) -> Table {
        Table { parameter, is_geometric: false, rows: Vec::new() }
    }

    pub fn geometric(parameter: &'static str) -> Table {
        Table { is_geometric: true, ..Table::new(parameter) }
    }

    pub fn push(
        &mut self,
        parameter: f64,
        series: &str,
        cells: impl IntoIterator<Item = (&'static str, f64)>,
    ) {
        self.rows.push(Row {
            parameter,
            series: series.into(),
            cells: cells.into_iter().collect(),
        });
    }

    pub fn series(&self) -> Vec<&str> {
        distinct(self.rows.iter().map(|row| &*row.series))
    }

    pub fn points(&self, series: &str, column: &str) -> Vec<(f64, f64)> {
        let rows = self.rows.iter().filter(|row| row.series == series);
        rows.filter_map(|row| Some((row.parameter, row.cell(column)?))).collect()
    }

    /// A cell is empty where a series has no such measure. Names hold no commas, so none is quoted.
    pub fn csv(&self) -> String {
        let columns = distinct(self.rows.iter().flat_map(|row| &row.cells).map(|cell| cell.0));
        let mut text = format!("{},series,{}\n", self.parameter, columns.join(","));
        for row in &self.rows {
            let cell = |column: &&str| row.cell(column).map(rounded).unwrap_or_default();
            let cells: Vec<String> = columns.iter().map(cell).collect();
            text += &format!("{},{},{}\n", rounded(row.parameter), row.series, cells.join(","));
        }
        text
    }
}

fn rounded(value: f64) -> String {
    ((value * 1e6).round() / 1e6).to_string()
}

/// In the order of first appearance.
fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = Vec::new();
    for name in names {
        if !seen.contains(&name) {
            seen.push(name);
        }
    }
    seen
}
