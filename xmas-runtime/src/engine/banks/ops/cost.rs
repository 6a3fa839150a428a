//! Roughly what the steps take when no packet moves. It only decides when the lists take over.

use super::{Op, Storage};

impl Op {
    /// In nanoseconds, as fitted to the meshes of the benchmarks.
    pub fn idle_time(&self) -> usize {
        2 * match self {
            Self::Terms(row) => row.len(),
            Self::Sums(sums) => sums.rows.len() * (1 + sums.factors.len() / 3),
            Self::Clear(row) => row.len(),
            Self::Copy(row) => row.len(),
            Self::Call(row) => 5 * row.len(),
            Self::Split(row) => 2 * row.len(),
            Self::Arbitrate(row) => row.iter().map(|arbiters| 2 + arbiters.requests.len()).sum(),
            Self::PassTurn(row) => {
                row.iter().map(|(arbiters, _)| 2 + arbiters.requests.len() / 2).sum()
            }
            Self::Choose(row) => row.iter().map(|blend| 2 + blend.others.len()).sum(),
            Self::Free(row) => row.len(),
            Self::Queues(row) => {
                let times = row.iter().map(|queues| match queues.storage {
                    Storage::Shift { slots } => {
                        3 + usize::from(slots) + 10 * usize::from(queues.delay.is_some())
                    }
                    Storage::Rings { .. } => 10,
                });
                times.sum()
            }
            Self::Scatter(_)
            | Self::Fetch(_)
            | Self::Backlog(_)
            | Self::Weigh(..)
            | Self::Wake(_)
            | Self::Drop(_)
            | Self::Refill(_) => 3,
        }
    }
}
