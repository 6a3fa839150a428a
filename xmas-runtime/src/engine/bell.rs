//! How a port tells its network that the host has changed it, so that no cycle has to look at all.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use super::lanes::Lanes;

/// Which ports of a network have rung. A cycle borrows the whole network, so none rings meanwhile.
#[derive(Debug)]
pub struct Bell {
    has_rung: AtomicBool,
    /// A bit for each port.
    ringers: Box<[AtomicU64]>,
}

impl Bell {
    pub(super) fn new(ports: usize) -> Arc<Self> {
        let ringers = (0..ports.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        Arc::new(Self { has_rung: AtomicBool::new(false), ringers })
    }

    #[inline]
    pub(super) fn has_rung(&self) -> bool {
        self.has_rung.load(Relaxed)
    }

    /// The ports that have rung.
    pub(super) fn ringers(&self) -> impl Iterator<Item = usize> {
        let words = if self.has_rung() { &*self.ringers } else { &[] };
        let bits = |(place, word): (usize, &AtomicU64)| {
            Lanes(word.load(Relaxed)).map(move |bit| 64 * place + bit)
        };
        words.iter().enumerate().flat_map(bits)
    }

    /// Visits them, and forgets them.
    #[inline]
    pub(super) fn answer(&self, visit: impl FnMut(usize)) {
        self.ringers().for_each(visit);
        self.ringers.iter().for_each(|word| word.store(0, Relaxed));
        self.has_rung.store(false, Relaxed);
    }
}

/// A port's way to the bell. A new port, or a clone, has none until its network finds it.
#[derive(Debug, Default)]
pub struct Cord {
    bell: Option<Arc<Bell>>,
    /// The number of the port.
    index: u32,
    /// It has not rung since its network last looked.
    is_armed: bool,
}

impl Cord {
    #[inline]
    pub(super) fn ring(&mut self) {
        if std::mem::take(&mut self.is_armed)
            && let Some(bell) = &self.bell
        {
            bell.ringers[self.index as usize / 64].fetch_or(1 << (self.index % 64), Relaxed);
            bell.has_rung.store(true, Relaxed);
        }
    }

    #[inline]
    pub(super) fn rearm(&mut self) {
        self.is_armed = true;
    }

    #[inline]
    pub(super) fn is_attached(&self, bell: &Arc<Bell>) -> bool {
        self.bell.as_ref().is_some_and(|own| Arc::ptr_eq(own, bell))
    }

    /// Whether it rings `bell` for the port with this `index`.
    #[inline]
    pub(super) fn leads_to(&self, bell: &Arc<Bell>, index: usize) -> bool {
        self.is_attached(bell) && self.index as usize == index
    }

    pub(super) fn attach(&mut self, bell: &Arc<Bell>, index: usize) {
        if !self.is_attached(bell) {
            // If it is from another network, that has another port in its place.
            self.ring();
            self.bell = Some(Arc::clone(bell));
        }
        self.index = index as u32;
    }
}

/// The host may have put another port in its place.
impl Drop for Cord {
    fn drop(&mut self) {
        self.ring();
    }
}
