//! A machine's step. Its closure decides all of its handshakes.

use std::array;

use super::{Arbiter, Way, arbiter::choose};
use crate::engine::{site::Frame, step::Step, store::Pool};

/// The step that a machine takes in this cycle, if any.
#[derive(Clone, Copy, Debug)]
pub struct Stepped<const INPUTS: usize, const OUTPUTS: usize> {
    /// The input whose packet it is for.
    pub winner: Way<INPUTS>,
    sends: [bool; OUTPUTS],
    keeps: bool,
}

impl<const INPUTS: usize, const OUTPUTS: usize> Stepped<INPUTS, OUTPUTS> {
    const NOT: Self = Self { winner: Way::NONE, sends: [false; OUTPUTS], keeps: false };

    /// The `irdy` of an output.
    #[inline]
    pub fn sends_to(&self, output: usize) -> bool {
        self.sends[output]
    }

    /// The `trdy` of an input.
    #[inline]
    pub fn takes_from(&self, input: usize) -> bool {
        self.winner.is(input) & !self.keeps
    }

    /// Puts the packets of the step that has been found under the outputs' handles, which begin at
    /// `first_handle`. The state to change to goes into `next`.
    #[inline]
    pub fn send<S, O: 'static>(
        found: Option<(Self, Step<S, O>)>,
        first_handle: u32,
        pool: &mut Pool<O>,
        next: &mut Option<S>,
    ) -> Self {
        let Some((stepped, step)) = found else { return Self::NOT };
        *next =
            step.take(|output, packet| _ = pool.put(first_handle + output as u32, Some(packet)));
        stepped
    }
}

impl Arbiter {
    /// The first input from the turn on that `offers`, and whose `step` sends only to outputs that
    /// are `ready`.
    #[inline]
    pub fn first_step<S, O, const INPUTS: usize, const OUTPUTS: usize>(
        &self,
        offers: [bool; INPUTS],
        ready: [bool; OUTPUTS],
        frame: &mut Frame,
        step: impl Fn(usize) -> Step<S, O>,
    ) -> Option<(Stepped<INPUTS, OUTPUTS>, Step<S, O>)> {
        let turn = if INPUTS == 1 { 0 } else { self.favourite(INPUTS).unwrap_or(0) };
        for input in (turn..turn + INPUTS).map(|input| input % INPUTS) {
            if !offers[input] {
                continue;
            }
            let step = step(input);
            let mut sends = [false; OUTPUTS];
            let mark = |output: usize| std::mem::replace(&mut sends[output], true);
            if step.mark_outputs(OUTPUTS, mark, &frame.oracles, self.id)
                && (0..OUTPUTS).all(|output| ready[output] || !sends[output])
            {
                return Some((
                    Stepped { winner: Way::new(input as u32), sends, keeps: step.keeps() },
                    step,
                ));
            }
        }
        None
    }

    /// The same with the oracle's choice among those inputs.
    pub fn any_step<S, O, const INPUTS: usize, const OUTPUTS: usize>(
        &self,
        offers: [bool; INPUTS],
        ready: [bool; OUTPUTS],
        frame: &mut Frame,
        step: impl Fn(usize) -> Step<S, O>,
    ) -> Option<(Stepped<INPUTS, OUTPUTS>, Step<S, O>)> {
        let step: &dyn Fn(usize) -> Step<S, O> = &step;
        let only =
            |input: usize| array::from_fn::<_, INPUTS, _>(|other| other == input && offers[input]);
        let enabled: [_; INPUTS] =
            array::from_fn(|input| self.first_step(only(input), ready, frame, step).is_some());
        let winner = choose(self.id, &enabled, frame)?;
        self.first_step(only(winner), ready, frame, step)
    }
}
