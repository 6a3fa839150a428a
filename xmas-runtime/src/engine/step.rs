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

/// What an analysis and a machine's closure tell each other.
#[derive(Clone, Debug, Default)]
pub(super) struct Stepping {
    /// The step is taken, and not only tried.
    pub is_taken: bool,
    /// How many outputs the machine has. For each: its handle, and whether the step sends there.
    pub outputs: usize,
    pub handles: Box<[u32]>,
    pub is_used: Box<[bool]>,
    /// The step is not `wait`.
    pub goes_on: bool,
    pub keeps: bool,
}

impl Stepping {
    pub fn new(most_outputs: usize) -> Self {
        Self {
            handles: vec![0; most_outputs].into(),
            is_used: vec![false; most_outputs].into(),
            ..Self::default()
        }
    }
}

impl<S, O> Step<S, O> {
    #[inline]
    pub(super) fn keeps(&self) -> bool {
        self.keeps
    }

    /// Has `mark` note each of the `outputs` that it sends to, and say whether that was noted before.
    /// Returns false if it waits.
    #[inline(always)]
    pub(super) fn mark_outputs(
        &self,
        outputs: usize,
        mut mark: impl FnMut(usize) -> bool,
        oracles: &Oracles,
        machine: ComponentId,
    ) -> bool {
        if self.next.is_none() && self.first[0].is_some() {
            misstep(oracles, machine, None, outputs);
        }
        let mut mark = |output: usize| {
            if output >= outputs || mark(output) {
                misstep(oracles, machine, Some(output), outputs);
            }
        };
        let [a, b, c, d] = &self.first;
        for sent in [a, b, c, d] {
            let Some((output, _)) = sent else { break };
            mark(*output);
        }
        self.more.iter().for_each(|(output, _)| mark(*output));
        self.next.is_some()
    }

    /// Hands each packet to `send` with its output, and returns the state to change to.
    #[inline(always)]
    pub(super) fn take(self, mut send: impl FnMut(usize, O)) -> Option<S> {
        let Self { next, first: [a, b, c, d], more, .. } = self;
        let mut send_any = |sent: Option<(usize, O)>| {
            if let Some((output, packet)) = sent {
                send(output, packet);
            }
        };
        send_any(a);
        send_any(b);
        send_any(c);
        send_any(d);
        more.into_iter().for_each(|sent| send_any(Some(sent)));
        next
    }
}

/// A step is wrong about `output`, or else about waiting.
#[cold]
fn misstep(oracles: &Oracles, machine: ComponentId, output: Option<usize>, outputs: usize) -> ! {
    let problem = match output {
        Some(output) if output < outputs => format!("sends twice to output {output}"),
        Some(output) => format!("sends to output {output}, but its outputs are 0..{outputs}"),
        None => "both waits and sends; to send and leave the packet at its input, write \
                 `Step::to(state).send(…).keep()`"
            .into(),
    };
    let path = oracles.netlist.path(machine);
    panic!("a step of machine `{path}` in cycle {} {problem}", oracles.cycle)
}

impl Frame {
    /// Tries or takes a machine's step for an analysis. Returns the state to change to.
    #[inline(always)]
    pub fn step<S, O: 'static>(
        &mut self,
        site: impl Site,
        step: Step<S, O>,
        pool: &mut Pool<O>,
    ) -> Option<S> {
        let stepping = &mut self.stepping;
        let is_used = &mut stepping.is_used[..stepping.outputs];
        is_used.fill(false);
        let mark = |output: usize| std::mem::replace(&mut is_used[output], true);
        let machine = ComponentId(site.component());
        stepping.goes_on = step.mark_outputs(stepping.outputs, mark, &self.oracles, machine);
        stepping.keeps = step.keeps;
        if !stepping.is_taken {
            return None;
        }
        step.take(|output, packet| _ = pool.put(stepping.handles[output], Some(packet)))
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
