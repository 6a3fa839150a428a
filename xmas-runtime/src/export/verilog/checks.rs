//! What a simulator asserts, and what a formal tool assumes and proves.
//!
//! Beside the flow invariants, the formal part asserts that each packet and state is in its table.
//! That makes them provable by induction.

use std::fmt::Write;

use super::{
    closures::{TruthTable, is_defined},
    components::ComponentDraft,
    design::{States, StoredBits},
    expression::{Expr, Signal, dimension},
    hierarchy::{Interface, ModuleWriter},
    names::inert,
    routes::{Connection, Passage},
};
use crate::{
    analyse::{
        facts::invariants::Quantity,
        tables::net::{Mark, Move, Place},
    },
    netlist::Kind,
};

impl ModuleWriter<'_> {
    /// `holds` is the environment's promise, and `complaint` what a simulator says if it is broken.
    fn rely_on(&mut self, holds: &Expr, complaint: &str) {
        if !holds.is(true) {
            let _ = writeln!(self.module.formal, "  always @* if (!rst) assume ({holds});");
            let _ = writeln!(
                self.module.simulated,
                "  always @(posedge clk)\n    if (!rst && {}) $fatal(1, \"%m: {}\");",
                (!holds.clone()).operand(),
                inert(complaint)
            );
        }
    }

    pub fn assert_invariant(&mut self, number: usize) {
        let invariant = &self.context.invariants.all[number];
        let mut sides = [Vec::new(), Vec::new()];
        for (term, &(factor, _)) in invariant.terms.iter().enumerate() {
            let name = self.bundle(Connection::Term(number, term)).data.name;
            let times =
                if factor.abs() == 1 { String::new() } else { format!("{} * ", factor.abs()) };
            sides[usize::from(factor < 0)].push(format!("{times}{name}"));
        }
        // The number also gives the sums 32 bits.
        sides[usize::from(invariant.total >= 0)].push(invariant.total.abs().to_string());
        let [left, right] =
            sides.map(|terms| if terms.is_empty() { "0".into() } else { terms.join(" + ") });
        let _ = writeln!(
            self.module.formal,
            "  // A flow invariant.\n  always @* if (!rst) assert ({left} == {right});"
        );
    }

    /// The reset, the handshake and the packets that may come.
    pub fn check_ports(&mut self, interface: &Interface) {
        let design = self.design;
        self.module.formal += "  // It begins with a reset.
  reg was_reset = 1'b0;
  always @(posedge clk) was_reset <= 1'b1;
  always @* assume (was_reset || rst);
";
        for (net, passage, port) in interface {
            let &Connection::Channel(channel) = net else { continue };
            let [valid, ready, data] = port.signals().map(|signal| &signal.name);
            let (before, now) = if *passage == Passage::Enters {
                let same = if port.data.width > 0 {
                    format!(" && {data} == $past({data})")
                } else {
                    String::new()
                };
                (format!("{valid} && !{ready}"), format!("{valid}{same}"))
            } else if design.netlist.target(channel).kind == Kind::Output {
                continue;
            } else {
                (format!("{ready} && !{valid}"), ready.to_string())
            };
            let _ = writeln!(
                self.module.formal,
                "  always @(posedge clk)\n    if (was_reset && !rst && $past(!rst && {before})) assume ({now});"
            );
            if *passage == Passage::Enters && !design.is_wide[channel.index()] {
                let packets = design
                    .tables
                    .net
                    .on(channel)
                    .iter()
                    .map(|&place| design.packet(place).bits.clone());
                let is_known = self.module.membership(
                    &format!("{}_may_offer", port.name),
                    &port.data,
                    packets,
                );
                let complaint =
                    format!("{} offers a packet that the design was not made for", port.name);
                self.rely_on(&Expr::any([!port.valid.whole(), is_known]), &complaint);
            }
        }
    }
}

impl ComponentDraft<'_, '_> {
    fn terms(&self) -> Vec<(Signal, Quantity)> {
        let terms = self.writer.context.routes.terms.get(&self.id).into_iter().flatten();
        terms.map(|&(net, quantity)| (self.writer.bundle(net).data, quantity)).collect()
    }

    /// The logic has no answer for what would make a closure panic.
    pub fn check_pairs(&mut self) {
        let is_a_join = matches!(self.component.kind, Kind::Join { .. });
        for inputs in self.inputs().chunks(if is_a_join { 2 } else { 1 }) {
            let table = self.table(inputs);
            let offered = inputs.iter().map(|&input| self.writer.channel(input).valid.whole());
            // A merge only asks about the packets that pass.
            let meets = match self.component.kind {
                Kind::Merge { .. } => self.fires(inputs[0]),
                _ => Expr::all(offered),
            };
            self.rely_on_answers(&table, meets, is_defined);
            self.rely_on_answers(&table, self.fires(inputs[0]), |action| {
                action.mark != Mark::PanicsInPassing
            });
        }
    }

    /// Whenever `meets` holds, the packets and the state must be those of a move that `is_answered`.
    fn rely_on_answers(
        &mut self,
        table: &TruthTable<'_>,
        meets: Expr,
        is_answered: fn(&Move) -> bool,
    ) {
        // An `adaptive` has a move for each way, of which the table cannot tell the one that is taken.
        let alike = table.moves.chunk_by(|(_, a), (_, b)| a.key == b.key);
        let rows = Vec::from_iter(alike.map(|moves| {
            (&moves[0].1.key[..], moves.iter().any(|(action, _)| is_answered(action)))
        }));
        if rows.iter().any(|(_, is_answered)| !is_answered) {
            let is_known =
                self.writer.module.flag(&format!("{}_knows", self.label), &table.operands, &rows);
            let complaint =
                format!("{} meets a packet for which its closure has no answer", self.label);
            self.writer.rely_on(&Expr::any([!meets, is_known]), &complaint);
        }
    }

    pub fn check_state(&mut self, states: &States) {
        let name_hint = format!("{}_may_be", self.label);
        let terms = self.terms();
        let module = &mut self.writer.module;
        let is_known = module.membership(
            &name_hint,
            &self.state,
            states.entries.iter().map(|entry| entry.bits.clone()),
        );
        if !is_known.is(true) {
            let _ = writeln!(module.formal, "  always @* if (!rst) assert ({is_known});");
        }
        for (term, quantity) in terms {
            let Quantity::State(_, state) = quantity else { continue };
            let is_in_it = module.membership(
                &format!("{}_is_{state}", self.label),
                &self.state,
                [states.entries[state as usize].bits.clone()],
            );
            let _ = writeln!(module.formal, "  assign {} = {is_in_it};", term.name);
        }
    }

    /// The signals are the formal ports of a queue.
    pub fn check_slots(&mut self, storage: &StoredBits, [held, slots, occupied]: [&Signal; 3]) {
        let design = self.writer.design;
        let output = self.component.output();
        let label = self.label;
        let terms = self.terms();
        let groups = self.writer.context.invariants.groups.get(&self.id);
        let module = &mut self.writer.module;
        let slot = Signal::new("slot", storage.width());
        let stored = |places: &[Place]| {
            Vec::from_iter(places.iter().map(|&place| storage.select(&design.packet(place).bits)))
        };

        let mut lines = String::new();
        if !design.is_used(output) {
            let _ = writeln!(module.formal, "  always @* if (!rst) assert ({} == 0);", held.name);
        } else if slot.width > 0 && !design.is_wide[output.index()] {
            let is_known = module.membership(
                &format!("{label}_may_hold"),
                &slot,
                stored(design.tables.net.on(output)),
            );
            if !is_known.is(true) {
                let _ = writeln!(
                    lines,
                    "    always @* if (!rst && {}[n]) assert ({is_known});",
                    occupied.name
                );
            }
        }
        for (term, quantity) in terms {
            let (Quantity::Held(_, group), Some(groups @ [_, _, ..])) =
                (quantity, groups.map(Vec::as_slice))
            else {
                let _ = writeln!(module.formal, "  assign {} = {};", term.name, held.name);
                continue;
            };
            let counted = module.formal_wire(&format!("{label}_counted"), occupied.width);
            let is_member =
                module.membership(&format!("{label}_counts"), &slot, stored(&groups[group]));
            let _ = writeln!(
                lines,
                "    assign {}[n] = {}[n] && {is_member};",
                counted.name, occupied.name
            );
            let _ =
                writeln!(module.formal, "  assign {} = $countones({});", term.name, counted.name);
        }
        if !lines.is_empty() {
            let name = module.names.claim(&format!("{label}_each"));
            let width = slot.width;
            let _ = write!(
                module.formal,
                "  for (genvar n = 0; n < {}; n = n + 1) begin : {name}\n    wire {}slot = {}[n * {width} +: {width}];\n{lines}  end\n",
                occupied.width,
                dimension(width),
                slots.name
            );
        }
    }
}
