//! Scores, and the best one for each pair of objects.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::index::Number;
use crate::query::Cost;
use crate::query::pairs::{Floor, Found, Order, Rows, Sides};
use crate::spill::{Fields, Sorted, Sorter};
use crate::storage::Phase;

/// A score below this is kept as its logarithm.
const SMALLEST: f64 = 1e-300;

/// What all threads of a match share.
pub(super) struct Contest<'a> {
    pub sides: &'a Sides,
    pub lambda: f64,
    threshold: f64,
    /// The logarithm of the least score, over lambda, that can be in the answer.
    floor: Floor,
    /// The pairs that the threads have no room for, by their numbers.
    kept: Mutex<Sorter>,
    started: Instant,
    rises: Mutex<Vec<(Duration, f64)>>,
}

impl<'a> Contest<'a> {
    pub fn new(sides: &'a Sides, lambda: f64, threshold: f64) -> Contest<'a> {
        let floor = Floor::new(lowered(threshold.ln() - lambda.ln()).max(f64::MIN));
        let kept = Mutex::new(sides.sorter(sides.resources.memory / 8));
        Contest {
            sides,
            lambda,
            threshold,
            floor,
            kept,
            started: Instant::now(),
            rises: Mutex::default(),
        }
    }

    /// Logarithms of weights minus lambda times distance must reach this. It is never minus
    /// infinity, so a weight of zero never does.
    #[inline]
    pub fn floor(&self) -> f64 {
        self.floor.get()
    }

    /// Lambda times the distance that these differences along the axes make.
    #[inline]
    pub fn penalty(&self, differences: impl IntoIterator<Item = f64>) -> f64 {
        self.lambda * self.sides.space.distance(self.sides.resources.metric.length(differences))
    }

    /// The least penalty between two boxes.
    #[inline]
    pub fn least_penalty(
        &self,
        a: impl Fn(usize) -> [f64; 2],
        b: impl Fn(usize) -> [f64; 2],
    ) -> f64 {
        self.penalty((0..self.sides.space.axes()).map(|axis| {
            let (a, b) = (a(axis), b(axis));
            (a[0] - b[1]).max(b[0] - a[1]).max(0.0)
        }))
    }

    /// The best score of each pair, best first.
    pub fn finish(self, cost: &mut Cost) -> Result<Sorted> {
        let (sides, floor) = (self.sides, self.floor());
        cost.threshold_rises = self.rises.into_inner();
        cost.threshold_rises.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (mut kept, rows) = (
            self.kept.into_inner().finish(sides.resources.memory / 8)?,
            Rows::new(sides, Order::Scores),
        );
        sides.alone(cost, |pages| {
            pages.meter.enter(Phase::Output);
            let (mut batch, mut current) = (Vec::new(), None::<(u64, Score)>);
            loop {
                let next = kept.next()?.map(|(key, value)| {
                    (u64::from_be_bytes(Fields(key).take()), Fields(value).take::<Score>())
                });
                if let Some((pair, [log, score])) =
                    current.take_if(|(pair, _)| next.is_none_or(|next| next.0 != *pair))
                    && log >= floor
                {
                    let value = if score >= SMALLEST { score } else { log + self.lambda.ln() };
                    rows.push(
                        pages,
                        &mut batch,
                        Found {
                            numbers: [(pair >> 32) as Number, pair as Number],
                            value,
                            is_final: true,
                        },
                    )?;
                }
                let Some(next) = next else { break };
                current = Some(current.filter(|own| own.1 >= next.1).unwrap_or(next));
            }
            rows.take(pages, &mut batch)?;
            rows.sorted()
        })
    }
}

/// A little less, to cover rounding and scores that tie to 12 digits.
fn lowered(log: f64) -> f64 {
    log - 1e-10 * (1.0 + log.abs())
}

/// What is compared with the floor, and the score itself.
type Score = [f64; 2];

/// One thread's best pairs.
pub(super) struct Collector<'c, 'a> {
    pub contest: &'c Contest<'a>,
    best: FxHashMap<u64, Score>,
    /// The size at which the floor is next raised.
    next_cut: usize,
    pub distances: u64,
}

impl<'c, 'a> Collector<'c, 'a> {
    pub fn new(contest: &'c Contest<'a>) -> Self {
        Collector {
            contest,
            best: FxHashMap::default(),
            next_cut: contest.sides.resources.top.unwrap_or(usize::MAX),
            distances: 0,
        }
    }

    /// Takes a pair of points. Returns whether it may be in the answer.
    pub fn offer(&mut self, [a, b]: [Number; 2], weights: [f64; 2], penalty: f64) -> Result<bool> {
        let (contest, self_join) = (self.contest, self.contest.sides.is_self_join());
        let log = weights[0].ln() + weights[1].ln() - penalty;
        let direct = weights[0] * weights[1] * contest.lambda * (-penalty).exp();
        let in_range = (weights[0] * weights[1]).min((-penalty).exp()) >= SMALLEST;
        let score = if in_range { direct } else { (log + contest.lambda.ln()).exp() };
        if !(log >= contest.floor() && score >= contest.threshold) || (self_join && a == b) {
            return Ok(false);
        }
        let (a, b) = if self_join { (a.min(b), a.max(b)) } else { (a, b) };
        let best = self.best.entry(u64::from(a) << 32 | u64::from(b)).or_insert([log, score]);
        if [log, score] > *best {
            *best = [log, score];
        }
        if self.best.len() >= self.next_cut {
            self.raise_floor();
        }
        if 64 * self.best.len() > contest.sides.memory_for_each_thread(8) {
            self.hand_over()?;
        }
        Ok(true)
    }

    fn raise_floor(&mut self) {
        let Some(k) = self.contest.sides.resources.top.filter(|&k| self.best.len() >= k) else {
            return;
        };
        let mut logs: Vec<f64> = self.best.values().map(|score| score[0]).collect();
        let kth = *logs.select_nth_unstable_by(k - 1, |a, b| b.total_cmp(a)).1;
        if self.contest.floor.raise(lowered(kth)) {
            self.contest
                .rises
                .lock()
                .push((self.contest.started.elapsed(), self.contest.lambda * kth.exp()));
        }
        let floor = self.contest.floor();
        self.best.retain(|_, score| score[0] >= floor);
        self.next_cut = k.max(self.best.len() + self.best.len() / 4 + 1);
    }

    pub fn hand_over(&mut self) -> Result<()> {
        self.raise_floor();
        let mut kept = self.contest.kept.lock();
        self.best.drain().try_for_each(|(pair, score)| {
            kept.push(&pair.to_be_bytes(), bytemuck::bytes_of(&score))
        })
    }
}
