//! Where AXI's channels meet a fabric.

use super::{ReadBeat, Request, Status, WriteBeat, WriteResponse};
use crate::{Step, fabrics::Flit};

/// What a flit carries between AXI's interfaces, on a bus of so many `BYTES`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
#[non_exhaustive]
pub enum Payload<const BYTES: usize> {
    /// The head of a write's worm.
    Aw(Request),
    /// The rest of that worm.
    W(WriteBeat<BYTES>),
    /// A read.
    Ar(Request),
    /// The response to a write.
    B(WriteResponse),
    /// A beat of the response to a read.
    R(ReadBeat<BYTES>),
}

/// What a worm is doing: there is none, or it goes to this region or to none.
type Packing = Option<Option<u8>>;

/// The region of a lane's open requests, and their number.
type Open = (Option<u8>, u8);

fn region(request: &Request) -> Option<u8> {
    request.address().region().map(|region| region as u8)
}

fn flit<const BYTES: usize>(
    target: usize,
    is_last: bool,
    packet: Payload<BYTES>,
) -> Flit<Payload<BYTES>> {
    Flit::part(target, is_last, packet).needing_order()
}

/// A request may pass if those that are open go the same way. `None` says that one has been answered.
fn admit(
    &(way, count): &Open,
    event: &Option<Request>,
    most: usize,
) -> Step<Open, Option<Request>> {
    match event {
        Some(request) if count == 0 || way == region(request) && usize::from(count) < most => {
            Step::to((region(request), count + 1)).send(0, *event)
        }
        None if count > 0 => Step::to((way.filter(|_| count > 1), count - 1)),
        _ => Step::wait(),
    }
}

/// Makes a worm of a write on output 0. Of one that is refused, output 1 gets the address and 2 the last beat.
fn pack<const BYTES: usize>(
    packing: Packing,
    packet: Payload<BYTES>,
    node_of: impl Fn(usize) -> usize,
) -> Step<Packing, Flit<Payload<BYTES>>> {
    let (way, is_last) = match (packing, packet) {
        (None, Payload::Aw(request)) => (region(&request), false),
        (Some(way), Payload::W(beat)) => (way, beat.is_last()),
        _ => return Step::wait(),
    };
    let step = Step::to((!is_last).then_some(way));
    match way {
        Some(region) => step.send(0, flit(node_of(region.into()), is_last, packet)),
        None if packing.is_none() => step.send(1, Flit::new(0, packet)),
        None if is_last => step.send(2, Flit::new(0, packet)),
        None => step,
    }
}

macro_rules! payload {
    ($flit:expr, $channel:ident) => {
        match *$flit.payload() {
            Payload::$channel(inner) => inner,
            _ => unreachable!("it has been sorted by its channel"),
        }
    };
}

crate::xmas_network! {
    use super::super::SingleRouter;

    /// Keeps the open requests of each lane at one subordinate, whose responses then come in order.
    block Ordering<const OPEN: usize> {
        input rx: Request;
        output tx: Request;
        /// The lane of each request that has been answered.
        input answered: bool;

        sort = switch(2, |request: &Request| request.owner.is_odd.into());
        sort_answers = switch(2, |is_odd: &bool| (*is_odd).into());
        gather = merge(2);
        rx -> sort;
        answered -> queue(2) -> sort_answers;
        for lane in 0..2 {
            gate[lane] = machine(2, 1, state: Open = (None, 0), |open, _, event: &Option<Request>| admit(open, event, OPEN));
            sort.o[lane] -> function(|request: &Request| -> Option<Request> { Some(*request) }) -> gate[lane].i[0];
            sort_answers.o[lane] -> function(|_: &bool| -> Option<Request> { None }) -> gate[lane].i[1];
            gate[lane] -> function(|event: &Option<Request>| -> Request { event.expect("only requests pass") }) -> queue(2) -> gather.i[lane];
        }
        gather -> tx;
    }

    /// Answers each read with as many beats of `DECERR` as it asks for. One at a time goes round and counts down.
    block Refusal<const BYTES: usize> {
        input rx: Request;
        output tx: ReadBeat<BYTES>;

        free = queue(1, initial = [()], patient = true);
        begin = join();
        again = merge();
        count = fork();
        ends = switch(|request: &Request| request.refused_len == 0);
        rx -> begin.a -> again.a -> queue(2) -> count;
        count.a -> function(|request: &Request| -> ReadBeat<BYTES> {
            request.read_beat([0; BYTES], Status::DecodeError, request.refused_len == 0)
        }) -> queue(2) -> tx;
        count.b -> queue(1) -> ends;
        ends.a -> function(|_: &Request| -> () {}) -> free -> begin.b;
        ends.b -> function(|request: &Request| request.with_refused_len(request.refused_len - 1)) -> again.b;
    }

    /// `ManagerInterface::<BYTES, OPEN>(node, node_of)` joins a manager to the node `node` of a fabric. The
    /// subordinate of a region is at the node `node_of(region)`, and an address in none gets `DECERR`.
    ///
    /// Lead `requests` into the fabric on one class of channels, and `responses` out of it on another. The
    /// even IDs may have `OPEN` writes and as many reads open at one subordinate, and so may the odd ones.
    pub block ManagerInterface<const BYTES: usize, const OPEN: usize = 4>(node: usize, node_of: impl Fn(usize) -> usize) {
        input aw: Request;
        input w: WriteBeat<BYTES>;
        output b: WriteResponse;
        input ar: Request;
        output r: ReadBeat<BYTES>;
        output requests: Flit<Payload<BYTES>>;
        input responses: Flit<Payload<BYTES>>;

        share = merge(last = |flit: &Flit<Payload<BYTES>>| flit.is_last());
        sort = switch(|flit: &Flit<Payload<BYTES>>| matches!(flit.payload(), Payload::B(_)));
        share -> requests;
        responses -> sort;

        writes = Ordering::<OPEN>();
        worm = machine(2, 3, state: Packing = None, |&packing, _, packet: &Payload<BYTES>| -> Step<Packing, Flit<Payload<BYTES>>> {
            pack(packing, *packet, node_of)
        });
        refuse_write = join(|head: &Flit<Payload<BYTES>>, _: &Flit<Payload<BYTES>>| -> WriteResponse {
            payload!(head, Aw).write_response(Status::DecodeError)
        });
        written = merge();
        tell_written = fork();
        aw -> queue(2) -> function(|request: &Request| request.with_refused_len(0).of_manager(node)) -> writes.rx;
        writes.tx -> function(|request: &Request| -> Payload<BYTES> { Payload::Aw(*request) }) -> worm.i[0];
        w -> queue(2) -> function(|beat: &WriteBeat<BYTES>| -> Payload<BYTES> { Payload::W(*beat) }) -> worm.i[1];
        worm.o[0] -> queue(2) -> share.a;
        worm.o[1] -> queue(1) -> refuse_write.a -> written.b;
        worm.o[2] -> queue(1) -> refuse_write.b;
        sort.a -> function(|flit: &Flit<Payload<BYTES>>| -> WriteResponse { payload!(flit, B) }) -> written.a -> tell_written;
        tell_written.a -> queue(2) -> b;
        tell_written.b -> function(|response: &WriteResponse| -> bool { response.owner.is_odd }) -> writes.answered;

        reads = Ordering::<OPEN>();
        is_mapped = switch(|request: &Request| request.address().region().is_some());
        refuse_read = Refusal::<BYTES>();
        read = merge();
        tell_read = fork();
        ar -> queue(2) -> function(|request: &Request| request.of_manager(node)) -> reads.rx;
        reads.tx -> is_mapped;
        is_mapped.a -> function(|request: &Request| -> Flit<Payload<BYTES>> {
            flit(node_of(request.address().region().expect("it is mapped")), true, Payload::Ar(*request))
        }) -> share.b;
        is_mapped.b -> refuse_read -> read.b;
        sort.b -> function(|flit: &Flit<Payload<BYTES>>| -> ReadBeat<BYTES> { payload!(flit, R) }) -> read.a -> tell_read;
        tell_read.a -> queue(2) -> r;
        tell_read.b -> function(|beat: &ReadBeat<BYTES>| -> (bool, bool) { (beat.is_last(), beat.owner.is_odd) }) -> queue(2)
            -> filter(|&(is_last, _): &(bool, bool)| is_last) -> function(|&(_, is_odd): &(bool, bool)| -> bool { is_odd }) -> reads.answered;
    }

    /// `SubordinateInterface::<BYTES>()` joins a subordinate to a node of a fabric. It gets the beats of each
    /// write together, and in the order of their addresses.
    pub block SubordinateInterface<const BYTES: usize> {
        input requests: Flit<Payload<BYTES>>;
        output responses: Flit<Payload<BYTES>>;
        output aw: Request;
        output w: WriteBeat<BYTES>;
        input b: WriteResponse;
        output ar: Request;
        input r: ReadBeat<BYTES>;

        // These two change nothing. By them a proof knows that each address is followed by its beats.
        in_a_write = function(
            state: bool = false,
            |_, flit: &Flit<Payload<BYTES>>| *flit,
            update = |is_open, flit: &Flit<Payload<BYTES>>| *is_open = !flit.is_last(),
        );
        whole = merge(1, last = |flit: &Flit<Payload<BYTES>>| flit.is_last());

        sort = switch(3, |flit: &Flit<Payload<BYTES>>| match flit.payload() { Payload::Aw(_) => 0, Payload::W(_) => 1, _ => 2 });
        requests -> in_a_write -> whole -> sort;
        sort.o[0] -> function(|flit: &Flit<Payload<BYTES>>| -> Request { payload!(flit, Aw) }) -> queue(2) -> aw;
        sort.o[1] -> function(|flit: &Flit<Payload<BYTES>>| -> WriteBeat<BYTES> { payload!(flit, W) }) -> queue(2) -> w;
        sort.o[2] -> function(|flit: &Flit<Payload<BYTES>>| -> Request { payload!(flit, Ar) }) -> queue(2) -> ar;

        // Each beat of a read is a packet, so that a slow subordinate holds up no other.
        share = merge();
        b -> queue(2) -> function(|response: &WriteResponse| -> Flit<Payload<BYTES>> { flit(response.manager(), true, Payload::B(*response)) }) -> share.a;
        r -> queue(2) -> function(|beat: &ReadBeat<BYTES>| -> Flit<Payload<BYTES>> { flit(beat.manager(), true, Payload::R(*beat)) }) -> share.b;
        share -> responses;
    }

    /// `Interconnect::<BYTES, MANAGERS, SUBORDINATES, OPEN, FAVOURED>()` is an AXI crossbar. Subordinate `k` has
    /// region `k` of the address map. The managers take turns, but for the one that is `FAVOURED`.
    ///
    /// Manager `m` has the ports `aw[m]`, `w[m]`, `b[m]`, `ar[m]` and `r[m]`, and subordinate `k` has
    /// `sub_aw[k]` and so on.
    pub block Interconnect<
        const BYTES: usize,
        const MANAGERS: usize,
        const SUBORDINATES: usize,
        const OPEN: usize = 4,
        const FAVOURED: usize = { usize::MAX },
    > {
        input aw[MANAGERS]: Request;
        input w[MANAGERS]: WriteBeat<BYTES>;
        output b[MANAGERS]: WriteResponse;
        input ar[MANAGERS]: Request;
        output r[MANAGERS]: ReadBeat<BYTES>;
        output sub_aw[SUBORDINATES]: Request;
        output sub_w[SUBORDINATES]: WriteBeat<BYTES>;
        input sub_b[SUBORDINATES]: WriteResponse;
        output sub_ar[SUBORDINATES]: Request;
        input sub_r[SUBORDINATES]: ReadBeat<BYTES>;

        // One router for the requests and one for the responses, each with a port for manager `n` and subordinate `n`.
        let ports = MANAGERS.max(SUBORDINATES);
        router = SingleRouter::<Payload<BYTES>, { ports }, 1, FAVOURED>();
        back = SingleRouter::<Payload<BYTES>, { ports }, 1>();
        for n in 0..ports {
            if n < MANAGERS {
                manager[n] = ManagerInterface::<BYTES, OPEN>(n, |region| {
                    assert!(region < SUBORDINATES, "the address map has a region {region}, but the subordinates are 0..{SUBORDINATES}");
                    region
                });
                aw[n] -> manager[n].aw; w[n] -> manager[n].w; manager[n].b -> b[n];
                ar[n] -> manager[n].ar; manager[n].r -> r[n];
                manager[n].requests -> router.rx[n][0];
                back.tx[n][0] -> manager[n].responses;
            } else {
                _ -> router.rx[n][0];
                back.tx[n][0] -> _;
            }
            if n < SUBORDINATES {
                subordinate[n] = SubordinateInterface::<BYTES>();
                subordinate[n].aw -> sub_aw[n]; subordinate[n].w -> sub_w[n]; sub_b[n] -> subordinate[n].b;
                subordinate[n].ar -> sub_ar[n]; sub_r[n] -> subordinate[n].r;
                router.tx[n][0] -> subordinate[n].requests;
                subordinate[n].responses -> back.rx[n][0];
            } else {
                router.tx[n][0] -> _;
                _ -> back.rx[n][0];
            }
        }
    }
}
