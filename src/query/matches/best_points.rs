//! Finds the pair of points that gives two objects their score.

use super::collect::Collector;
use crate::error::Result;
use crate::query::pairs::Cloud;

pub(super) struct BestPoints {
    pub weights: [f64; 2],
    pub penalty: f64,
    pub log_score: f64,
}

/// Returns `None` if no pair reaches the threshold.
pub(super) fn best_points(
    collector: &mut Collector<'_, '_>,
    left: &Cloud,
    right: &Cloud,
) -> Result<Option<BestPoints>> {
    let state = collector.state;
    let axes = left.axes;
    let mut best = None;
    let mut log_threshold = state.log_threshold();
    for left_group in 0..left.groups() {
        for right_group in 0..right.groups() {
            state.inputs.cancel().check()?;
            let max_log_weights =
                left.log_max_weight(left_group) + right.log_max_weight(right_group);
            let min_penalty = state.min_penalty(
                |axis| left.side(left_group, axis),
                |axis| right.side(right_group, axis),
            );
            if max_log_weights - min_penalty < log_threshold {
                continue;
            }
            let left_points = left.points(left_group);
            let right_points = right.points(right_group);
            collector.distances += (left_points.len * right_points.len) as u64;
            for a in 0..left_points.len {
                for b in 0..right_points.len {
                    let differences = (0..axes).map(|axis| {
                        left_points.get(a, axis, axes) - right_points.get(b, axis, axes)
                    });
                    let penalty = state.penalty(differences);
                    // This spares most pairs their two logarithms.
                    if max_log_weights - penalty < log_threshold {
                        continue;
                    }
                    let left_weight = left_points.get(a, axes, axes);
                    let right_weight = right_points.get(b, axes, axes);
                    let log_score = left_weight.ln() + right_weight.ln() - penalty;
                    if log_score >= log_threshold {
                        let weights = [left_weight, right_weight];
                        best = Some(BestPoints { weights, penalty, log_score });
                        // Only a strictly better pair matters, so groups that at best tie are skipped.
                        log_threshold = log_score.next_up();
                    }
                }
            }
        }
    }
    Ok(best)
}
