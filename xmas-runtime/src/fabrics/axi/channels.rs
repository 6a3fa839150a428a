//! What AXI's five channels carry. Only what steers is plain, and all else is opaque to the analyses.
//!
//! [`rtl`](super::rtl) relies on the order and the widths of the fields.

use crate::{Opaque, fabrics::Address};

/// How the addresses of a burst's beats follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
#[non_exhaustive]
pub enum BurstKind {
    /// All are the same.
    Fixed,
    /// Each is one beat further.
    Incrementing,
    /// The same, but they wrap round within the burst's own size.
    Wrapping,
}

/// How a transfer has gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
#[non_exhaustive]
pub enum Status {
    /// `OKAY`
    Okay = 0,
    /// `SLVERR`
    SubordinateError = 2,
    /// `DECERR`: no subordinate has the address.
    DecodeError = 3,
}

/// All of a request but its ID and its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
#[must_use]
pub struct Burst {
    /// The beats less one.
    len: u8,
    /// The logarithm of the bytes in a beat.
    #[cfg_attr(feature = "verilog", bits(3))]
    size: u8,
    kind: BurstKind,
    #[cfg_attr(feature = "verilog", bits(4))]
    cache: u8,
    #[cfg_attr(feature = "verilog", bits(3))]
    protection: u8,
    #[cfg_attr(feature = "verilog", bits(4))]
    qos: u8,
}

/// Whose a request or a response is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub(super) struct Owner {
    /// The manager's node, which its interface fills in.
    pub manager: u8,
    /// The lowest bit of the ID. The responses of one lane keep their order.
    pub is_odd: bool,
    pub id: Opaque<u16>,
}

/// What the channels AW and AR carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct Request {
    pub(super) owner: Owner,
    address: Address,
    /// The beats less one, if the address is unmapped: then the interface has to count them. Otherwise 0.
    pub(super) refused_len: u8,
    burst: Opaque<Burst>,
}

/// What the channel W carries, on a bus of so many `BYTES`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct WriteBeat<const BYTES: usize> {
    /// The highest byte first, here and in the strobes.
    data: Opaque<[u8; BYTES]>,
    strobes: Opaque<[bool; BYTES]>,
    is_last: bool,
}

/// What the channel B carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct WriteResponse {
    pub(super) owner: Owner,
    status: Opaque<Status>,
}

/// What the channel R carries, on a bus of so many `BYTES`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct ReadBeat<const BYTES: usize> {
    pub(super) owner: Owner,
    data: Opaque<[u8; BYTES]>,
    status: Opaque<Status>,
    is_last: bool,
}

fn reversed<T, const BYTES: usize>(mut lanes: [T; BYTES]) -> [T; BYTES] {
    lanes.reverse();
    lanes
}

impl Burst {
    /// An incrementing burst of so many `beats`, each of so many `bytes`.
    ///
    /// # Panics
    /// If the beats are not from 1 to 256, or the bytes no power of two up to 128.
    #[track_caller]
    pub fn new(beats: usize, bytes: usize) -> Self {
        assert!((1..=256).contains(&beats), "a burst has from 1 to 256 beats, not {beats}");
        assert!(
            bytes.is_power_of_two() && bytes <= 128,
            "a beat has a power of two up to 128 bytes, not {bytes}"
        );
        let kind = BurstKind::Incrementing;
        Self {
            len: (beats - 1) as u8,
            size: bytes.ilog2() as u8,
            kind,
            cache: 0,
            protection: 0,
            qos: 0,
        }
    }

    /// The same of another `kind`.
    pub fn with_kind(self, kind: BurstKind) -> Self {
        Self { kind, ..self }
    }

    /// The same with this `qos`, which is handed to the subordinate.
    ///
    /// # Panics
    /// If that is above 15.
    #[track_caller]
    pub fn with_qos(self, qos: u8) -> Self {
        assert!(qos < 16, "QoS is from 0 to 15, not {qos}");
        Self { qos, ..self }
    }

    /// How many beats it has.
    pub fn beats(&self) -> usize {
        usize::from(self.len) + 1
    }

    /// How many bytes a beat has.
    pub fn bytes(&self) -> usize {
        1 << self.size
    }

    /// How its addresses follow each other.
    pub fn kind(&self) -> BurstKind {
        self.kind
    }

    /// Its quality of service.
    pub fn qos(&self) -> u8 {
        self.qos
    }
}

impl Request {
    /// A request with this `id`.
    pub fn new(id: u16, address: Address, burst: Burst) -> Self {
        Self {
            owner: Owner { manager: 0, is_odd: id % 2 == 1, id: Opaque::new(id) },
            address,
            refused_len: if address.region().is_none() { burst.len } else { 0 },
            burst: Opaque::new(burst),
        }
    }

    /// Its first address.
    pub fn address(&self) -> Address {
        self.address
    }

    /// Its length and kind.
    pub fn burst(&self) -> Burst {
        self.burst.into_inner()
    }

    /// The address of the beat with this `number`, from 0.
    pub fn address_of_beat(&self, number: usize) -> u64 {
        let burst = self.burst();
        let first = self.address.value();
        let bytes = burst.bytes() as u64;
        let next = (first - first % bytes).wrapping_add(number as u64 * bytes);
        let whole = bytes * burst.beats() as u64;
        match burst.kind {
            _ if number == 0 => first,
            BurstKind::Fixed => first,
            BurstKind::Incrementing => next,
            BurstKind::Wrapping => first - first % whole + next % whole,
        }
    }

    /// The response to it, if it is a write.
    pub fn write_response(&self, status: Status) -> WriteResponse {
        WriteResponse { owner: self.owner, status: Opaque::new(status) }
    }

    /// A beat of the response to it, if it is a read. Byte 0 of the `data` is that of the lowest address.
    pub fn read_beat<const BYTES: usize>(
        &self,
        data: [u8; BYTES],
        status: Status,
        is_last: bool,
    ) -> ReadBeat<BYTES> {
        ReadBeat {
            owner: self.owner,
            data: Opaque::new(reversed(data)),
            status: Opaque::new(status),
            is_last,
        }
    }

    pub(super) fn of_manager(&self, node: usize) -> Self {
        let manager = node.try_into().expect("a manager's node is below 256");
        Self { owner: Owner { manager, ..self.owner }, ..*self }
    }

    pub(super) fn with_refused_len(&self, refused_len: u8) -> Self {
        Self { refused_len, ..*self }
    }
}

impl<const BYTES: usize> WriteBeat<BYTES> {
    /// Byte 0 of the `data` is that of the lowest address. Only those whose strobes are set are written.
    pub fn new(data: [u8; BYTES], strobes: [bool; BYTES], is_last: bool) -> Self {
        Self { data: Opaque::new(reversed(data)), strobes: Opaque::new(reversed(strobes)), is_last }
    }

    /// Which bytes are to be written.
    pub fn strobes(&self) -> [bool; BYTES] {
        reversed(self.strobes.into_inner())
    }
}

macro_rules! owned {
    ($([$($generics:tt)*] $name:ty;)*) => {$(
        impl<$($generics)*> $name {
            /// Its ID.
            pub fn id(&self) -> u16 {
                self.owner.id.into_inner()
            }

            /// The node of its manager, once it has passed that one's interface.
            pub fn manager(&self) -> usize {
                self.owner.manager.into()
            }
        }
    )*};
}
owned! { [] Request; [] WriteResponse; [const BYTES: usize] ReadBeat<BYTES>; }

macro_rules! beats {
    ($($name:ident)*) => {$(
        impl<const BYTES: usize> $name<BYTES> {
            /// Its bytes, that of the lowest address first.
            pub fn data(&self) -> [u8; BYTES] {
                reversed(self.data.into_inner())
            }

            /// Whether it ends its burst.
            pub fn is_last(&self) -> bool {
                self.is_last
            }
        }
    )*};
}
beats!(WriteBeat ReadBeat);

impl WriteResponse {
    /// How the write has gone.
    pub fn status(&self) -> Status {
        self.status.into_inner()
    }
}

impl<const BYTES: usize> ReadBeat<BYTES> {
    /// How this beat has gone.
    pub fn status(&self) -> Status {
        self.status.into_inner()
    }
}
