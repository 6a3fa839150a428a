//! Oracle answers that are chosen rather than drawn: all in turn, or as a trace recorded them.

use super::split_mix;
use crate::netlist::ComponentId;

/// A closure that asks until it hears what it wants has endless answers. After this many in one
/// cycle the search gives up, and answers at random so that the closure can return.
const MOST_ANSWERS: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    Chance,
    Below,
    Pick,
    /// Whether the host stalls an output port.
    Stall,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Answer {
    pub component: ComponentId,
    pub question: Question,
    pub value: u64,
    pub count: u64,
}

/// Why a search cannot try every answer.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Refusal {
    ReadsCycle(ComponentId),
    AsksWithoutEnd(ComponentId),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    pub answers: Vec<Answer>,
    next: usize,
    /// The cycle in which a replay hands back to the streams. A search has none.
    pub ends_at: Option<u64>,
    pub refusal: Option<Refusal>,
    fallback: u64,
    /// What the first new questions are met with.
    first: Vec<u64>,
}

impl Script {
    pub fn replay(answers: Vec<Answer>, ends_at: u64) -> Self {
        Self { answers, ends_at: Some(ends_at), ..Self::default() }
    }

    pub fn beginning_with(first: Vec<u64>) -> Self {
        Self { first, ..Self::default() }
    }

    /// One of `0..count`. A search meets each new question with 0.
    pub fn answer(&mut self, component: ComponentId, question: Question, count: u64) -> u64 {
        if self.next == self.answers.len() && self.ends_at.is_none() {
            let first =
                self.next.checked_sub(MOST_ANSWERS).map(|first| self.answers[first].component);
            if first == Some(component) {
                self.refusal = Some(Refusal::AsksWithoutEnd(component));
                return split_mix(&mut self.fallback) % count;
            }
            let value = self.first.get(self.next).map_or(0, |value| value % count);
            self.answers.push(Answer { component, question, value, count });
        }
        let answer = self.answers.get(self.next).filter(|answer| {
            (answer.component, answer.question, answer.count) == (component, question, count)
        });
        self.next += 1;
        answer
            .expect(
                "the network asks its oracles other questions than it did before: it is not in \
                 the state where the trace begins, or a closure depends on something outside it",
            )
            .value
    }

    /// Moves on to the next combination of answers, like an odometer. False after the last one.
    pub fn advance(&mut self) -> bool {
        self.next = 0;
        while let Some(answer) = self.answers.last_mut() {
            answer.value += 1;
            if answer.value < answer.count {
                return true;
            }
            self.answers.pop();
        }
        false
    }
}
