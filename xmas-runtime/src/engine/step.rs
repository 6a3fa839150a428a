//! What a machine's closure answers, and what an event tells a `take` or an `update`.

use std::cell::Cell;

use super::{
    oracle::{Oracles, Refusal},
    site::{Frame, Site},
    store::Pool,
};
use crate::netlist::ComponentId;

/// What a `machine` in a state `S` does with a packet. It may send packets of type `O`.
///
/// ```
/// use xmas_runtime::{Network, Step, xmas_network};
///
/// xmas_network! {
///     network Pairs {
///         input numbers: u32;
///         output sums: u32;
///
///         adder = machine(1, 1, state: Option<u32> = None, |first, _, number| match first {
///             None => Step::to(Some(*number)),
///             Some(first) => Step::to(None).send(0, first + number),
///         });
///         numbers -> adder -> queue::<u32>(1) -> sums;
///     }
/// }
///
/// let mut net = Pairs::new();
/// net.ports.numbers.extend([1, 2, 30, 40]);
/// net.run_to_end(100);
/// assert!(net.ports.sums.drain().eq([3, 70]));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Step<S, O = ()> {
    next: Option<S>,
    /// The latest four sends. No index into them is computed, so they can stay in registers.
    first: [Option<(usize, O)>; 4],
    more: Vec<(usize, O)>,
    keeps: bool,
}

impl<S, O> Step<S, O> {
    /// Not now. The packet stays, and holds up no other input.
    #[inline]
    pub fn wait() -> Self {
        Self { next: None, first: [const { None }; 4], more: Vec::new(), keeps: false }
    }

    /// Takes the packet, and changes the state to `next`.
    #[inline]
    pub fn to(next: S) -> Self {
        Self { next: Some(next), ..Self::wait() }
    }

    /// Also sends `packet`. The step is only taken in a cycle in which `output` is ready.
    ///
    /// The network panics if a step sends twice to one output, or to one that the machine lacks, or
    /// if it both waits and sends.
    #[inline(always)]
    pub fn send(self, output: usize, packet: O) -> Self {
        let Self { next, first: [a, b, c, oldest], mut more, keeps } = self;
        if let Some(sent) = oldest {
            more = spill(more, sent);
        }
        Self { next, first: [Some((output, packet)), a, b, c], more, keeps }
    }

    /// Leaves the packet at its input, for a further step.
    #[inline(always)]
    pub fn keep(self) -> Self {
        Self { keeps: true, ..self }
    }
}

#[cold]
fn spill<T>(mut more: Vec<T>, item: T) -> Vec<T> {
    more.push(item);
    more
}

/// The same step, with its state wrapped by `seal`.
#[inline(always)]
pub fn sealed<S, T, O>(step: Step<S, O>, seal: fn(S) -> T) -> Step<T, O> {
    Step { next: step.next.map(seal), first: step.first, more: step.more, keeps: step.keeps }
}

/// The optional last argument of `take` and `update`: when a packet passes, and where it goes.
#[derive(Clone, Copy, Debug)]
pub struct Event<'a> {
    cycle: u64,
    way: usize,
    is_read: &'a Cell<bool>,
}

impl Event<'_> {
    /// The number of the present cycle. Like [`Oracle::cycle`](crate::Oracle::cycle), it makes
    /// [`verify`](crate::Network::verify) refuse the network.
    #[inline]
    pub fn cycle(&self) -> u64 {
        self.is_read.set(true);
        self.cycle
    }

    /// The output that the packet takes: 1 if a filter drops it, and 0 in a sink or a function.
    #[inline]
    pub fn way(&self) -> usize {
        self.way
    }
}

/// Why a machine's closure is run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Task {
    /// To learn what it would do.
    #[default]
    Try,
    /// To send its packets too, if their outputs are ready.
    Send,
    /// To send them and change its state at once, since nothing watches the rest of the cycle.
    Finish,
    /// To change its state.
    Commit,
}

/// One output of the machine whose closure runs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slot {
    pub handle: u32,
    pub is_ready: bool,
    pub is_used: bool,
}

/// What the engine and a machine's closure tell each other.
#[derive(Clone, Debug, Default)]
pub(super) struct Stepping {
    pub task: Task,
    pub is_unwatched: bool,
    /// The first `outputs` of these count.
    pub slots: Box<[Slot]>,
    pub outputs: usize,
    pub is_enabled: bool,
    pub keeps: bool,
}

impl Stepping {
    #[inline(always)]
    fn send<O: 'static>(&self, sent: Option<(usize, O)>, pool: &mut Pool<O>) {
        if let Some((output, packet)) = sent {
            pool.put(self.slots[output].handle, Some(packet));
        }
    }

    #[inline(always)]
    fn use_output(&mut self, output: usize, oracles: &Oracles, machine: u32) {
        match self.slots[..self.outputs].get_mut(output) {
            Some(slot) if !slot.is_used => {
                slot.is_used = true;
                self.is_enabled &= slot.is_ready;
            }
            Some(_) => misstep(oracles, machine, format!("sends twice to output {output}")),
            None => {
                let problem =
                    format!("sends to output {output}, but its outputs are 0..{}", self.outputs);
                misstep(oracles, machine, problem)
            }
        }
    }
}

#[cold]
fn misstep(oracles: &Oracles, machine: u32, problem: String) -> ! {
    let path = oracles.netlist.path(ComponentId(machine));
    panic!("a step of machine `{path}` in cycle {} {problem}", oracles.cycle)
}

impl Frame {
    /// Carries out a machine's step as far as the engine has asked. Returns the state to change to.
    #[inline(always)]
    pub fn step<S, O: 'static>(
        &mut self,
        site: impl Site,
        step: Step<S, O>,
        pool: &mut Pool<O>,
    ) -> Option<S> {
        let (Step { next, first, more, keeps }, stepping) = (step, &mut self.stepping);
        if stepping.task == Task::Commit {
            return next;
        }
        if next.is_none() && first[0].is_some() {
            let problem = "both waits and sends; to send and leave the packet at its input, write \
                           `Step::to(state).send(…).keep()`";
            misstep(&self.oracles, site.component(), problem.into());
        }
        (stepping.is_enabled, stepping.keeps) = (next.is_some(), keeps);
        let [a, b, c, d] = first;
        let way = |sent: &Option<(usize, O)>| sent.as_ref().map(|it| it.0);
        for output in [way(&a), way(&b), way(&c), way(&d)] {
            let Some(output) = output else { break };
            stepping.use_output(output, &self.oracles, site.component());
        }
        for (output, _) in &more {
            stepping.use_output(*output, &self.oracles, site.component());
        }
        if !stepping.is_enabled || stepping.task == Task::Try {
            return None;
        }
        stepping.send(a, pool);
        stepping.send(b, pool);
        stepping.send(c, pool);
        stepping.send(d, pool);
        for sent in more {
            stepping.send(Some(sent), pool);
        }
        next.filter(|_| stepping.task == Task::Finish)
    }

    /// The event of a packet that leaves by `way`. It sets `is_read` if it is asked for the cycle.
    #[inline(always)]
    pub fn event<'a>(&self, way: usize, is_read: &'a Cell<bool>) -> Event<'a> {
        Event { cycle: self.oracles.cycle, way, is_read }
    }

    /// Tells a search if the closure has read the cycle.
    #[inline(always)]
    pub fn end_event(&mut self, component: u32, is_read: Cell<bool>) {
        if let Some(script) = self.oracles.script.as_mut().filter(|_| is_read.get()) {
            script.refusal = Some(Refusal::ReadsCycle(ComponentId(component)));
        }
    }
}
