//! Blocks that most fabrics need. Import them with a `use` inside the macro.
//!
//! ```
//! use xmas_runtime::{Network, xmas_network};
//!
//! xmas_network! {
//!     use xmas_runtime::blocks::{Crossbar, Delay};
//!
//!     network Sorter {
//!         input numbers: u8;
//!         output by_parity[2]: u8;
//!
//!         bar = Crossbar::<u8, 1, 2>(|number| usize::from(number % 2));
//!         numbers -> Delay::<u8>(0.5) -> bar;
//!         bar.tx[0] -> by_parity[0];
//!         bar.tx[1] -> by_parity[1];
//!     }
//! }
//!
//! let mut net = Sorter::new();
//! net.ports.numbers.extend([1, 2, 3]);
//! net.run_to_end(1_000);
//! assert!(net.ports.by_parity[1].drain().eq([1, 3]));
//! ```

use crate::Step;

crate::xmas_network! {
    /// `CreditCounter::<CREDITS>()` hands out tokens, but never has more than `CREDITS` of them
    /// out at once.
    ///
    /// | port | |
    /// |---|---|
    /// | `output issued: ()` | A credit for the sender. Lead it into a `patient` queue |
    /// | `input returned: ()` | A credit that the receiver is done with |
    ///
    /// The queue `outstanding` holds a token for each credit that is out.
    pub block CreditCounter<const CREDITS: usize> {
        output issued: ();
        input returned: ();

        tokens = source::<()>(|_| Some(()), patient = true);
        count = fork();
        outstanding = queue(CREDITS, patient = true);
        cancel = join();

        tokens -> count;
        count.a -> issued;
        count.b -> outstanding -> cancel.a;
        returned -> cancel.b;
        cancel -> sink();
    }

    /// `Delay::<T>(probability)` holds packets back for as long as its oracle likes, without
    /// storing them.
    ///
    /// It opens with `probability` in each cycle, and stays open until a packet has passed from
    /// `rx` to `tx`. That equals a fork whose second leg ends in a sink that is ready with this
    /// probability, but copies no packet.
    pub block Delay<T>(probability: f64) {
        input rx: T;
        output tx: T;

        open = source::<()>(|oracle| oracle.chance(probability).then_some(()), patient = true);
        gate = join();

        rx -> gate.a -> tx;
        open -> gate.b;
    }

    /// `Crossbar::<T, INPUTS, OUTPUTS>(route)` sends a packet from any `rx[i]` to
    /// `tx[route(&packet)]` in the same cycle.
    ///
    /// Each output has a round-robin arbiter. There are no queues.
    pub block Crossbar<T, const INPUTS: usize, const OUTPUTS: usize>(route: impl Fn(&T) -> usize) {
        input rx[INPUTS]: T;
        output tx[OUTPUTS]: T;

        for from in 0..INPUTS {
            if OUTPUTS > 1 {
                steer[from] = switch(OUTPUTS, route);
                rx[from] -> steer[from];
            }
        }
        for to in 0..OUTPUTS {
            if INPUTS > 1 {
                arbiter[to] = merge(INPUTS);
                arbiter[to] -> tx[to];
            }
            for from in 0..INPUTS {
                if INPUTS > 1 && OUTPUTS > 1 {
                    steer[from].o[to] -> arbiter[to].i[from];
                } else if INPUTS > 1 {
                    rx[from] -> arbiter[to].i[from];
                } else if OUTPUTS > 1 {
                    steer[from].o[to] -> tx[to];
                } else {
                    rx[from] -> tx[to];
                }
            }
        }
    }

    /// `TokenBucket::<T, BURST>(packets, cycles)` lets `packets` packets pass from `rx` to `tx` in
    /// every `cycles` cycles, and saves up for at most `BURST`. It begins full.
    pub block TokenBucket<T, const BURST: usize>(packets: u32, cycles: u32) {
        input rx: T;
        output tx: T;

        refill = source::<()>(state: u64 = 0, |earned, _| earn(earned, packets, cycles), patient = true);
        brim = adaptive(2, |_, _| true);
        bucket = queue(if BURST == 1 { 2 } else { BURST }, initial = [(); BURST], patient = true);
        spend = join();

        if BURST == 1 {
            // A full queue refuses even while it is read. So this one has a place to spare, and a
            // token only enters for one that has left, or is leaving.
            room = queue(1, bypass = true, patient = true);
            admit = join();
            leave = fork();
            brim.a -> admit.a -> bucket -> leave.a -> spend.b;
            leave.b -> room -> admit.b;
        } else {
            brim.a -> bucket -> spend.b;
        }
        refill -> brim;
        brim.b -> sink();
        rx -> spend.a -> tx;
    }

    /// `Serialiser::<P, F>(length, flit)` turns each packet on `rx` into `length(&packet)` flits on
    /// `tx`, one in a cycle. `flit(&packet, n)` makes flit `n`. A length of 0 is the way to drop a packet.
    pub block Serialiser<P, F>(length: impl Fn(&P) -> usize, flit: impl Fn(&P, usize) -> F) {
        input rx: P;
        output tx: F;

        cut = machine(1, 1, state: usize = 0, |&sent, _, packet| -> Step<usize, F> {
            match length(packet).saturating_sub(sent) {
                0 => Step::to(0),
                1 => Step::to(0).send(0, flit(packet, sent)),
                _ => Step::to(sent + 1).send(0, flit(packet, sent)).keep(),
            }
        });
        flits = queue(2);
        rx -> cut -> flits -> tx;
    }

    /// `Deserialiser::<F, P>(is_last, packet)` collects the flits on `rx` up to one that `is_last`,
    /// and sends `packet(&flits)` on `tx`.
    pub block Deserialiser<F, P>(is_last: impl Fn(&F) -> bool, packet: impl Fn(&[F]) -> P) {
        input rx: F;
        output tx: P;

        gather = machine(1, 1, state: Vec<F> = Vec::new(), |earlier, _, flit| -> Step<Vec<F>, P> {
            let flits = [&earlier[..], std::slice::from_ref(flit)].concat();
            if is_last(flit) { Step::to(Vec::new()).send(0, packet(&flits)) } else { Step::to(flits) }
        });
        packets = queue(2);
        rx -> gather -> packets -> tx;
    }

    /// `ReorderBuffer::<T, SLOTS>(number)` passes packets from `rx` to `tx` in the order of their
    /// numbers, which count from 0 and may wrap round at any multiple of `SLOTS`.
    ///
    /// The sender must have at most `SLOTS` packets out, as a [`CreditCounter`] ensures.
    pub block ReorderBuffer<T, const SLOTS: usize>(number: impl Fn(&T) -> usize) {
        input rx: T;
        output tx: T;

        place = switch(SLOTS, |packet| number(packet) % SLOTS);
        release = machine(SLOTS, 1, state: usize = 0, |&next, slot, packet: &T| -> Step<usize, T> {
            if slot == next { Step::to((next + 1) % SLOTS).send(0, packet.clone()) } else { Step::wait() }
        });
        ordered = queue(2);

        rx -> place;
        for n in 0..SLOTS {
            slot[n] = queue(1);
            place.o[n] -> slot[n] -> release.i[n];
        }
        release -> ordered -> tx;
    }

    /// `CreditSender::<T, VCS, CREDITS>()` shares one wire among virtual channels, and sends on each
    /// only while it has a credit. Its other end is a [`CreditReceiver`] with the same generics.
    ///
    /// | port | |
    /// |---|---|
    /// | `input rx[VCS]: T` | The packets of each channel |
    /// | `output tx: (usize, T)` | The wire: each packet with its channel |
    /// | `input credit: usize` | The channel of a credit that comes back |
    pub block CreditSender<T, const VCS: usize, const CREDITS: usize> {
        input rx[VCS]: T;
        input credit: usize;
        output tx: (usize, T);

        share = merge(VCS);
        sort = switch(VCS, |vc| *vc);
        share -> tx;
        credit -> sort;
        for vc in 0..VCS {
            credits[vc] = queue(CREDITS, initial = [(); CREDITS], patient = true);
            spend[vc] = join(|packet, _| -> (usize, T) { (vc, packet.clone()) });
            rx[vc] -> spend[vc].a -> share.i[vc];
            sort.o[vc] -> function(|_| -> () {}) -> credits[vc] -> spend[vc].b;
        }
    }

    /// `CreditReceiver::<T, VCS, CREDITS>()` has a buffer of `CREDITS` packets for each virtual
    /// channel, and returns a credit to its [`CreditSender`] for each packet that leaves one.
    ///
    /// | port | |
    /// |---|---|
    /// | `input rx: (usize, T)` | The wire, which it never blocks |
    /// | `output tx[VCS]: T` | The packets of each channel |
    /// | `output credit: usize` | The channel of a credit |
    pub block CreditReceiver<T, const VCS: usize, const CREDITS: usize> {
        input rx: (usize, T);
        output tx[VCS]: T;
        output credit: usize;

        sort = switch(VCS, |&(vc, _)| vc);
        share = merge(VCS);
        rx -> sort;
        share -> credit;
        for vc in 0..VCS {
            buffer[vc] = queue(CREDITS);
            leave[vc] = fork();
            owed[vc] = queue(CREDITS);
            sort.o[vc] -> function(|(_, packet)| -> T { packet.clone() }) -> buffer[vc] -> leave[vc];
            leave[vc].a -> function(|_| -> usize { vc }) -> owed[vc] -> share.i[vc];
            leave[vc].b -> tx[vc];
        }
    }
}

/// One cycle of a bucket's refill. It has `earned` so many parts of a token, which has `cycles`.
fn earn(earned: &mut u64, packets: u32, cycles: u32) -> Option<()> {
    assert!(
        packets <= cycles && cycles > 0,
        "a token bucket cannot pass {packets} packets in {cycles} cycles"
    );
    *earned += u64::from(packets);
    (*earned >= u64::from(cycles)).then(|| *earned -= u64::from(cycles))
}
