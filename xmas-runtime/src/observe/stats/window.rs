//! The latencies of the packets that are created in a window of cycles, whenever they arrive.

use super::Statistics;
use crate::engine::View;

/// A window is cut into this many batches, by the cycles of creation.
const BATCHES: usize = 160;

#[derive(Clone, Default)]
pub struct Window {
    start: u32,
    length: u32,
    pub batches: Vec<Batch>,
}

/// The sum of some latencies, and their number.
#[derive(Clone, Copy, Default)]
pub struct Batch {
    pub sum: f64,
    pub count: f64,
}

impl Window {
    fn batch(&self, created: u32) -> Option<usize> {
        let offset =
            Some(created.wrapping_sub(self.start)).filter(|&offset| offset < self.length)?;
        Some((u64::from(offset) * BATCHES as u64 / u64::from(self.length)) as usize)
    }

    #[inline]
    pub(super) fn record(&mut self, created: u32, latency: u32) {
        if let Some(batch) = self.batch(created) {
            self.batches[batch].sum += f64::from(latency);
            self.batches[batch].count += 1.0;
        }
    }
}

impl Statistics {
    /// Ends the warm-up, and begins a window of `cycles` cycles.
    pub(crate) fn open_window(&mut self, cycles: u64) {
        self.reset();
        let start = self.next_cycle as u32;
        let length = cycles.min(1 << 31) as u32;
        self.window = Some(Window { start, length, batches: vec![Batch::default(); BATCHES] });
    }

    /// Whether the network holds no packet from the window or before it.
    pub(crate) fn is_drained(&self, view: View<'_>) -> bool {
        let Some(window) = &self.window else { return true };
        let is_old = |created: u32| {
            (created.wrapping_sub(window.start.wrapping_add(window.length)) as i32) < 0
        };
        let holders = self.netlist.all_components().filter(|(_, component)| component.must_drain());
        !holders.filter(|(id, _)| view.held(*id) > 0).any(|(id, component)| {
            if component.options.backlog {
                return is_old(view.birth(id));
            }
            view.contents(id)
                .filter_map(|packet| self.tags.get(packet))
                .any(|tag| is_old(tag.began))
        })
    }

    pub(crate) fn into_window(self) -> Window {
        self.window.unwrap_or_default()
    }
}
