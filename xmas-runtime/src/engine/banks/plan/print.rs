//! A plan as text, with a line for each step. `w7` is a word, `c64` a cell or the column that begins
//! there, and `0b101` some lanes.

use std::fmt::{self, Display, Formatter};

use super::Plan;
use crate::engine::banks::{
    calls::{Asking, Closures, Loop},
    lanes::{Guard, Word},
    ops::{Blend, Ends, Op, Product, Queues, Rotated, Split},
};

impl Display for Plan {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let phases = [
            ("evaluation", &self.cycle[..self.update]),
            ("for probes", &self.for_probes),
            ("update", &self.cycle[self.update..]),
        ];
        for (name, steps) in phases {
            writeln!(f, "{name}:")?;
            steps.iter().flat_map(lines).try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        Ok(())
    }
}

impl Display for Word {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::ZERO => f.write_str("none"),
            Self::ONES => f.write_str("all"),
            Self::WASTE => f.write_str("_"),
            Self(index) => write!(f, "w{index}"),
        }
    }
}

impl Display for Guard {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let not = if self.inverts() { "!" } else { "" };
        write!(f, "{:#b} & {} & {not}{}", self.lanes, self.a, self.b)
    }
}

fn list(words: &[Word]) -> String {
    Vec::from_iter(words.iter().map(Word::to_string)).join(" ")
}

fn each<T>(row: &[T], line: impl Fn(&T) -> String) -> Vec<String> {
    row.iter().map(line).collect()
}

fn lines(op: &Op) -> Vec<String> {
    let ends = |verb: &str, ends: &Ends| {
        format!("{verb} handles of pool {} where {}", ends.pool, ends.when)
    };
    match op {
        Op::Terms(row) => each(row, term),
        Op::Sums(sums) => each(&sums.rows, |[to, row]| {
            format!("{to} = any of {row}.. & [{}]", list(&sums.factors))
        }),
        Op::Clear(words) => vec![format!("clear {}", list(words))],
        Op::Scatter(table) => vec![format!("scatter {:#b} & {}", table.lanes, table.from.offers)],
        Op::Fetch(table) => {
            vec![format!("{} = fetch for {:#b} & {}", table.to, table.lanes, table.from.offers)]
        }
        Op::Copy(row) => each(row, |[to, from]| format!("c{to} = c{from}")),
        Op::Call(row) => row.iter().flat_map(closures).collect(),
        Op::Backlog(bank) => vec![format!("line up the packets of sources {bank}")],
        Op::Split(row) => each(row, |Split { outputs, count, offered, ways, .. }| {
            format!("{outputs}..{} = split {offered} by ways {ways}", outputs.plus(*count as usize))
        }),
        Op::Arbitrate(row) => each(row, |arbiter| {
            format!(
                "{} = arbitrate [{}] by {:?}",
                arbiter.won(),
                list(&arbiter.requests),
                arbiter.policy
            )
        }),
        Op::Choose(row) => each(row, |Blend { to, first, others, .. }| {
            let others = each(others, |(lanes, column)| format!(", or c{column} where {lanes}"));
            format!("c{to} = c{first}{}", others.concat())
        }),
        Op::PassTurn(row) => {
            each(row, |(arbiter, _)| format!("pass the turn of {}", arbiter.won()))
        }
        Op::Weigh(arbiter, _) => vec![format!("weigh the turn of {}", arbiter.won())],
        Op::Wake(machines) => vec![format!("wake the machines in {}", machines.asleep)],
        Op::Queues(row) => each(row, queues),
        Op::Drop(row) => vec![ends("drop", row)],
        Op::Free(row) => each(row, |row| ends("free", row)),
        Op::Refill(row) => vec![ends("take", row)],
    }
}

fn term(&Product { to, a, b, or, distance, flip }: &Product) -> String {
    let rotation = if distance == 0 { String::new() } else { format!(" <<< {distance}") };
    let not = if flip == 0 { "" } else { "!" };
    let rest = if or == Word::ZERO { String::new() } else { format!(" | {or}") };
    format!("{to} = {a}{rotation} & {not}{b}{rest}")
}

fn closures(closures: &Closures) -> Vec<String> {
    let line = |which: &str, request: &Asking| {
        format!("{} = call {which} where {}", request.answers, request.when)
    };
    match &closures.0 {
        Loop::Alike(code, banks) => {
            each(banks, |(request, _)| line(&format!("closure {code}"), request))
        }
        Loop::Mixed(banks) => each(banks, |(request, _)| line("each lane's closures", request)),
        Loop::Steps(steps) => {
            vec![format!(
                "{:?} the machines of closure {} where {}",
                steps.phase, steps.code, steps.when
            )]
        }
    }
}

fn queues(Queues { lanes, offered, trdy, irdy, taken, columns, .. }: &Queues) -> String {
    let handles = columns.map(|[arriving, heads]| format!(", from c{arriving} to c{heads}"));
    let Rotated { word, distance, .. } = offered;
    format!(
        "queues {lanes:#b}: push {word} <<< {distance} & {trdy}, pop {irdy} & {taken}{}",
        handles.unwrap_or_default()
    )
}
