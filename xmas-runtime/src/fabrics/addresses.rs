//! Wide addresses, of which the analyses see only the region.

use std::ops::RangeInclusive;

use crate::{Error, Opaque};

/// The region of an address that is in none. Its bits are all set.
const UNMAPPED: u8 = 63;

/// An address that an [`AddressMap`] has decoded. Closures may steer by its region, so the tables of a
/// proof or an export have one row for each region.
///
/// In Verilog it has 6 bits of region, which are all set if there is none, and then 64 of address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct Address {
    #[cfg_attr(feature = "verilog", bits(6))]
    region: u8,
    bits: Opaque<u64>,
}

/// Ranges of addresses, each of which is a region. They are numbered from 0.
///
/// ```
/// use xmas_runtime::fabrics::AddressMap;
///
/// let map = AddressMap::new([0..=0xffff, 0x8000_0000..=0xffff_ffff])?;
/// assert_eq!(map.decode(0x9000_0000).region(), Some(1));
/// assert_eq!(map.decode(0x1_0000).region(), None);
/// assert!(AddressMap::new([0..=9, 9..=20]).is_err());
/// # Ok::<(), xmas_runtime::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AddressMap {
    regions: Vec<RangeInclusive<u64>>,
}

impl Address {
    /// The number of the region that it is in.
    #[inline]
    pub fn region(&self) -> Option<usize> {
        (self.region != UNMAPPED).then_some(self.region.into())
    }

    /// The address itself. This looks inside an [`Opaque`].
    #[inline]
    pub fn value(&self) -> u64 {
        self.bits.into_inner()
    }
}

impl AddressMap {
    /// A map of these `regions`.
    ///
    /// # Errors
    /// If one is empty, two overlap, or they are more than 63.
    pub fn new(regions: impl IntoIterator<Item = RangeInclusive<u64>>) -> Result<Self, Error> {
        let regions = Vec::from_iter(regions.into_iter().take(usize::from(UNMAPPED) + 1));
        if regions.len() > UNMAPPED.into() {
            return Err(Error::new(format!("an address map has at most {UNMAPPED} regions")));
        }
        for (number, own) in regions.iter().enumerate() {
            if own.is_empty() {
                return Err(Error::new(format!("region {number} is empty: {own:#x?}")));
            }
            let overlaps = |other: &RangeInclusive<u64>| {
                other.start() <= own.end() && own.start() <= other.end()
            };
            if let Some(earlier) = regions[..number].iter().position(overlaps) {
                let first = own.start().max(regions[earlier].start());
                return Err(Error::new(format!(
                    "regions {earlier} and {number} overlap at {first:#x}"
                )));
            }
        }
        Ok(Self { regions })
    }

    /// Its ranges.
    pub fn regions(&self) -> &[RangeInclusive<u64>] {
        &self.regions
    }

    /// `address`, with its region.
    #[inline]
    pub fn decode(&self, address: u64) -> Address {
        let region = self.regions.iter().position(|region| region.contains(&address));
        Address {
            region: region.map_or(UNMAPPED, |region| region as u8),
            bits: Opaque::new(address),
        }
    }

    /// An address in each region, and last one in none. To an analysis those are all that there are, so
    /// they are what a port [`offers`](crate::Search::offers).
    pub fn representatives(&self) -> impl Iterator<Item = Address> + Clone {
        let unmapped = Address { region: UNMAPPED, bits: Opaque::new(0) };
        self.regions.iter().map(|region| self.decode(*region.start())).chain([unmapped])
    }

    /// A Verilog function called `decode`, of comparators. It makes the bits of an [`Address`] of a 64-bit
    /// address, for the module around an exported design.
    #[cfg(feature = "verilog")]
    pub fn decoder(&self) -> String {
        let mut text = format!(
            "  function automatic [69:0] decode(input [63:0] address);\n    begin\n      decode = {{6'd{UNMAPPED}, address}};\n"
        );
        for (number, region) in self.regions.iter().enumerate() {
            // A linter objects to a comparison that is always true.
            let bounds = [(">=", *region.start(), 0), ("<=", *region.end(), u64::MAX)];
            let real = bounds.iter().filter(|(_, bound, limit)| bound != limit);
            let tests = Vec::from_iter(
                real.map(|(sign, bound, _)| format!("address {sign} 64'h{bound:x}")),
            );
            let condition = if tests.is_empty() { "1'b1".into() } else { tests.join(" && ") };
            text += &format!("      if ({condition}) decode[69:64] = 6'd{number};\n");
        }
        text + "    end\n  endfunction\n"
    }
}
