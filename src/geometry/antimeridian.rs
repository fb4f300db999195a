//! Cuts polygons whose edges take the shorter way round the globe into ones that a map can hold.
//!
//! The rings fall into chains wherever they cross longitude 180. Along each side of the map, inside
//! and outside alternate between the chains' ends, so neighbouring ends are joined in pairs.

use super::plane::{Point, bounding_box, edges, overlap};
use super::shapes::Rings;
use super::warning::ROUNDING_DEGREES;

type Chain = Vec<Point>;

/// One end of a chain, which lies on the map's west or east side.
#[derive(Clone, Copy)]
struct ChainEnd {
    point: Point,
    chain: usize,
    is_start: bool,
}

/// The pieces of a polygon within longitudes ±180. A ring that circles the globe holds the nearer pole.
pub(crate) fn cut_at_antimeridian(polygon: Rings) -> Vec<Rings> {
    let mut rings = polygon.into_iter().map(within_180);
    let Some(shell) = rings.next() else { return Vec::new() };
    let mut chains = chains_of(&shell);
    let shell_is_cut = !chains.is_empty();
    let mut holes = Vec::new();
    for hole in rings {
        let own = chains_of(&hole);
        if own.is_empty() {
            holes.push(hole);
        } else if shell_is_cut {
            chains.extend(own);
        } else {
            holes.extend(join(own, nearer_pole(&hole)));
        }
    }
    let shells = if shell_is_cut { join(chains, nearer_pole(&shell)) } else { vec![shell] };
    let with_holes = |shell: Vec<Point>| {
        let sides = bounding_box(&shell);
        let own = holes.iter().filter(|hole| overlap(&sides, &bounding_box(hole)));
        std::iter::once(shell).chain(own.cloned()).collect()
    };
    shells.into_iter().map(with_holes).collect()
}

/// Keeps the edges that span a whole map, as those of a band or of Antarctica do, by putting
/// vertices on them. Such an edge joins −180 and 180, and the ring then follows the map's side.
pub(crate) fn keep_edges_across_the_map(mut ring: Vec<Point>) -> Vec<Point> {
    ring = within_180(ring);
    let mut kept = Vec::with_capacity(ring.len());
    for (index, [from, to]) in edges(&ring).enumerate() {
        kept.push(from);
        let before = ring[(index + ring.len() - 1) % ring.len()];
        let after = ring[(index + 2) % ring.len()];
        if (to[0] - from[0]).abs() == 360.0 && (before[0] == from[0] || after[0] == to[0]) {
            let rise = (to[1] - from[1]) / 3.0;
            kept.extend([[from[0] / 3.0, from[1] + rise], [to[0] / 3.0, to[1] - rise]]);
        }
    }
    kept
}

/// The step from one longitude to another by the shorter way.
pub(crate) fn shorter_step(from: f64, to: f64) -> f64 {
    let step = to - from;
    if step.abs() > 180.0 { step - 360.0 * (step / 360.0).round() } else { step }
}

/// The ring with longitudes from −180 to 180, and no vertex twice in a row.
fn within_180(mut ring: Vec<Point>) -> Vec<Point> {
    for [lon, _] in &mut ring {
        if (lon.abs() - 180.0).abs() <= ROUNDING_DEGREES {
            *lon = 180f64.copysign(*lon);
        }
        *lon = shorter_step(0.0, *lon);
    }
    ring.dedup();
    if ring.len() > 1 && ring.first() == ring.last() {
        ring.pop();
    }
    ring
}

/// The stretches of a ring from one crossing to the next, or none if it never crosses.
fn chains_of(ring: &[Point]) -> Vec<Chain> {
    let mut chains = Vec::new();
    let mut chain = Chain::new();
    for [from, to] in edges(ring) {
        chain.push(from);
        if (to[0] - from[0]).abs() <= 180.0 {
            continue;
        }
        let before = 180.0 - from[0].abs();
        let after = 180.0 - to[0].abs();
        let share = if before == 0.0 { 0.0 } else { before / (before + after) };
        let lat = from[1] + share * (to[1] - from[1]);
        let side = 180f64.copysign(from[0]);
        chain.push([side, lat]);
        chains.push(std::mem::replace(&mut chain, vec![[-side, lat]]));
    }
    if let Some(first) = chains.first_mut() {
        chain.append(first);
        *first = chain;
    }
    chains
}

/// The latitude of the pole on the side of the ring's mean latitude.
fn nearer_pole(ring: &[Point]) -> f64 {
    let mut turn = 0.0;
    let mut swept = 0.0;
    for [from, to] in edges(ring) {
        let step = shorter_step(from[0], to[0]);
        turn += step;
        swept += step * (from[1] + to[1]);
    }
    if swept * turn < 0.0 { -90.0 } else { 90.0 }
}

/// Joins chains into rings. An odd number of them goes round the globe, and is closed over `pole`.
fn join(mut chains: Vec<Chain>, pole: f64) -> Vec<Vec<Point>> {
    if chains.len() % 2 == 1 {
        chains.push(vec![[-180.0, pole], [180.0, pole]]);
    }
    let mut ends = Vec::new();
    for (chain, points) in chains.iter().enumerate() {
        ends.push(ChainEnd { point: points[0], chain, is_start: true });
        ends.push(ChainEnd { point: points[points.len() - 1], chain, is_start: false });
    }
    ends.sort_by(|a, b| a.point[0].total_cmp(&b.point[0]).then(a.point[1].total_cmp(&b.point[1])));
    // For each chain, the ends that its last and its first point are joined to.
    let mut partners = vec![[ends[0]; 2]; chains.len()];
    for &[a, b] in ends.as_chunks().0 {
        partners[a.chain][usize::from(a.is_start)] = b;
        partners[b.chain][usize::from(b.is_start)] = a;
    }
    let mut rings = Vec::new();
    for mut entry in ends {
        let mut ring = Vec::new();
        while !chains[entry.chain].is_empty() {
            let mut points = std::mem::take(&mut chains[entry.chain]);
            if !entry.is_start {
                points.reverse();
            }
            ring.extend(points);
            entry = partners[entry.chain][usize::from(!entry.is_start)];
        }
        // A ring that only touches the meridian leaves a piece without width.
        if ring.iter().any(|point| point[0] != ring[0][0]) {
            rings.push(ring);
        }
    }
    rings
}
