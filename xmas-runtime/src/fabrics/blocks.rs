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
}
