//! The bookkeeping of one cell. A queue, a source, a sink and a closure's result all use it.

/// The indices of one cell's slots in its pool, and the flags that mirror how full it is.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub struct Ring {
    /// How many packets have left and entered, modulo 2³².
    pub(crate) head: u32,
    pub(crate) tail: u32,
    pub(crate) first_slot: u32,
    /// One less than the number of slots, which is a power of two.
    pub(crate) mask: u32,
    pub(crate) capacity: u32,
    /// The output that a switch chose for its first packet, if its drain runs forward.
    pub way: u32,
    pub(crate) irdy: u32,
    pub(crate) trdy: u32,
}

impl Ring {
    #[inline(always)]
    pub(crate) fn len(&self) -> u32 {
        self.tail.wrapping_sub(self.head)
    }

    /// The slot of the packet that has `nth` packets before it.
    #[inline(always)]
    pub(crate) fn slot(&self, nth: u32) -> usize {
        (self.first_slot + (self.head.wrapping_add(nth) & self.mask)) as usize
    }

    /// Makes room for a packet at the back, and returns its slot.
    #[inline(always)]
    pub(crate) fn push(&mut self, flags: &mut [u8]) -> usize {
        let slot = self.first_slot + (self.tail & self.mask);
        self.tail = self.tail.wrapping_add(1);
        flags[self.irdy as usize] = 1;
        flags[self.trdy as usize] = u8::from(self.len() < self.capacity);
        slot as usize
    }

    /// Gives up the oldest packet, and returns its slot.
    #[inline(always)]
    pub(crate) fn pop(&mut self, flags: &mut [u8]) -> usize {
        let slot = self.slot(0);
        self.head = self.head.wrapping_add(1);
        self.publish(flags);
        slot
    }

    #[inline(always)]
    pub(crate) fn publish(&self, flags: &mut [u8]) {
        flags[self.irdy as usize] = u8::from(self.len() != 0);
        flags[self.trdy as usize] = u8::from(self.len() < self.capacity);
    }
}
