//! Holds the `Eq` of packets against their `Debug`, since an `Eq` may ignore a field that a closure
//! reads.

use std::{
    fmt::Write,
    hash::{BuildHasher, Hash, Hasher},
    num::NonZeroU64,
};

use hashbrown::DefaultHashBuilder;

use super::codec::Sameness;
use crate::{engine::store::PacketType, error::shortened};

/// A sample is the first so many meetings of each packet, and then one in a prime number of them.
const FIRST_MEETINGS: u32 = 32;
const SAMPLING_INTERVAL: u32 = 251;
/// It has this many more if the packet's `Hash` leaves some of it out. Those are all that a source
/// makes in the first states.
const SUSPECT_MEETINGS: u32 = 100_000;

pub struct Texts<T> {
    ty: PacketType<T>,
    sameness: Sameness,
    hasher: DefaultHashBuilder,
    scratch: String,
    /// For each number.
    known: Vec<SeenValue>,
    /// How many more meetings are compared because a packet is suspect.
    suspect_meetings: u32,
    pub lookalikes: Option<[String; 2]>,
}

struct SeenValue {
    /// A hash of its text, once that was needed.
    digest: Option<NonZeroU64>,
    /// How often an equal packet has come.
    meetings: u32,
    is_suspect: bool,
}

impl<T: Hash> Texts<T> {
    pub fn new(ty: PacketType<T>, sameness: Sameness) -> Self {
        Self {
            ty,
            sameness,
            hasher: DefaultHashBuilder::default(),
            scratch: String::new(),
            known: Vec::new(),
            suspect_meetings: SUSPECT_MEETINGS,
            lookalikes: None,
        }
    }

    pub fn print(&self, packet: &T) -> String {
        format!("{:?}", self.ty.erase(packet))
    }

    fn digest(&mut self, packet: &T) -> NonZeroU64 {
        self.scratch.clear();
        let _ = write!(self.scratch, "{:?}", self.ty.erase(packet));
        NonZeroU64::MIN | self.hasher.hash_one(&self.scratch)
    }

    /// What tells `packet` from equal ones, if they are to be told apart.
    #[inline]
    pub fn key(&mut self, packet: &T) -> Option<NonZeroU64> {
        (self.sameness == Sameness::ByText).then(|| self.digest(packet))
    }

    /// Notes the packet with the next number.
    pub fn add(&mut self, packet: &T) {
        let mut hashed = Hashed(0);
        packet.hash(&mut hashed);
        let is_suspect = std::mem::needs_drop::<T>() || hashed.0 < size_of::<T>();
        self.known.push(SeenValue { digest: None, meetings: 0, is_suspect });
    }

    /// `new` has got the `number` of `old`, which it equals.
    #[inline]
    pub fn compare(&mut self, number: u32, old: &T, new: &T) {
        let known = &mut self.known[number as usize];
        known.meetings = known.meetings.wrapping_add(1);
        let is_due = match self.sameness {
            Sameness::Sampled if known.is_suspect && self.suspect_meetings > 0 => {
                self.suspect_meetings -= 1;
                true
            }
            Sameness::Sampled => {
                known.meetings < FIRST_MEETINGS || known.meetings.is_multiple_of(SAMPLING_INTERVAL)
            }
            #[cfg(feature = "prove")]
            Sameness::Checked => true,
            Sameness::ByText => false,
        };
        if is_due && self.lookalikes.is_none() {
            self.compare_texts(number as usize, old, new);
        }
    }

    #[inline(never)]
    fn compare_texts(&mut self, number: usize, old: &T, new: &T) {
        let digest = self.known[number].digest.unwrap_or_else(|| self.digest(old));
        self.known[number].digest = Some(digest);
        if self.digest(new) != digest {
            self.lookalikes = Some(differing([&self.print(old), &self.print(new)]));
        }
    }
}

/// Short parts of two texts that show where they differ.
pub fn differing(texts: [&str; 2]) -> [String; 2] {
    let pairs = texts[0].chars().zip(texts[1].chars());
    let common = pairs.take_while(|(first, second)| first == second).count();
    texts.map(|text| match common.checked_sub(60) {
        None => shortened(text, 80),
        Some(_) => {
            format!("…{}", shortened(&String::from_iter(text.chars().skip(common - 30)), 80))
        }
    })
}

/// The least number of a value's bytes that its `Hash` has covered.
struct Hashed(usize);

impl Hasher for Hashed {
    fn write(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }

    /// This may be the length of an array.
    fn write_usize(&mut self, _: usize) {}

    /// This may be the discriminant of a small enum.
    fn write_isize(&mut self, _: isize) {
        self.0 += 1;
    }

    fn finish(&self) -> u64 {
        0
    }
}
