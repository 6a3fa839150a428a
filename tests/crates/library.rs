//! A crate of blocks, which calls the runtime `noc`.

pub use noc as simulator;

fn stamp(number: u32, packet: &impl std::fmt::Debug) -> String {
    format!("#{number}: {packet:?}")
}

noc::xmas_network! {
    use noc::blocks::Delay;

    /// The depth of a [`Stamper`]'s queue.
    pub const DEPTH: usize = 2;

    /// Numbers its packets.
    pub block Stamper<T>(first: u32) {
        input rx: T;
        output tx: String;

        number = function(
            state: u32 = first,
            |next, packet| -> String { stamp(*next, packet) },
            update = |next, _| *next += 1,
        );
        rx -> queue(DEPTH) -> Delay::<T>(0.5) -> number -> tx;
    }

    /// Stamps one packet.
    pub network Single(names: &[u8], unused: bool) {
        output tx: String;
        split = fork();
        arbiter = merge(policy = oracle, last = |_| true);
        route = switch(2, |packet| usize::from(*packet > 9));
        source::<u8>(|_| None) -> queue(2, initial = [names[0]], latency = 2, capacity = 1) -> split;
        split.a -> sink(ready = |oracle| oracle.chance(0.5));
        split.b -> route.a -> arbiter.a -> Stamper::<u8>(0) -> tx;
        route.b -> arbiter.b;
    }
}
