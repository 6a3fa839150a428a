//! An MSI protocol for one line: two caches, and a directory that serves one request at a time.

use xmas_runtime::{Step, xmas_network};

use self::Message::{Ack, Data, Downgrade, GetModified, GetShared, Invalidate, Load, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    // From a processor to its cache.
    Load,
    Store,
    // From the cache with this number to the directory: two requests, and a response.
    GetShared(usize),
    GetModified(usize),
    Ack,
    // From the directory to a cache.
    Data,
    Invalidate,
    Downgrade,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    Invalid,
    Shared,
    Modified,
    Loading,
    Storing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    /// Which caches have a copy.
    Shared([bool; 2]),
    Owned(usize),
    /// This request waits for the other cache's `Ack`.
    Busy(Message),
}

xmas_network! {
    const REQUEST: usize = 0;
    const RESPONSE: usize = 1;

    block Cache(me: usize) {
        input rx: Message;
        output tx[2]: Message;

        line = machine(2, 2, state: Line = Line::Invalid, |&line, _, message| match (line, message) {
            (Line::Invalid, Load) => Step::to(Line::Loading).send(REQUEST, GetShared(me)),
            (Line::Invalid | Line::Shared, Store) => Step::to(Line::Storing).send(REQUEST, GetModified(me)),
            (Line::Shared, Load) | (Line::Modified, Load | Store) => Step::to(line),
            (Line::Loading, Data) => Step::to(Line::Shared),
            (Line::Storing, Data) => Step::to(Line::Modified),
            (Line::Shared | Line::Modified, Invalidate) => Step::to(Line::Invalid).send(RESPONSE, Ack),
            (Line::Storing, Invalidate) => Step::to(line).send(RESPONSE, Ack),
            (Line::Modified, Downgrade) => Step::to(Line::Shared).send(RESPONSE, Ack),
            _ => Step::wait(),
        });
        processor = source::<Message>(|oracle| oracle.pick(&[None, Some(Load), Some(Store)]));

        processor -> line.i[0];
        rx -> line.i[1];
        for class in 0..2 {
            line.o[class] -> queue(1) -> tx[class];
        }
    }

    /// With two `QUEUES`, requests and responses each have their own way to the directory.
    block System<const QUEUES: usize> {
        directory = machine(QUEUES, 2, state: Home = Home::Shared([false; 2]), |&home, _, &message| {
            match (home, message) {
                (Home::Shared(copies), GetShared(c)) => {
                    Step::to(Home::Shared([copies[0] || c == 0, copies[1] || c == 1])).send(c, Data)
                }
                (Home::Shared(copies), GetModified(c)) if !copies[1 - c] => Step::to(Home::Owned(c)).send(c, Data),
                (Home::Shared(_) | Home::Owned(_), GetModified(c)) => Step::to(Home::Busy(message)).send(1 - c, Invalidate),
                (Home::Owned(owner), GetShared(_)) => Step::to(Home::Busy(message)).send(owner, Downgrade),
                (Home::Busy(GetShared(c)), Ack) => Step::to(Home::Shared([true; 2])).send(c, Data),
                (Home::Busy(GetModified(c)), Ack) => Step::to(Home::Owned(c)).send(c, Data),
                _ => Step::wait(),
            }
        });

        for q in 0..QUEUES {
            gather[q] = merge(4 / QUEUES);
            inbox[q] = queue(2);
            gather[q] -> inbox[q] -> directory.i[q];
        }
        for c in 0..2 {
            cache[c] = Cache(c);
            directory.o[c] -> queue(1) -> cache[c].rx;
            for class in 0..2 {
                cache[c].tx[class] -> gather[class % QUEUES].i[class / QUEUES * 2 + c];
            }
        }
    }

    pub network OneQueue {
        msi = System::<1>();
    }

    pub network TwoQueues {
        msi = System::<2>();
    }
}

/// Whether a cache that may write is the only one with a copy.
pub fn has_one_writer(wires: &xmas_runtime::Wires<'_>) -> bool {
    let line = |c: usize| wires.state::<Line>(&format!("msi.cache[{c}].line")).copied();
    (0..2).all(|c| {
        line(c) != Ok(Line::Modified)
            || matches!(line(1 - c), Ok(Line::Invalid | Line::Loading | Line::Storing))
    })
}
