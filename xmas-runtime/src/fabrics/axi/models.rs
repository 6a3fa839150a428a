//! Managers and subordinates that may do anything, for proofs.

use super::{Burst, ReadBeat, Request, Status, WriteBeat, WriteResponse};
use crate::{Oracle, Search, fabrics::AddressMap};

/// Any request, with its number of beats.
fn any_request(
    map: &AddressMap,
    lengths: &[usize],
    oracle: &mut Oracle<'_>,
) -> Option<(Request, usize)> {
    if !oracle.chance(0.5) {
        return None;
    }
    let address = map.representatives().nth(oracle.below(map.regions().len() + 1))?;
    let beats = oracle.pick(lengths);
    Some((Request::new(oracle.below(2), address, Burst::new(beats, 1)), beats))
}

crate::xmas_network! {
    use crate::blocks::{Delay, Serialiser};

    /// `AnyManager::<BYTES>(map, lengths)` reads and writes at any time, with even and odd IDs, in each region
    /// of `map` and in none, and with bursts of any of these `lengths`. It stalls each channel as it likes.
    /// Its sinks `written` and `read` take the responses.
    pub block AnyManager<const BYTES: usize>(map: &AddressMap, lengths: &[usize]) {
        output aw: Request;
        output w: WriteBeat<BYTES>;
        input b: WriteResponse;
        output ar: Request;
        input r: ReadBeat<BYTES>;

        writes = source::<(Request, usize)>(|oracle| any_request(map, lengths, oracle));
        reads = source::<Request>(|oracle| Some(any_request(map, lengths, oracle)?.0));
        split = fork();
        written = sink(ready = |oracle| oracle.chance(0.5));
        read = sink(ready = |oracle| oracle.chance(0.5));
        writes -> split;
        split.a -> function(|write: &(Request, usize)| -> Request { write.0 }) -> queue(2) -> Delay::<Request>(0.5) -> aw;
        split.b -> function(|write: &(Request, usize)| -> usize { write.1 }) -> queue(2)
            -> Serialiser::<usize, WriteBeat<BYTES>>(|beats| *beats, |beats, n| WriteBeat::new([0; BYTES], [true; BYTES], n + 1 == *beats))
            -> Delay::<WriteBeat<BYTES>>(0.5) -> w;
        reads -> ar;
        b -> written;
        r -> read;
    }

    /// `AnySubordinate::<BYTES>(lengths)` answers a write when it has its address and its last beat, and a read
    /// with a burst of any of these `lengths`. It takes its time over each.
    pub block AnySubordinate<const BYTES: usize>(lengths: &[usize]) {
        input aw: Request;
        input w: WriteBeat<BYTES>;
        output b: WriteResponse;
        input ar: Request;
        output r: ReadBeat<BYTES>;

        finish = join(|request: &Request, _: &WriteBeat<BYTES>| -> WriteResponse { request.write_response(Status::Okay) });
        aw -> finish.a -> Delay::<WriteResponse>(0.5) -> b;
        w -> Delay::<WriteBeat<BYTES>>(0.5) -> filter(|beat: &WriteBeat<BYTES>| beat.is_last()) -> finish.b;

        length = source::<usize>(|oracle| oracle.chance(0.5).then(|| oracle.pick(lengths)), patient = true);
        begin = join(|request: &Request, beats: &usize| -> (Request, usize) { (*request, *beats) });
        length -> begin.b;
        ar -> begin.a -> queue(1)
            -> Serialiser::<(Request, usize), ReadBeat<BYTES>>(|read| read.1, |read, n| read.0.read_beat([0; BYTES], Status::Okay, n + 1 == read.1))
            -> Delay::<ReadBeat<BYTES>>(0.5) -> r;
    }
}

/// A search whose verdict says what [`AnyManager`]s and [`AnySubordinate`]s with these `lengths` take for granted.
pub fn assumptions<'a>(lengths: &[usize]) -> Search<'a> {
    let lengths = Vec::from_iter(lengths.iter().map(usize::to_string)).join(" or ");
    let mut search = Search::new();
    search.premises = vec![
        format!("each burst has {lengths} beats"),
        "a manager sends each write's address and all its beats, and takes each response, without waiting for any other".into(),
        "a subordinate answers each read, and each write whose address and beats it has, with the request's ID and without waiting for any other".into(),
    ];
    search
}
