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
    /// Which worm of a menu begins, from 1, or 0 for none.
    Offer,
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
    /// For each component, if new questions are answered at random.
    leanings: Vec<Leaning>,
    /// If new questions are met as in another run: the answers of its cycle, sorted by component.
    guide: Option<Vec<Answer>>,
}

/// How one component answers in a random run. Odds are in sixteenths.
#[derive(Clone, Debug, Default)]
pub(crate) struct Leaning {
    /// That it says yes, or offers a packet.
    pub eagerness: u64,
    /// That it gives its `favourite` answer to a question with more than two.
    pub loyalty: u64,
    /// For its first questions in a cycle.
    pub favourite: Vec<u64>,
}

impl Leaning {
    fn answer(&self, nth: usize, question: Question, count: u64, random: &mut u64) -> u64 {
        let [eager, loyal, any] = [(); 3].map(|()| split_mix(random));
        let is_eager = eager % 16 < self.eagerness;
        let value = self.favourite.get(nth).filter(|_| loyal % 16 < self.loyalty).unwrap_or(&any);
        match question {
            Question::Chance => is_eager.into(),
            Question::Stall => (!is_eager).into(),
            Question::Offer if !is_eager || count == 1 => 0,
            Question::Offer => 1 + value.wrapping_sub(1) % (count - 1),
            Question::Below | Question::Pick => value % count,
        }
    }
}

impl Script {
    pub fn replay(answers: Vec<Answer>, ends_at: u64) -> Self {
        Self { answers, ends_at: Some(ends_at), ..Self::default() }
    }

    pub fn beginning_with(first: Vec<u64>) -> Self {
        Self { first, ..Self::default() }
    }

    #[cfg(feature = "prove")]
    pub fn leaning(leanings: Vec<Leaning>, seed: u64) -> Self {
        Self { leanings, fallback: seed, ..Self::default() }
    }

    /// Has each component answer the coming questions as it has in `answers`, and then with 0.
    #[cfg(feature = "prove")]
    pub fn guide(&mut self, answers: &[Answer]) {
        let guide = self.guide.insert(answers.to_vec());
        guide.sort_by_key(|answer| answer.component);
    }

    /// Forgets the answers so far, and returns them.
    #[cfg(feature = "prove")]
    pub fn take_answers(&mut self) -> Vec<Answer> {
        self.next = 0;
        std::mem::take(&mut self.answers)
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
            let nth = || {
                self.answers.iter().rev().take_while(|answer| answer.component == component).count()
            };
            let value = if let Some(guide) = &self.guide {
                let own =
                    guide.get(guide.partition_point(|answer| answer.component < component) + nth());
                own.filter(|answer| answer.component == component)
                    .map_or(0, |answer| answer.value % count)
            } else if let Some(leaning) = self.leanings.get(component.index()) {
                leaning.answer(nth(), question, count, &mut self.fallback)
            } else {
                self.first.get(self.next).map_or(0, |value| value % count)
            };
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

    /// Has the same answers given again.
    pub fn rewind(&mut self) {
        self.next = 0;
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
