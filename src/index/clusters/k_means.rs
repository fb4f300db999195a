//! k-means over an object's samples, as in section 4.2.1 of Kriegel et al.

use crate::cancel::CancelFlag;
use crate::error::Result;

/// Any clusters give true bounds, so k-means need not converge.
const MAX_ROUNDS: usize = 10;
/// The cluster of a point before the first round.
const UNASSIGNED: usize = usize::MAX;

/// Each point's cluster. There are at most `count`, numbered from 0, and none is empty.
pub(crate) fn k_means(
    points: &[&[f64]],
    count: usize,
    axes: usize,
    cancel: &CancelFlag,
) -> Result<Vec<usize>> {
    let mut centres = initial_centres(points, count, axes, cancel)?;
    let mut clusters = vec![UNASSIGNED; points.len()];
    let mut sizes = vec![0; centres.len()];
    for _ in 0..MAX_ROUNDS {
        let mut sums = vec![vec![0.0; axes]; centres.len()];
        let mut has_moved = false;
        sizes.fill(0);
        for (cluster, point) in clusters.iter_mut().zip(points) {
            cancel.check()?;
            let nearest = nearest_centre(point, &centres, axes);
            has_moved |= *cluster != nearest;
            *cluster = nearest;
            for (sum, coordinate) in sums[nearest].iter_mut().zip(*point) {
                *sum += coordinate;
            }
            sizes[nearest] += 1;
        }
        if !has_moved {
            break;
        }
        for (cluster, sums) in sums.into_iter().enumerate() {
            if sizes[cluster] > 0 {
                let size = sizes[cluster] as f64;
                centres[cluster] = sums.into_iter().map(|sum| sum / size).collect();
            }
        }
    }
    skip_empty_clusters(&mut clusters, &sizes);
    Ok(clusters)
}

fn skip_empty_clusters(clusters: &mut [usize], sizes: &[usize]) {
    let mut labels = Vec::with_capacity(sizes.len());
    let mut next_label = 0;
    for &size in sizes {
        labels.push(next_label);
        next_label += usize::from(size > 0);
    }
    for cluster in clusters {
        *cluster = labels[*cluster];
    }
}

/// Each centre starts at the point that is farthest from those before, so nothing is random.
fn initial_centres(
    points: &[&[f64]],
    count: usize,
    axes: usize,
    cancel: &CancelFlag,
) -> Result<Vec<Vec<f64>>> {
    let mut centres = Vec::new();
    // Each point's squared distance to the nearest centre so far.
    let mut gaps = vec![f64::INFINITY; points.len()];
    while centres.len() < count {
        cancel.check()?;
        let farthest = match (0..points.len()).max_by(|&a, &b| gaps[a].total_cmp(&gaps[b])) {
            Some(index) if gaps[index] > 0.0 => points[index],
            _ => break,
        };
        for (gap, point) in gaps.iter_mut().zip(points) {
            *gap = gap.min(squared_distance(point, farthest, axes));
        }
        centres.push(farthest[..axes].to_vec());
    }
    Ok(centres)
}

#[inline]
fn nearest_centre(point: &[f64], centres: &[Vec<f64>], axes: usize) -> usize {
    let distances = centres.iter().map(|centre| squared_distance(point, centre, axes));
    match distances.enumerate().min_by(|(_, a), (_, b)| a.total_cmp(b)) {
        Some((nearest, _)) => nearest,
        None => 0,
    }
}

#[inline]
fn squared_distance(a: &[f64], b: &[f64], axes: usize) -> f64 {
    (0..axes).map(|axis| (a[axis] - b[axis]).powi(2)).sum()
}
