//! The integral of G dF over a panel of distances, from the values of both at a few nodes.
//!
//! F and G are replaced by the polynomials through their values at the Gauss-Lobatto nodes, and the
//! Lobatto rule integrates G F' for those exactly. No density is needed, and since F only rises, no
//! weight can hide between two nodes: it shows as a step, which no polynomial fits. The highest
//! Legendre coefficients tell how bad the fit is.

use std::array;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// More nodes suit smooth distributions, and fewer suit their kinks.
pub(super) const NODES: usize = 12;
const DEGREE: usize = NODES - 1;
/// So many of the highest coefficients judge a fit. One or two can vanish by accident.
const TAIL_COEFFICIENTS: usize = 3;
/// More than Newton's method needs to find a node.
const NEWTON_STEPS: usize = 20;

/// A function's values at the nodes of a panel.
pub(super) type NodeValues = [f64; NODES];

struct LobattoRule {
    /// From 0 to 1.
    nodes: NodeValues,
    /// For each node, the factors by which the values of F make its weight.
    weights: [NodeValues; NODES],
    /// The factors by which a function's values make each of its highest coefficients.
    tail: [NodeValues; TAIL_COEFFICIENTS],
}

static RULE: LazyLock<LobattoRule> = LazyLock::new(LobattoRule::new);

impl LobattoRule {
    fn new() -> LobattoRule {
        let nodes: NodeValues = array::from_fn(lobatto_node);
        let highest = nodes.map(|x| legendre(DEGREE, x));
        let scale = (DEGREE * NODES) as f64;
        let plain_weights = highest.map(|value| 2.0 / (scale * value * value));
        // The derivative at node `at` of the polynomial that is 1 at node `of` and 0 at the others.
        let slope = |at: usize, of: usize| {
            if at != of {
                highest[at] / (highest[of] * (nodes[at] - nodes[of]))
            } else if at == 0 || at == DEGREE {
                nodes[at] * scale / 4.0
            } else {
                0.0
            }
        };
        let coefficient = |degree: usize| -> NodeValues {
            let values = nodes.map(|x| legendre(degree, x));
            let weighted = array::from_fn(|node| plain_weights[node] * values[node]);
            let norm = dot(&weighted, &values);
            weighted.map(|factor| factor / norm)
        };
        LobattoRule {
            nodes: nodes.map(|x| x.midpoint(1.0)),
            weights: array::from_fn(|at| array::from_fn(|of| plain_weights[at] * slope(at, of))),
            tail: array::from_fn(|index| coefficient(DEGREE - index)),
        }
    }

    /// About how far a function is from its polynomial.
    #[inline]
    fn misfit(&self, values: &NodeValues) -> f64 {
        self.tail.iter().map(|factors| dot(factors, values).abs()).sum()
    }
}

/// The Legendre polynomial of a degree of at least 1, by Bonnet's recursion.
fn legendre(degree: usize, x: f64) -> f64 {
    let mut previous = 1.0;
    let mut current = x;
    for step in 1..degree {
        let n = step as f64;
        let next = ((2.0 * n + 1.0) * x * current - n * previous) / (n + 1.0);
        previous = current;
        current = next;
    }
    current
}

/// The nodes on [-1, 1] are its ends and the extremes of the highest Legendre polynomial.
fn lobatto_node(index: usize) -> f64 {
    let mut x = -(PI * index as f64 / DEGREE as f64).cos();
    for _ in 0..NEWTON_STEPS {
        let highest = legendre(DEGREE, x);
        x -= (x * highest - legendre(DEGREE - 1, x)) / (NODES as f64 * highest);
    }
    x
}

#[inline]
fn dot(a: &NodeValues, b: &NodeValues) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The straight line between two values. For the ends of a panel, these are its nodes' distances.
#[inline]
pub(super) fn line(from: f64, to: f64) -> NodeValues {
    let mut values = RULE.nodes.map(|node| from + (to - from) * node);
    values[DEGREE] = to;
    values
}

pub(super) struct PanelIntegral {
    pub value: f64,
    /// A cautious estimate.
    pub error: f64,
}

/// A distribution function F within a panel, prepared for integrals of many G.
pub(super) struct PanelMeasure {
    /// How much F has risen since the panel's start.
    risen: NodeValues,
    weights: NodeValues,
    misfit: f64,
}

impl PanelMeasure {
    pub fn new(cdf: &NodeValues) -> PanelMeasure {
        let rule = &*RULE;
        let risen = cdf.map(|value| value - cdf[0]);
        let weights = array::from_fn(|node| dot(&rule.weights[node], &risen));
        PanelMeasure { risen, weights, misfit: rule.misfit(&risen) }
    }

    /// For a G that is nowhere negative.
    #[inline]
    pub fn integrate(&self, values: &NodeValues) -> PanelIntegral {
        let mut trapezoids = 0.0;
        // How far the integral can be from that, if G is monotonic between the nodes.
        let mut leeway = 0.0;
        let mut variation = 0.0;
        for node in 0..DEGREE {
            let rise = self.risen[node + 1] - self.risen[node];
            let change = (values[node + 1] - values[node]).abs();
            trapezoids += rise * (values[node] + values[node + 1]) / 2.0;
            leeway += rise * change / 2.0;
            variation += change;
        }
        // Polynomials swing around a step. That must not make a chance negative, or give one to
        // what is impossible.
        let by_rule = dot(&self.weights, values);
        let value = if (by_rule - trapezoids).abs() < leeway { by_rule } else { trapezoids };
        let error = RULE.misfit(values) * self.risen[DEGREE] + self.misfit * variation;
        PanelIntegral { value, error }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn polynomials_are_integrated_exactly() {
        let nodes = line(0.0, 1.0);
        let measure = PanelMeasure::new(&nodes.map(|x| x.powi(8)));
        let integral = measure.integrate(&nodes.map(|x| x.powi(7)));
        assert!((integral.value - 8.0 / 15.0).abs() < 1e-14);
        assert!(integral.error < 1e-13);
    }

    #[test]
    fn steps_between_the_same_two_nodes_are_noticed() {
        for gap in 0..DEGREE {
            let step: NodeValues = array::from_fn(|node| if node > gap { 1.0 } else { 0.0 });
            let integral = PanelMeasure::new(&step).integrate(&step.map(|value| 1.0 - value));
            assert!(integral.error > 0.25, "{gap}: {}", integral.error);
        }
    }
}
