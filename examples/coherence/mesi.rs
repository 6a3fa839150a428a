//! A MESI protocol for two lines, with four caches and a home for each line on a 3×2 mesh.
//!
//! A home serves one request at a time: it snoops the other copies one by one, sends the data, and
//! waits for the cache to acknowledge that.

use xmas_runtime::{
    Bits, Oracle, Step,
    fabrics::{Flit, Order},
    xmas_network,
};

const LINES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
pub enum Op {
    // From a processor to its cache.
    Load,
    Store,
    Evict,
    // Requests to a home.
    Share,
    Own,
    WriteBack,
    // Snoops from a home.
    Downgrade,
    Invalidate,
    // Responses to a home.
    Snooped,
    Ack,
    // A home's answers.
    SharedData,
    UniqueData,
    Written,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
pub struct Message {
    op: Op,
    #[bits(2)]
    cache: usize,
    #[bits(1)]
    line: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
pub enum Line {
    Invalid,
    Shared,
    Exclusive,
    Modified,
    Fetching,
    Writing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Bits)]
pub struct Home {
    /// A bit for each cache that may have a copy.
    copies: u8,
    is_unique: bool,
    awaits: Option<Op>,
}

/// A mistake that a designer might make.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// A home goes on at once, so its next snoop can overtake its data.
    Hasty,
    /// A cache lets snoops wait while it writes a line back.
    #[allow(dead_code, reason = "to try out")]
    Deaf,
}

pub type Lines = [Line; LINES];
type Packet = Flit<Message>;

/// Whether a cache that may write a line is the only one with a copy of it.
pub fn has_one_writer(caches: &[&Lines]) -> bool {
    (0..LINES).all(|line| {
        let count =
            |states: &[Line]| caches.iter().filter(|lines| states.contains(&lines[line])).count();
        let writers = count(&[Line::Exclusive, Line::Modified]);
        writers == 0 || writers + count(&[Line::Shared]) == 1
    })
}

fn processor(oracle: &mut Oracle, cache: usize) -> Option<Packet> {
    let op = oracle.pick(&[None, Some(Op::Load), Some(Op::Store), Some(Op::Evict)])?;
    Some(Flit::new(cache, Message { op, cache, line: oracle.below(LINES) }))
}

/// Output 0 is for requests, and 1 for responses.
fn cache_step(lines: &Lines, message: Message, flaw: Option<Flaw>) -> Step<Lines, Packet> {
    use Line::{Exclusive, Fetching, Invalid, Modified, Shared, Writing};

    let (next, sent) = match (lines[message.line], message.op) {
        (Invalid, Op::Load) => (Fetching, Some((0, Op::Share))),
        (Invalid | Shared, Op::Store) => (Fetching, Some((0, Op::Own))),
        (Exclusive, Op::Store) => (Modified, None),
        (Shared | Exclusive, Op::Evict) => (Invalid, None),
        (Modified, Op::Evict) => (Writing, Some((0, Op::WriteBack))),
        (same, Op::Load | Op::Store | Op::Evict) => (same, None),
        (Writing, Op::Downgrade | Op::Invalidate) if flaw == Some(Flaw::Deaf) => {
            return Step::wait();
        }
        (Exclusive | Modified, Op::Downgrade) => (Shared, Some((1, Op::Snooped))),
        (Shared | Exclusive | Modified, Op::Invalidate) => (Invalid, Some((1, Op::Snooped))),
        (same, Op::Downgrade | Op::Invalidate) => (same, Some((1, Op::Snooped))),
        (Fetching, Op::SharedData) => (Shared, Some((1, Op::Ack))),
        (Fetching, Op::UniqueData) => (Exclusive, Some((1, Op::Ack))),
        (Writing, Op::Written) => (Invalid, Some((1, Op::Ack))),
        _ => return Step::wait(),
    };
    let mut lines = *lines;
    lines[message.line] = next;
    match sent {
        Some((output, op)) => Step::to(lines)
            .send(output, Flit::new(CACHES + message.line, Message { op, ..message })),
        None => Step::to(lines),
    }
}

/// Output 0 is for snoops, and 1 for answers. A request stays until its snoops are done.
fn home_step(home: Home, message: Message, flaw: Option<Flaw>) -> Step<Home, Packet> {
    let is_hasty = flaw == Some(Flaw::Hasty);
    let asker = 1 << message.cache;
    let others = home.copies & !asker;
    let other = others.trailing_zeros() as usize;
    let to = |cache, op| Flit::new(cache, Message { op, cache, ..message });
    let snoop = |home, op| {
        Step::to(Home { awaits: Some(Op::Snooped), ..home }).send(0, to(other, op)).keep()
    };
    let answer = |copies, is_unique, op| {
        Step::to(Home { copies, is_unique, awaits: (!is_hasty).then_some(Op::Ack) })
            .send(1, to(message.cache, op))
    };
    match message.op {
        op if home.awaits == Some(op) => Step::to(Home { awaits: None, ..home }),
        Op::Ack if is_hasty => Step::to(home),
        _ if home.awaits.is_some() => Step::wait(),
        Op::WriteBack => answer(others, home.is_unique && others != 0, Op::Written),
        Op::Share | Op::Own if others == 0 => answer(asker, true, Op::UniqueData),
        Op::Share if home.is_unique => snoop(Home { is_unique: false, ..home }, Op::Downgrade),
        Op::Share => answer(others | asker, false, Op::SharedData),
        Op::Own => snoop(Home { copies: home.copies & !(1 << other), ..home }, Op::Invalidate),
        _ => Step::wait(),
    }
}

xmas_network! {
    use xmas_runtime::fabrics::Mesh;

    const CACHES: usize = 4;

    // The virtual channels.
    const REQUEST: usize = 0;
    const RESPONSE: usize = 1;
    const SNOOP: usize = 2;
    const ANSWER: usize = 3;

    pub network Chip(flaw: Option<Flaw>) {
        mesh = Mesh::<Message, 3, 2, 4, 2>(Order::Xy, 1);
        for n in 0..6 {
            let (sends, hears) = if n < CACHES { (REQUEST, SNOOP) } else { (SNOOP, REQUEST) };
            if n < CACHES {
                cache[n] = machine(3, 2, state: Lines = [Line::Invalid; LINES], |lines, _, flit| cache_step(lines, *flit.payload(), flaw));
                processor[n] = source::<Packet>(|oracle| processor(oracle, n), patient = true);
                processor[n] -> cache[n].i[0];
                mesh.tx[n][SNOOP] -> cache[n].i[1];
                mesh.tx[n][ANSWER] -> cache[n].i[2];
                cache[n].o[0] -> queue(1) -> mesh.rx[n][REQUEST];
                cache[n].o[1] -> queue(1) -> mesh.rx[n][RESPONSE];
            } else {
                home[n] = machine(2, 2, state: Home = Home::default(), |&home, _, flit| home_step(home, *flit.payload(), flaw));
                mesh.tx[n][REQUEST] -> home[n].i[0];
                mesh.tx[n][RESPONSE] -> home[n].i[1];
                home[n].o[0] -> queue(1) -> mesh.rx[n][SNOOP];
                home[n].o[1] -> queue(1) -> mesh.rx[n][ANSWER];
            }
            for k in 0..2 {
                mesh.tx[n][sends + k] -> sink();
                source::<Packet>(|_| None) -> mesh.rx[n][hears + k];
            }
        }
    }
}
