//! A manager that makes traffic and checks its data, and a memory.

use std::{collections::HashMap, ops::RangeInclusive};

use super::{Burst, ReadBeat, Request, Status, WriteBeat, WriteResponse};
use crate::{Error, Oracle, fabrics::AddressMap};

/// No burst of AXI crosses a multiple of this.
const PAGE: u64 = 4_096;

/// What a [`Tester`] asks for. At first it reads and writes a tenth of a beat in each cycle, in bursts of four.
#[derive(Clone, Debug)]
#[must_use]
pub struct Workload {
    map: AddressMap,
    /// The numbers of the pages that it uses, in each of its regions.
    pages: Vec<RangeInclusive<u64>>,
    reads: f64,
    writes: f64,
    beats: usize,
}

impl Workload {
    /// Bursts to any of these `regions` of `map`, each as likely. They go to the first 16 pages of 4 KiB, so
    /// that reads soon meet what has been written.
    ///
    /// # Errors
    /// If there is no region, or one is not in the map or has no whole page.
    pub fn new(map: &AddressMap, regions: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let pages = |number: usize| {
            let region = map.regions().get(number);
            let pages = region.and_then(|region| {
                let first = region.start().div_ceil(PAGE);
                let last = region.end().checked_sub(PAGE - 1)? / PAGE;
                (first <= last).then(|| first..=last.min(first + 15))
            });
            pages.ok_or_else(|| {
                Error::new(format!("the map has no region {number} with a whole page of 4 KiB"))
            })
        };
        let pages = regions.into_iter().map(pages).collect::<Result<Vec<_>, _>>()?;
        if pages.is_empty() {
            return Err(Error::new("a workload needs a region".into()));
        }
        Ok(Self { map: map.clone(), pages, reads: 0.1, writes: 0.1, beats: 4 })
    }

    /// Sets the beats that it would read in a cycle, and those that it would write, if nothing held it up.
    ///
    /// # Panics
    /// If one is negative or not finite.
    #[track_caller]
    pub fn loads(self, reads: f64, writes: f64) -> Self {
        assert!(
            [reads, writes].iter().all(|load| (0.0..f64::INFINITY).contains(load)),
            "loads are from 0 up, not {reads} and {writes}"
        );
        Self { reads, writes, ..self }
    }

    /// Sets the beats of a burst.
    ///
    /// # Panics
    /// If they are not from 1 to 256.
    #[track_caller]
    pub fn beats(self, beats: usize) -> Self {
        Self { beats: Burst::new(beats, 1).beats(), ..self }
    }

    #[inline]
    fn next(&self, load: f64, bytes: usize, oracle: &mut Oracle<'_>) -> Option<Request> {
        oracle.chance((load / self.beats as f64).min(1.0)).then(|| self.request(bytes, oracle))
    }

    fn request(&self, bytes: usize, oracle: &mut Oracle<'_>) -> Request {
        let size = (self.beats * bytes) as u64;
        assert!(
            size <= PAGE,
            "a burst has at most 4 KiB, not {} beats of {bytes} bytes",
            self.beats
        );
        let pages = &self.pages[oracle.below(self.pages.len())];
        let page = pages.start() + oracle.below(pages.end() - pages.start() + 1);
        let address = self.map.decode(page * PAGE + oracle.below(PAGE / size) * size);
        Request::new(oracle.below(2), address, Burst::new(self.beats, bytes))
    }
}

/// What every tester writes at `address`. It is never all zeros.
fn pattern<const BYTES: usize>(address: u64) -> [u8; BYTES] {
    let mixed = (address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 8 | 1).to_le_bytes();
    std::array::from_fn(|lane| mixed[lane % 8])
}

fn checked<const BYTES: usize>(
    beat: &ReadBeat<BYTES>,
    &(address, is_last): &(u64, bool),
) -> ReadBeat<BYTES> {
    let is_right = beat.data() == pattern(address) || beat.data() == [0; BYTES];
    assert!(
        is_right && beat.is_last() == is_last && beat.status() == Status::Okay,
        "the read of {address:#x} is answered with {beat:?}"
    );
    *beat
}

/// One beat at a memory: its request, its number, and what it writes.
type Access<const BYTES: usize> = (Request, usize, Option<WriteBeat<BYTES>>);

/// The words of a memory that have been written, by their numbers.
type WrittenWords<const BYTES: usize> = HashMap<u64, [u8; BYTES]>;

fn word<const BYTES: usize>((request, number, _): &Access<BYTES>) -> u64 {
    request.address_of_beat(*number) / BYTES as u64
}

/// The access, with the word that it finds.
fn fetch<const BYTES: usize>(
    words: &WrittenWords<BYTES>,
    access: &Access<BYTES>,
) -> (Access<BYTES>, [u8; BYTES]) {
    let found = if access.2.is_none() { words.get(&word(access)) } else { None };
    (*access, found.copied().unwrap_or([0; BYTES]))
}

fn store<const BYTES: usize>(words: &mut WrittenWords<BYTES>, access: &Access<BYTES>) {
    let (request, number, Some(beat)) = access else { return };
    let beats = request.burst().beats();
    assert!(
        beat.is_last() == (number + 1 == beats),
        "beat {number} of a write of {beats} is {beat:?}"
    );
    let bytes = words.entry(word(access)).or_insert([0; BYTES]);
    for ((byte, new), is_written) in bytes.iter_mut().zip(beat.data()).zip(beat.strobes()) {
        *byte = if is_written { new } else { *byte };
    }
}

crate::xmas_network! {
    use crate::blocks::{Delay, Serialiser};

    /// `Tester::<BYTES>(workload)` is a manager that reads and writes with the IDs 0 and 1. It panics unless each
    /// beat that it reads is unwritten, or what testers write at that address.
    ///
    /// In the statistics, a burst's latency is that of the flow from its source `reads` to its sink `read`, or
    /// from `writes` to `written`.
    pub block Tester<const BYTES: usize>(workload: &Workload) {
        output aw: Request;
        output w: WriteBeat<BYTES>;
        input b: WriteResponse;
        output ar: Request;
        input r: ReadBeat<BYTES>;

        writes = source::<Request>(|oracle| workload.next(workload.writes, BYTES, oracle));
        split = fork();
        written = sink(take = |response: WriteResponse| assert_eq!(response.status(), Status::Okay));
        writes -> split.a -> aw;
        split.b -> queue(2) -> Serialiser::<Request, WriteBeat<BYTES>>(
            |request| request.burst().beats(),
            |request, n| WriteBeat::new(pattern(request.address_of_beat(n)), [true; BYTES], n + 1 == request.burst().beats()),
        ) -> w;
        b -> written;

        reads = source::<Request>(|oracle| workload.next(workload.reads, BYTES, oracle));
        note = fork();
        sort_requests = switch(2, |request: &Request| request.id().into());
        sort_beats = switch(2, |beat: &ReadBeat<BYTES>| beat.id().into());
        gather = merge(2);
        read = sink();
        reads -> note.a -> ar;
        note.b -> queue(2) -> sort_requests;
        r -> sort_beats;
        for id in 0..2 {
            check[id] = join(|beat: &ReadBeat<BYTES>, expected: &(u64, bool)| -> ReadBeat<BYTES> { checked(beat, expected) });
            sort_requests.o[id] -> queue(16) -> Serialiser::<Request, (u64, bool)>(
                |request| request.burst().beats(),
                |request, n| (request.address_of_beat(n), n + 1 == request.burst().beats()),
            ) -> check[id].b;
            sort_beats.o[id] -> check[id].a -> gather.i[id];
        }
        gather -> filter(|beat: &ReadBeat<BYTES>| beat.is_last()) -> read;
    }

    /// `Memory::<BYTES>(latency, rate)` is a subordinate that begins as zeros. It has one port, which serves
    /// `rate` beats in a cycle in the mean, at most 1. Each response waits for `latency` cycles.
    pub block Memory<const BYTES: usize>(latency: usize, rate: f64) {
        input aw: Request;
        input w: WriteBeat<BYTES>;
        output b: WriteResponse;
        input ar: Request;
        output r: ReadBeat<BYTES>;

        pair = join(|&(request, n): &(Request, usize), beat: &WriteBeat<BYTES>| -> Access<BYTES> { (request, n, Some(*beat)) });
        port = merge();
        cells = function(
            state: WrittenWords<BYTES> = WrittenWords::new(),
            |words, access: &Access<BYTES>| -> (Access<BYTES>, [u8; BYTES]) { fetch(words, access) },
            update = |words, access: &Access<BYTES>| store(words, access),
        );
        is_a_read = switch(|((_, _, written), _): &(Access<BYTES>, [u8; BYTES])| written.is_none());

        aw -> Serialiser::<Request, (Request, usize)>(|request| request.burst().beats(), |request, n| (*request, n)) -> pair.a -> port.a;
        w -> queue(2) -> pair.b;
        ar -> queue(8, latency = latency)
            -> Serialiser::<Request, Access<BYTES>>(|request| request.burst().beats(), |request, n| (*request, n, None)) -> port.b;
        port -> Delay::<Access<BYTES>>(rate) -> cells -> is_a_read;
        is_a_read.a -> function(|&((request, n, _), data): &(Access<BYTES>, [u8; BYTES])| -> ReadBeat<BYTES> {
            request.read_beat(data, Status::Okay, n + 1 == request.burst().beats())
        }) -> r;
        is_a_read.b -> filter(|((request, n, _), _): &(Access<BYTES>, [u8; BYTES])| n + 1 == request.burst().beats())
            -> function(|((request, ..), _): &(Access<BYTES>, [u8; BYTES])| -> WriteResponse { request.write_response(Status::Okay) })
            -> queue(8, latency = latency) -> b;
    }
}
