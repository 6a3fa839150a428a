//! The logic that stands for a component's closures, and the register for its state.

use super::{
    components::ComponentDraft,
    design::StoredBits,
    expression::{Expr, Signal},
    layout::{BitField, Layout, TableBit, bits_for, bits_of},
    logic::{ClosureInputs, ResultBit, TruthRow},
    outcomes::TabledMove,
    taps::{Tap, Tapped},
};
use crate::{
    analyse::tables::net::{Mark, Move},
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, Kind},
};

/// What a machine does in a cycle.
pub struct MachineStep {
    /// The `valid` of each output, and then the `ready` of each input.
    pub handshakes: Vec<Expr>,
    pub sent: Vec<Expr>,
    /// Whether it takes a step, and its state after that.
    pub change: (Expr, Expr),
}

/// What a machine would do with the packet on one input.
struct InputIntent {
    asks: Expr,
    keeps: Expr,
    /// For each output, whether it sends and what.
    sends: Vec<(Expr, Expr)>,
    next: Expr,
}

/// The moves on some inputs, and the signals that select among them.
pub struct TruthTable<'a> {
    pub operands: ClosureInputs,
    pub moves: Vec<(&'a Move, &'a TabledMove)>,
}

impl Default for MachineStep {
    fn default() -> Self {
        Self { handshakes: Vec::new(), sent: Vec::new(), change: (false.into(), false.into()) }
    }
}

impl<'a> TruthTable<'a> {
    /// A row for each move of which `result` says something.
    pub fn rows<T>(
        &self,
        result: impl Fn(&'a Move, &'a TabledMove) -> Option<T>,
    ) -> Vec<TruthRow<'a, T>> {
        self.moves
            .iter()
            .filter_map(|&(action, outcome)| Some((&outcome.key[..], result(action, outcome)?)))
            .collect()
    }
}

/// Whether the closures have an answer for it.
pub fn is_defined(action: &Move) -> bool {
    !matches!(action.mark, Mark::Panics | Mark::Never)
}

impl<'b> ComponentDraft<'_, 'b> {
    pub fn table(&self, inputs: &[ChannelId]) -> TruthTable<'b> {
        let design = self.writer.design;
        let fields =
            design.states.get(&self.id).map(|states| states.layout.fields()).unwrap_or_default();
        let mut operands = ClosureInputs::default().with("state", &self.state, &fields);
        for (&input, name) in
            inputs.iter().zip(if inputs.len() == 1 { ["packet"; 2] } else { ["a", "b"] })
        {
            operands = operands.with(
                name,
                &self.writer.channel(input).data,
                &design.layout(input).fields(),
            );
        }
        let moves = design.tables.net.of(self.id).iter().zip(&design.outcomes[&self.id]);
        TruthTable {
            operands,
            moves: moves
                .filter(|(action, _)| design.tables.net.channel(action.takes[0]) == inputs[0])
                .collect(),
        }
    }

    fn name_hint(&self, name: &str) -> String {
        format!("{}_{name}", self.label)
    }

    /// The position among what `action` gives of its packet for this output.
    fn given(&self, action: &Move, way: usize) -> Option<usize> {
        let net = &self.writer.design.tables.net;
        action.gives.iter().position(|&place| net.channel(place) == self.component.nth_output(way))
    }

    fn result(
        &mut self,
        name: &str,
        operands: &ClosureInputs,
        layout: &Layout,
        rows: &[TruthRow<'_, &[ResultBit]>],
    ) -> Expr {
        let name_hint = self.name_hint(name);
        self.writer.module.logic(&name_hint, operands, &layout.fields(), layout.width(), rows)
    }

    /// For each output of a switch, whether it is offered the packet.
    pub fn select(&mut self, input: ChannelId) -> Vec<Expr> {
        let ways = self.component.outputs.len();
        let table = self.table(&[input]);
        let rows = table.rows(|action, _| {
            action
                .has_effect()
                .then(|| Vec::from_iter((0..ways).map(|way| self.given(action, way).is_some())))
        });
        if rows.is_empty() {
            return vec![false.into(); ways];
        }
        let name_hint = self.name_hint("way");
        let taken = self.writer.module.value(&name_hint, &table.operands, &rows);
        let taken = self.writer.module.named(&name_hint, ways, &taken);
        let valid = self.writer.channel(input).valid.whole();
        let offer = |way: usize| {
            Expr::all([
                rows.iter().any(|(_, ways)| ways[way]).into(),
                valid.clone(),
                taken.bit(way),
            ])
        };
        (0..ways).map(offer).collect()
    }

    pub fn permit(&mut self, input: ChannelId, way: usize) -> Expr {
        let table = self.table(&[input]);
        let alike = table
            .moves
            .chunk_by(|(_, a), (_, b)| a.key == b.key)
            .filter(|moves| is_defined(moves[0].0));
        let rows = Vec::from_iter(alike.map(|moves| {
            (&moves[0].1.key[..], moves.iter().any(|(action, _)| self.given(action, way).is_some()))
        }));
        let name = format!("permits_{way}");
        let name_hint = self.name_hint(&name);
        let permits = self.writer.module.flag(&name_hint, &table.operands, &rows);
        Expr::all([self.writer.channel(input).valid.whole(), self.shared(&name, 1, permits)])
    }

    pub fn compute(&mut self) -> Expr {
        let table = self.table(self.inputs());
        let rows = table.rows(|_, outcome| Some(&outcome.results.get(1)?[..]));
        self.result("", &table.operands, self.writer.design.layout(self.component.output()), &rows)
    }

    /// Whether the packet that leaves a merge ends its worm.
    pub fn is_last(&mut self) -> Expr {
        let design = self.writer.design;
        let output = self.component.output();
        let operands = ClosureInputs::default().with(
            "packet",
            &self.writer.channel(output).data,
            &design.layout(output).fields(),
        );
        let moves = design.tables.net.of(self.id).iter().zip(&design.outcomes[&self.id]).collect();
        let rows = TruthTable { operands: operands.clone(), moves }
            .rows(|action, _| action.has_effect().then_some(action.mark == Mark::Plain));
        let name_hint = self.name_hint("is_last");
        self.writer.module.flag(&name_hint, &operands, &rows)
    }

    /// Whether a packet passes a component that is no machine, and its state after that.
    pub fn update(&mut self) -> (Expr, Expr) {
        let input = self.inputs()[0];
        let table = self.table(&[input]);
        let states = &self.writer.design.states[&self.id];
        // Only an `adaptive` has a choice of ways, which its `update` may read.
        let ways = if matches!(self.component.kind, Kind::Adaptive { .. }) {
            self.component.outputs.len()
        } else {
            1
        };
        let width = bits_for(ways as u128 - 1);
        let numbered = (0..ways).map(|way| {
            (
                self.fires(self.component.nth_output(way)),
                Expr::Constant(bits_of(way as u128, width)),
            )
        });
        let taken = Expr::one_of(Vec::from_iter(numbered), width);
        let name_hint = self.name_hint("taken");
        let taken = self.writer.module.named(&name_hint, width, &taken);
        let operands = table.operands.with(
            "way",
            &taken,
            &[BitField { name: String::new(), bits: 0..width, is_tag: false, note: String::new() }],
        );

        let keys =
            Vec::from_iter(table.moves.iter().filter(|(action, _)| action.has_effect()).map(
                |&(action, outcome)| {
                    let way =
                        (0..ways).position(|way| self.given(action, way).is_some()).unwrap_or(0);
                    let way = bits_of(way as u128, width).into_iter().map(TableBit::from);
                    (
                        Vec::from_iter(outcome.key.iter().copied().chain(way)),
                        &outcome.results[0][..],
                    )
                },
            ));
        let rows = Vec::from_iter(keys.iter().map(|(key, next)| (&key[..], *next)));
        (self.fires(input), self.result("next", &operands, &states.layout, &rows))
    }

    fn intent(&mut self, number: usize) -> InputIntent {
        let design = self.writer.design;
        let input = self.inputs()[number];
        let table = self.table(&[input]);
        let flag = |part: &mut Self, name: &str, rows: &[TruthRow<'_, bool>]| {
            let name = format!("{number}_{name}");
            let name_hint = part.name_hint(&name);
            let value = part.writer.module.flag(&name_hint, &table.operands, rows);
            part.shared(&name, 1, value)
        };
        let steps = flag(
            self,
            "steps",
            &table.rows(|action, _| is_defined(action).then_some(action.has_effect())),
        );
        let keeps = flag(
            self,
            "keeps",
            &table.rows(|action, _| action.has_effect().then_some(action.mark == Mark::Keeps)),
        );
        let mut conditions = vec![self.writer.channel(input).valid.whole(), steps];
        let mut sends = Vec::new();
        for (way, output) in self.component.outputs().enumerate() {
            let rows = table
                .rows(|action, _| action.has_effect().then(|| self.given(action, way).is_some()));
            let is_sent = flag(self, &format!("sends_{way}"), &rows);
            let rows = table
                .rows(|action, outcome| Some(&outcome.results[1 + self.given(action, way)?][..]));
            let packet = self.result(
                &format!("{number}_to_{way}"),
                &table.operands,
                design.layout(output),
                &rows,
            );
            conditions
                .push(Expr::any([!is_sent.clone(), self.writer.channel(output).ready.whole()]));
            sends.push((is_sent, packet));
        }
        let rows =
            table.rows(|action, outcome| action.has_effect().then_some(&outcome.results[0][..]));
        let next = match design.states.get(&self.id) {
            Some(states) => {
                self.result(&format!("{number}_next"), &table.operands, &states.layout, &rows)
            }
            None => Expr::Constant(Vec::new()),
        };
        InputIntent {
            asks: self.shared(&format!("{number}_asks"), 1, Expr::all(conditions)),
            keeps,
            sends,
            next,
        }
    }

    pub fn step(&mut self) -> MachineStep {
        let intents = Vec::from_iter((0..self.inputs().len()).map(|number| self.intent(number)));
        let grants = self.arbitrate(intents.iter().map(|intent| intent.asks.clone()).collect());
        let winners = || grants.iter().cloned().zip(&intents);
        let mut step = MachineStep::default();
        for (way, output) in self.component.outputs().enumerate() {
            let senders = winners().filter(|(_, intent)| !intent.sends[way].0.is(false));
            step.handshakes.push(Expr::any(
                senders
                    .clone()
                    .map(|(grant, intent)| Expr::all([grant, intent.sends[way].0.clone()])),
            ));
            let packets = senders.map(|(grant, intent)| (grant, intent.sends[way].1.clone()));
            step.sent.push(Expr::one_of(packets, self.writer.design.layout(output).width()));
        }
        step.handshakes
            .extend(winners().map(|(grant, intent)| Expr::all([grant, !intent.keeps.clone()])));
        let nexts = winners()
            .filter(|(_, intent)| !intent.asks.is(false))
            .map(|(grant, intent)| (grant, intent.next.clone()));
        step.change = (Expr::any(grants.clone()), Expr::one_of(nexts, self.state.width));
        step
    }

    /// Returns the register, unless the state never changes.
    pub fn declare_state(&mut self) -> Option<(Signal, StoredBits)> {
        let design = self.writer.design;
        let states = design.states.get(&self.id)?;
        let width = states.layout.width();
        let storage = StoredBits::of(width, states.entries.iter());
        let name_hints = ["state", "stored"].map(|name| self.name_hint(name));
        let module = &mut self.writer.module;
        for (number, text) in design.tables.state_texts[self.id.index()]
            .iter()
            .enumerate()
            .filter(|_| states.is_numbered)
        {
            module.comment(&format!("state {number} is {}", shortened(text, LONGEST_PACKET)));
        }
        let register = Signal::new(
            &module.names.claim(&name_hints[usize::from(storage.width() < width)]),
            storage.width(),
        );
        module.declare("reg ", &register);
        self.state = if storage.width() < width {
            module.named(&name_hints[0], width, &storage.widen(&register))
        } else {
            register.clone()
        };
        self.check_state(states);
        if !states.is_numbered && register.width > 0 {
            let subject = Tapped::State(self.id, states.layout.clone());
            self.writer.taps.push(Tap { path: self.state.name.to_string(), subject });
        }
        (register.width > 0).then_some((register, storage))
    }

    pub fn clock_state(
        &mut self,
        (register, storage): &(Signal, StoredBits),
        changes: &Expr,
        next: &Expr,
    ) {
        let first = storage.select(&self.writer.design.states[&self.id].first);
        let name_hint = self.name_hint("next");
        let next = self.writer.module.named(&name_hint, self.state.width, next);
        self.writer.module.clock(register, first, changes, &storage.narrow(&next));
    }
}
