//! What a fabric carries.

/// One flit of a packet, with a payload of the user's. All flits of a packet have the same target,
/// and enter a port one after another.
///
/// In Verilog it has 16 bits of target, 8 of virtual channel, 1 that says it is last, and the payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct Flit<T = ()> {
    #[cfg_attr(feature = "verilog", bits(16))]
    target: u32,
    /// The virtual channel that it has on its link.
    vc: u8,
    is_last: bool,
    payload: T,
}

/// Until a flit enters a fabric, its channel may be this plus a number of channels.
const NEEDS_HALVES: usize = 128;
/// Or it may be this, if the flit must not overtake an earlier one between the same nodes.
const NEEDS_ORDER: u8 = 255;

impl<T> Flit<T> {
    /// A packet of one flit, for the node `target`.
    #[inline]
    pub fn new(target: usize, payload: T) -> Self {
        Self::part(target, true, payload)
    }

    /// One flit of a longer packet.
    #[inline]
    pub fn part(target: usize, is_last: bool, payload: T) -> Self {
        Self { target: target.try_into().unwrap_or(u32::MAX), vc: 0, is_last, payload }
    }

    /// The flits of one packet: one for each of `payloads`.
    pub fn worm(
        target: usize,
        payloads: impl IntoIterator<Item = T>,
    ) -> impl Iterator<Item = Self> {
        let mut payloads = payloads.into_iter().peekable();
        std::iter::from_fn(move || {
            let payload = payloads.next()?;
            Some(Self::part(target, payloads.peek().is_none(), payload))
        })
    }

    /// The node that it goes to.
    #[inline]
    pub fn target(&self) -> usize {
        self.target as usize
    }

    /// Whether it ends its packet.
    #[inline]
    pub fn is_last(&self) -> bool {
        self.is_last
    }

    /// What it carries.
    #[inline]
    pub fn payload(&self) -> &T {
        &self.payload
    }

    /// What it carries.
    #[inline]
    pub fn into_payload(self) -> T {
        self.payload
    }

    #[inline]
    pub(super) fn vc(&self) -> usize {
        self.vc.into()
    }

    /// The same, for a fabric that has to keep the two halves of its `vcs` channels apart.
    #[inline]
    pub(super) fn needing_halves_of(self, vcs: usize) -> Self {
        Self {
            vc: (NEEDS_HALVES + vcs).try_into().ok().filter(|&vc| vc != NEEDS_ORDER).unwrap_or(0),
            ..self
        }
    }

    #[inline]
    pub(super) fn needs_halves_of(&self, vcs: usize) -> bool {
        self.vc() == NEEDS_HALVES + vcs
    }

    /// The same, for a fabric that has to keep the order of the packets from one node to another.
    #[inline]
    pub(super) fn needing_order(self) -> Self {
        Self { vc: NEEDS_ORDER, ..self }
    }

    #[inline]
    pub(super) fn assert_may_enter(&self, keeps_order: bool) {
        assert!(
            keeps_order || self.vc != NEEDS_ORDER,
            "AXI needs a fabric that keeps packets in order: one with a fixed route, and one channel in each of two classes"
        );
    }

    /// A copy for another virtual channel.
    #[inline]
    pub(super) fn on(&self, vc: usize) -> Self
    where
        T: Clone,
    {
        Self { vc: vc.try_into().expect("a link has at most 256 virtual channels"), ..self.clone() }
    }
}
