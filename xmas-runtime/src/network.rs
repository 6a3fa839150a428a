//! The methods of every network.

use crate::{
    Deadlock, Error, Outcome, PortName, Probe, Search, Trace, Verdict, Verifiable, Wires,
    analyse::{refute::deadlock, tables::codec::Codecs, verify},
    engine::{Host, Parts, Running, View},
};

/// A network that [`xmas_network!`](crate::xmas_network) has made. Only the macro implements this.
///
/// A *path* names a component through the instances around it: `mesh.router[3].buffer[0]`.
pub trait Network: Clone + Parts {
    /// Starts the oracles' streams anew from `seed`. The default seed is 0.
    #[must_use]
    fn with_seed(mut self, seed: u64) -> Self {
        Running::of(&mut self).oracles().seed(seed);
        self
    }

    /// The number of cycles run so far, which is also the number of the coming one.
    fn cycle(&self) -> u64 {
        View::of(self).cycle()
    }

    /// Runs one cycle.
    fn step(&mut self) {
        self.run(1);
    }

    /// Runs `cycles` cycles. Those in which nothing can happen take no time.
    fn run(&mut self, cycles: u64) {
        Running::of(self).run(cycles);
    }

    /// Runs until `done` holds, but for at most `budget` cycles, and says whether it does.
    ///
    /// `done` is asked before the first cycle and after each.
    fn run_until(&mut self, budget: u64, mut done: impl FnMut(&Self) -> bool) -> bool {
        done(self)
            || (0..budget).any(|_| {
                self.step();
                done(self)
            })
    }

    /// Runs until every pushed packet has left, or they cannot move on, or for `budget` cycles.
    fn run_to_end(&mut self, budget: u64) -> Outcome {
        Running::of(self).run_to_end(budget)
    }

    /// Runs `cycles` cycles, and calls [`deadlock`](Self::deadlock) after each `interval` of them
    /// and at the end. A check costs as much as a few hundred cycles.
    ///
    /// # Errors
    /// Stops at the first deadlock that a check finds.
    ///
    /// # Panics
    /// If `interval` is 0.
    #[track_caller]
    fn run_checked(&mut self, cycles: u64, interval: u64) -> Result<(), Deadlock> {
        Running::of(self).run_checked(cycles, interval)
    }

    /// Runs `cycles` cycles, in which no packet that is not `patient` may grow older than `greatest_age`.
    /// That finds what [`deadlock`](Self::deadlock) cannot prove, such as a lost response or starvation.
    ///
    /// # Errors
    /// The oldest packet, with what it waits for. It looks four times in `greatest_age` cycles.
    ///
    /// # Panics
    /// If `greatest_age` is not from 1 to 2³¹.
    #[cfg(feature = "stats")]
    #[track_caller]
    fn run_within(&mut self, cycles: u64, greatest_age: u64) -> Result<(), crate::Overdue> {
        let statistics = crate::Statistics::new(self);
        Running::of(self).run_within(cycles, greatest_age, statistics)
    }

    /// Runs `cycles` cycles, and shows `probe` the wires of each. For statistics and waveforms, those
    /// in which nothing can happen take no time.
    fn watch(&mut self, cycles: u64, probe: &mut impl Probe) {
        Running::of(self).watch(cycles, probe);
    }

    /// Whether no packet is pending or under way but `patient` ones, and no source would make one.
    ///
    /// Nobody knows what a closure will answer, so a network with a source is never idle, unless that
    /// is `patient` or `|_| None`. What waits in an output port has left the network.
    fn is_idle(&self) -> bool {
        View::of(self).is_idle(self.__parts().1)
    }

    /// An output port that has packets, so that the host need not look at all.
    ///
    /// It names each port once, and again only after that has taken another packet.
    ///
    /// ```
    /// # use xmas_runtime::{Network, xmas_network};
    /// xmas_network! {
    ///     network Sorter {
    ///         input rx: usize;
    ///         output tx[100]: usize;
    ///         sort = switch(100, |number| *number);
    ///         rx -> sort;
    ///         for n in 0..100 { sort.o[n] -> tx[n]; }
    ///     }
    /// }
    ///
    /// let mut net = Sorter::new();
    /// net.ports.rx.push(42);
    /// net.step();
    /// while let Some(port) = net.next_output() {
    ///     assert!(net.ports.tx[port.indices()[0]].drain().eq([42]));
    /// }
    /// ```
    fn next_output(&mut self) -> Option<&'static PortName> {
        let index = Running::of(self).next_filled_port()?;
        Some(View::of(self).netlist().name_of_port(index))
    }

    /// The state of the component at `path`.
    ///
    /// # Errors
    /// If no component with a state has that path, or its state is not an `S`.
    fn state<S: 'static>(&self, path: &str) -> Result<&S, Error> {
        View::of(self).state(path)
    }

    /// How many packets the queue at `path` holds.
    ///
    /// # Errors
    /// If no queue has that path.
    fn occupancy(&self, path: &str) -> Result<usize, Error> {
        View::of(self).occupancy(path)
    }

    /// Makes the queue at `path` full at `capacity` packets. It keeps any that it holds beyond that.
    ///
    /// The credits for a queue stay as they are. So a buffer behind a credit link that is made
    /// smaller blocks the link's wire, and with it the other virtual channels. For the library's
    /// fabrics, use `fabrics::set_link_depth`.
    ///
    /// # Errors
    /// If no queue has that path, or `capacity` is not from 1 to its depth.
    fn set_capacity(&mut self, path: &str, capacity: usize) -> Result<(), Error> {
        let queue = View::of(self).find_queue(path)?;
        Running::of(self).set_capacity(queue, capacity)
    }

    /// The wires of the coming cycle.
    ///
    /// It works on a copy of the network, so it changes no later result, and its time grows with
    /// the network's size. To see every cycle of a long run, use [`watch`](Self::watch).
    fn evaluate(&self) -> Wires<'static> {
        Wires::owned(View::of(self).ahead(Host::of(self.__parts().1)))
    }

    /// What is stuck for ever in the present state, whatever the oracles and the host do.
    ///
    /// `None` does not prove that nothing is: it is assumed that any sink may yet become ready and
    /// any source may yet offer anything. [`verify`](Self::verify) is exact.
    fn deadlock(&self) -> Option<Deadlock> {
        deadlock::find(View::of(self), Host::of(self.__parts().1), None)
    }

    /// Searches all futures of the present state for a deadlock, within the default limits.
    ///
    /// Input ports offer their pending packets and no others. Output ports may stall at any time.
    #[must_use]
    fn verify(&self) -> Verdict
    where
        Self: Verifiable,
    {
        self.verify_with(Search::new())
    }

    /// Like [`verify`](Self::verify), with the limits, properties and progress reports of `search`.
    #[must_use]
    #[track_caller]
    fn verify_with(&self, search: Search<'_>) -> Verdict
    where
        Self: Verifiable,
    {
        verify::verify(View::of(self), self.__parts().1, Codecs::of::<Self>, search)
    }

    /// Settles what [`verify`](Self::verify) does, for networks whose states are far too many.
    ///
    /// It first tries to prove that there is no deadlock, then to reach one by random runs, and only
    /// then searches all states.
    #[cfg(feature = "prove")]
    #[must_use]
    fn prove(&self) -> Verdict
    where
        Self: Verifiable,
    {
        self.prove_with(Search::new())
    }

    /// Like [`prove`](Self::prove), with the limits, properties and assumptions of `search`.
    ///
    /// With [`max_states(0)`](Search::max_states) it never searches all states. Each property is proved,
    /// broken or unsettled on its own, but only that search can prove an
    /// [`invariant`](Search::invariant).
    #[cfg(feature = "prove")]
    #[must_use]
    #[track_caller]
    fn prove_with(&self, search: Search<'_>) -> Verdict
    where
        Self: Verifiable,
    {
        crate::analyse::prove::prove(View::of(self), self.__parts().1, Codecs::of::<Self>, search)
    }

    /// Like [`deadlock`](Self::deadlock), but it knows from tables of the closures which packets can
    /// still come and which sinks can still become ready. It assumes what [`verify`](Self::verify) does.
    /// It checks none of the properties of `search`, and a deadlock's report says so.
    ///
    /// # Errors
    /// If the tables cannot be made within the limits of `search`.
    #[cfg(feature = "prove")]
    #[track_caller]
    fn deadlock_with(&self, search: Search<'_>) -> Result<Option<Deadlock>, Error>
    where
        Self: Verifiable,
    {
        crate::analyse::prove::stuck(View::of(self), self.__parts().1, Codecs::of::<Self>, search)
    }

    /// The network as synthesisable SystemVerilog.
    ///
    /// # Errors
    /// If it has run already, or some part cannot be exported. The error says what to write instead.
    #[cfg(feature = "verilog")]
    fn verilog(&self) -> Result<crate::Verilog, Error>
    where
        Self: Verifiable + crate::Exportable,
    {
        self.verilog_with(Search::new())
    }

    /// Like [`verilog`](Self::verilog), with the [`offers`](Search::offers), the
    /// [hand-written modules](Search::with_module) and the limits of `search`. An
    /// [`Export`](crate::Export) has just those.
    ///
    /// # Errors
    /// As for `verilog`.
    #[cfg(feature = "verilog")]
    #[track_caller]
    fn verilog_with(&self, search: Search<'_>) -> Result<crate::Verilog, Error>
    where
        Self: Verifiable + crate::Exportable,
    {
        use crate::export::verilog::{export, shapes::Shapes};

        export(View::of(self), self.__parts().1, Codecs::of::<Self>, Shapes::of::<Self>(), search)
    }

    /// Panics with the verdict, unless [`verify`](Self::verify) proves the network live.
    #[track_caller]
    fn assert_live(&self)
    where
        Self: Verifiable,
    {
        self.verify().assert_live();
    }

    /// Has the oracles, and the output ports' stalls, follow `trace` in the coming cycles.
    ///
    /// Then [`step`](Self::step) through it, or [`run`](Self::run) or [`watch`](Self::watch) its
    /// [`cycles`](Trace::cycles). After it the oracles return to their streams.
    ///
    /// # Panics
    /// If this is not the network, and the state, that was verified.
    #[track_caller]
    fn follow(&mut self, trace: &Trace) {
        let netlist = View::of(self).netlist();
        trace.load(netlist, Running::of(self).oracles());
    }
}
