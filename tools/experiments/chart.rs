//! Draws a table as line charts, side by side under one title and legend.

use std::ops::Range;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::lab::Experiment;
use crate::table::Table;

const PANEL_SIZE: (u32, u32) = (380, 250);
const HEADER_HEIGHT: u32 = 56;
const LEAST_WIDTH: u32 = 560;
const FONT: &str = "sans-serif";
/// From Okabe and Ito's palette, which stays distinct under colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// A column to draw against the table's parameter.
#[derive(Clone, Copy)]
pub enum Panel {
    Linear(&'static str),
    Log(&'static str),
}

pub fn svg(experiment: &Experiment, table: &Table) -> Result<String> {
    let mut text = String::new();
    let across = experiment.panels.len().min(2);
    let down = experiment.panels.len().div_ceil(across);
    let width = LEAST_WIDTH.max(across as u32 * PANEL_SIZE.0);
    let height = HEADER_HEIGHT + down as u32 * PANEL_SIZE.1;
    {
        let whole = SVGBackend::with_string(&mut text, (width, height)).into_drawing_area();
        whole.fill(&WHITE)?;
        let (header, body) = whole.split_vertically(HEADER_HEIGHT);
        draw_header(&header, experiment.title, table)?;
        for (area, &panel) in body.split_evenly((down, across)).iter().zip(experiment.panels) {
            draw_panel(area, panel, table)?;
        }
        whole.present()?;
    }
    Ok(text)
}

fn draw_header(area: &Area<'_>, title: &str, table: &Table) -> Result<()> {
    area.draw(&Text::new(title, (14, 10), (FONT, 18)))?;
    let mut x = 14;
    for (series, colour) in table.series().into_iter().zip(COLOURS.iter().cycle()) {
        area.draw(&PathElement::new([(x, 43), (x + 18, 43)], colour.stroke_width(3)))?;
        area.draw(&Text::new(series, (x + 24, 37), (FONT, 15)))?;
        // No font is loaded, so the width of a label is an estimate.
        x += 44 + 7 * series.len() as i32;
    }
    Ok(())
}

fn draw_panel(area: &Area<'_>, panel: Panel, table: &Table) -> Result<()> {
    let (Panel::Linear(column) | Panel::Log(column)) = panel;
    let (log_x, log_y) = (table.is_geometric, matches!(panel, Panel::Log(_)));
    let place = |value: f64, log: bool| if log { value.log10() } else { value };
    let line = |series| -> Vec<(f64, f64)> {
        let points = table.points(series, column).into_iter();
        // A logarithmic axis has no place for zero.
        let placed = points.map(|(x, y)| (place(x, log_x), place(y, log_y)));
        placed.filter(|(x, y)| x.is_finite() && y.is_finite()).collect()
    };
    let lines: Vec<_> = table.series().into_iter().map(line).collect();
    let xs = lines.iter().flatten().map(|point| point.0);
    let ys = lines.iter().flatten().map(|point| point.1).chain((!log_y).then_some(0.0));

    let mut chart = ChartBuilder::on(area)
        .margin(8)
        .margin_right(22)
        .x_label_area_size(38)
        .y_label_area_size(62)
        .build_cartesian_2d(Axis::around(xs, log_x), Axis::around(ys, log_y))?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(228, 228, 228))
        .label_style((FONT, 14))
        .x_desc(table.parameter.replace('_', " "))
        .y_desc(column.replace('_', " "))
        .x_label_formatter(&|&x| label(x, log_x))
        .y_label_formatter(&|&y| label(y, log_y))
        .draw()?;
    for (line, colour) in lines.iter().zip(COLOURS.iter().cycle()) {
        let style = colour.filled().stroke_width(2);
        chart.draw_series(LineSeries::new(line.iter().copied(), style).point_size(2))?;
    }
    Ok(())
}

/// A linear axis, of values or of their logarithms, so that one type of chart serves for both.
struct Axis {
    linear: RangedCoordf64,
    log: bool,
}

impl Axis {
    fn around(values: impl Iterator<Item = f64> + Clone, log: bool) -> Axis {
        let low = values.clone().reduce(f64::min).unwrap_or(0.0);
        let high = values.reduce(f64::max).unwrap_or(1.0);
        let range = if log {
            // At least a factor of ten, which holds enough ticks to read.
            let room = f64::max(0.05, (1.0 - (high - low)) / 2.0);
            low - room..high + room
        } else if high > low {
            low..high + 0.04 * (high - low)
        } else {
            low..low + 1.0
        };
        Axis { linear: range.into(), log }
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        self.linear.map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.max_num_points() == 0 {
            return Vec::new();
        }
        if !self.log {
            return self.linear.key_points(9);
        }
        let range = self.range();
        let digits: &[f64] = if range.end - range.start < 3.2 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        (range.start.floor() as i32..=range.end.ceil() as i32)
            .flat_map(|decade| digits.iter().map(move |digit| f64::from(decade) + digit.log10()))
            .filter(|tick| range.contains(tick))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.linear.range()
    }
}

fn label(place: f64, log: bool) -> String {
    let value = if log { 10f64.powf(place) } else { place };
    let units = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (unit, suffix) = units.into_iter().find(|unit| value > 0.999 * unit.0).unwrap_or((1.0, ""));
    format!("{}{suffix}", (value / unit * 1e6).round() / 1e6)
}
