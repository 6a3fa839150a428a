//! Makes a trace that a random run has found short enough to read.

use super::walk::{Answers, Walk};
use crate::{analyse::question::budget::Budget, engine::oracle::Answer, netlist::ComponentId};

/// How much work it may take, in cycles of one component.
const BUDGET: usize = 400_000_000;
const MOST_TRIES: usize = 1_500;

/// Leaves out cycles, and then silences components, for as long as `replay` still gives a walk that
/// shows the fault. `replay` follows the answers as far as they fit, and may stop early.
pub fn shorten<'a>(
    walk: Walk<'a>,
    budget: &mut Budget<'_>,
    mut replay: impl FnMut(&Answers) -> Option<Walk<'a>>,
) -> Walk<'a> {
    let components = walk.view().netlist().components.len();
    let mut best = walk;
    let mut work = 0;
    let mut tries = 0;
    let mut attempt = |best: &mut Walk<'a>, answers: Answers| {
        // Looking at the end of a run costs about as much as 200 cycles.
        work += (answers.len() + 200) * components;
        tries += 1;
        let may_go_on = work < BUDGET && tries <= MOST_TRIES && !budget.is_up();
        may_go_on.then(|| replay(&answers).map(|shorter| *best = shorter).is_some())
    };
    let _ = leave_out_cycles(&mut best, &mut attempt)
        .and_then(|()| silence_components(&mut best, &mut attempt))
        .and_then(|()| leave_out_cycles(&mut best, &mut attempt));
    best
}

/// Takes `answers` as the best walk if they show the fault, and says whether they do. `None` once
/// the budget is spent.
trait Trial<'a>: FnMut(&mut Walk<'a>, Answers) -> Option<bool> {}

impl<'a, F: FnMut(&mut Walk<'a>, Answers) -> Option<bool>> Trial<'a> for F {}

/// Tries ever shorter stretches, each from the end to the start.
fn leave_out_cycles<'a>(best: &mut Walk<'a>, attempt: &mut impl Trial<'a>) -> Option<()> {
    let mut stretch = best.answers.len();
    while stretch > 0 {
        let mut end = best.answers.len();
        while end >= stretch {
            let mut answers = best.answers.clone();
            answers.drain(end - stretch..end);
            attempt(best, answers)?;
            end = (end - stretch).min(best.answers.len());
        }
        stretch = if stretch == 1 { 0 } else { stretch.div_ceil(2).min(best.answers.len()) };
    }
    Some(())
}

fn silence_components<'a>(best: &mut Walk<'a>, attempt: &mut impl Trial<'a>) -> Option<()> {
    let speaking = best.answers.iter().flatten().filter(|answer| answer.value != 0);
    let mut speakers = Vec::from_iter(speaking.map(|answer| answer.component));
    speakers.sort_unstable();
    speakers.dedup();
    let mut groups: Vec<&[ComponentId]> = vec![&speakers];
    while let Some(group) = groups.pop() {
        let is_kept = |answer: &&Answer| !group.contains(&answer.component);
        let answers =
            best.answers.iter().map(|cycle| cycle.iter().filter(is_kept).copied().collect());
        if !attempt(best, answers.collect())? && group.len() > 1 {
            let (first, second) = group.split_at(group.len() / 2);
            groups.extend([first, second]);
        }
    }
    Some(())
}
