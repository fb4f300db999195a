//! Upper and lower bounds on a subset's probability, partition by partition (section 5.1).
//!
//! If the farthest member lies in a partition, the subset is the k nearest when all other objects
//! lie beyond the partition's end, and only when they all lie beyond its start.

use super::axis::Axis;
use crate::error::Result;

/// Covers the rounding of the logarithms.
const ROOM: f64 = 1e-10;

pub(super) struct Verifier<'a> {
    axis: &'a Axis<'a>,
    /// For each cut and object, the logarithm of the chance to lie beyond, or 0 if there is none.
    logs: Vec<Vec<f64>>,
    /// For each cut: the sum of those, and how many objects cannot lie beyond. A subset takes its
    /// members out of these, so a bound costs k steps for each partition.
    totals: Vec<(f64, usize)>,
    /// For the last subset: each partition that may hold its farthest member, that chance, and the bounds.
    parts: Vec<(usize, f64, [f64; 2])>,
}

impl<'a> Verifier<'a> {
    pub fn new(axis: &'a Axis<'a>) -> Result<Verifier<'a>> {
        let log = |&within: &f64| if within < 1.0 { (-within).ln_1p() } else { 0.0 };
        let mut logs = Vec::with_capacity(axis.cuts.len());
        let mut totals = Vec::with_capacity(axis.cuts.len());
        for cut in &axis.cuts {
            axis.cancel.check()?;
            let cut_logs: Vec<f64> = cut.within.iter().map(log).collect();
            let certain = cut.within.iter().filter(|&&within| within >= 1.0).count();
            totals.push((cut_logs.iter().sum(), certain));
            logs.push(cut_logs);
        }
        Ok(Verifier { axis, totals, logs, parts: Vec::new() })
    }

    fn others_beyond(&self, members: &[u32], cut: usize) -> f64 {
        let (mut log, mut certain) = self.totals[cut];
        for &member in members {
            log -= self.logs[cut][member as usize];
            certain -= usize::from(self.axis.cuts[cut].within[member as usize] >= 1.0);
        }
        if certain > 0 { 0.0 } else { log.exp().min(1.0) }
    }

    pub fn upper(&mut self, members: &[u32]) -> f64 {
        self.parts.clear();
        let mut before = 0.0;
        for partition in 0..self.axis.partitions() {
            let [start, end] = [partition, partition + 1].map(|cut| &self.axis.cuts[cut].within);
            let all_within: f64 = members.iter().map(|&member| end[member as usize]).product();
            if all_within > 0.0
                && members.iter().any(|&member| start[member as usize] != end[member as usize])
            {
                let (here, beyond) =
                    ((all_within - before).max(0.0), self.others_beyond(members, partition));
                if beyond == 0.0 {
                    break;
                }
                self.parts.push((partition, here, [0.0, here * beyond * (1.0 + ROOM)]));
            }
            before = all_within;
        }
        self.parts.iter().map(|part| part.2[1]).sum()
    }

    /// For the subset that [`Verifier::upper`] was last given.
    pub fn lower(&mut self, members: &[u32]) -> f64 {
        for index in 0..self.parts.len() {
            let (partition, here, _) = self.parts[index];
            self.parts[index].2[0] =
                here * self.others_beyond(members, partition + 1) * (1.0 - ROOM);
        }
        self.parts.iter().map(|part| part.2[0]).sum()
    }

    /// That subset's partitions with their bounds, the widest first.
    pub fn by_uncertainty(&mut self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.parts.sort_by(|a, b| (b.2[1] - b.2[0]).total_cmp(&(a.2[1] - a.2[0])));
        self.parts.iter().map(|&(partition, _, bounds)| (partition, bounds))
    }
}
