//! The tables of a proof, which are narrowed for as long as that is needed.

use crate::{
    analyse::{
        facts::{
            Beginnings, Facts, Premises, Runs, keeping::keeping_machines, refine::meetings,
            worms::Worms,
        },
        question::{budget::Budget, limit::Limit},
        rules::{
            list::{Rule, Rulebook},
            problem::Problem,
        },
        tables::{net::Tables, tabulate::Numbers},
    },
    engine::View,
};

pub struct Abstraction<'a> {
    pub start: View<'a>,
    pub tables: Tables,
    pub numbers: Numbers,
    pub rulebook: Rulebook,
    beginnings: Beginnings,
    has_looked_into_machines: bool,
}

impl<'a> Abstraction<'a> {
    pub fn new(start: View<'a>, (tables, numbers): (Tables, Numbers), rulebook: Rulebook) -> Self {
        Self {
            start,
            tables,
            numbers,
            rulebook,
            beginnings: Beginnings::Kept,
            has_looked_into_machines: false,
        }
    }

    fn worms(&self, runs: Runs, budget: &mut Budget<'_>) -> Result<Worms, Limit> {
        let premises = Premises { runs, beginnings: self.beginnings };
        Worms::follow(self.start, &self.tables, &[], premises, budget)
    }

    fn take_tables(&mut self) -> Tables {
        let none = Tables::empty(self.tables.netlist);
        std::mem::replace(&mut self.tables, none)
    }

    /// What is known of `runs`. Random ones reach every state, so what their whole worms never do
    /// leaves the tables for good.
    pub fn facts(&mut self, runs: Runs, budget: &mut Budget<'_>) -> Result<Facts, Limit> {
        let mut worms = self.worms(runs, budget)?;
        if runs == Runs::Random && self.rulebook.has(Rule::WholeWorms) {
            let meetings = meetings(&self.tables, &worms, budget)?;
            if !meetings.is_empty() {
                self.tables = self.take_tables().with_only(meetings);
                worms = self.worms(runs, budget)?;
            }
        }
        Facts::of(&self.tables, worms, budget)
    }

    /// Tells apart what machines keep, and follows all their worms. That is dearer, and so waits until
    /// a proof has failed. Returns whether anything may have changed.
    pub fn look_into_machines(&mut self, budget: &mut Budget<'_>) -> Result<bool, Limit> {
        let has_machines = self.tables.netlist.components.iter().any(|it| it.kind.is_machine());
        if !has_machines || std::mem::replace(&mut self.has_looked_into_machines, true) {
            return Ok(false);
        }
        if self.rulebook.has(Rule::KeptPacket) {
            let machines = keeping_machines(&self.tables, budget)?;
            self.tables = self.take_tables().with_keeping(machines, &mut self.numbers);
        }
        if self.rulebook.has(Rule::MachineWorms) {
            self.beginnings = Beginnings::Any;
        }
        Ok(true)
    }

    pub fn problem<'b>(&'b self, facts: &'b Facts, runs: Runs, is_exact: bool) -> Problem<'b> {
        Problem::new(self.start, &self.tables, facts, runs, self.rulebook, is_exact)
    }
}
