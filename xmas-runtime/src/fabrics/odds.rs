//! A random choice among things of different weights.

use crate::Oracle;

#[derive(Clone, Debug)]
pub struct Odds {
    /// Those that weigh something, and the sum of the weights before each and after the last.
    values: Vec<usize>,
    sums: Vec<f64>,
}

impl Odds {
    /// `None` unless the weights are finite and none is negative.
    pub fn new(weighted: impl IntoIterator<Item = (usize, f64)>) -> Option<Self> {
        let mut odds = Self { values: Vec::new(), sums: vec![0.0] };
        for (value, weight) in weighted {
            let sum = odds.total() + weight;
            (weight >= 0.0 && sum.is_finite()).then_some(())?;
            if sum > odds.total() {
                odds.values.push(value);
                odds.sums.push(sum);
            }
        }
        Some(odds)
    }

    pub fn total(&self) -> f64 {
        self.sums[self.values.len()]
    }

    pub fn mean(&self) -> f64 {
        let parts = self.values.iter().zip(self.sums.windows(2));
        parts.map(|(&value, sums)| value as f64 * (sums[1] - sums[0])).sum::<f64>() / self.total()
    }

    /// It halves the range with each question, so that a search or a proof can try every answer.
    pub fn draw(&self, oracle: &mut Oracle<'_>) -> usize {
        let mut range = 0..self.values.len();
        while range.len() > 1 {
            let middle = range.start.midpoint(range.end);
            let below = self.sums[range.start];
            let is_lower =
                oracle.chance((self.sums[middle] - below) / (self.sums[range.end] - below));
            range = if is_lower { range.start..middle } else { middle..range.end };
        }
        self.values[range.start]
    }
}
