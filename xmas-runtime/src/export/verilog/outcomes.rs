//! The moves of a component's table, in bits.
//!
//! The tables take all values of an `Opaque` for one. But no closure looks inside, so each `Opaque` in
//! a result is either made afresh or a copy of one in the operands. Changing those one at a time
//! shows which.

use super::{
    design::{Design, TableValue, misfit},
    layout::{Layout, TableBit, Value},
    logic::ResultBit,
    reach::module_advice,
};
use crate::{
    Error,
    analyse::tables::{net::Move, tabulate::Numbers},
    netlist::{ComponentId, Kind, StateRow},
};

/// One move, in the order of the table.
pub struct TabledMove {
    /// The bits of the state, and then those of each packet that it takes.
    pub key: Vec<TableBit>,
    /// The next state, and then each packet that a closure makes.
    pub results: Vec<Vec<ResultBit>>,
}

/// A move, with the layouts and the entries of its operands and results.
struct Sample<'a> {
    design: &'a Design<'a>,
    id: ComponentId,
    action: &'a Move,
    operands: Vec<(&'a Layout, &'a TableValue)>,
    results: Vec<(&'a Layout, &'a TableValue)>,
}

pub fn outcomes(
    design: &Design<'_>,
    id: ComponentId,
    numbers: &mut Numbers,
) -> Result<Vec<TabledMove>, Error> {
    let kind = design.netlist.component(id).kind;
    if matches!(
        kind,
        Kind::Fork | Kind::Join { combines: false } | Kind::Merge { locks: false, .. }
    ) {
        return Ok(Vec::new());
    }
    let makes_packets = matches!(kind, Kind::Function | Kind::Join { .. } | Kind::Machine { .. });
    let no_layout = Layout::Record(Vec::new());
    let no_state = TableValue { value: Value::record([]), bits: Vec::new() };
    let state = |number: u32| {
        design.states.get(&id).map_or((&no_layout, &no_state), |states| {
            (&states.layout, &states.entries[number as usize])
        })
    };
    let packet =
        |&place: &u32| (design.layout(design.tables.net.channel(place)), design.packet(place));
    let outcome = |action: &Move| {
        design.deadline.check(|| design.netlist.path(id))?;
        let operands =
            Vec::from_iter([state(action.from)].into_iter().chain(action.takes.iter().map(packet)));
        let made = action.gives.iter().filter(|_| makes_packets).map(packet);
        let results = Vec::from_iter([state(action.to)].into_iter().chain(made));
        let key = operands.iter().flat_map(|(_, entry)| entry.bits.iter().copied()).collect();
        Ok(TabledMove {
            key,
            results: Sample { design, id, action, operands, results }.cells(numbers)?,
        })
    };
    design.tables.net.of(id).iter().map(outcome).collect()
}

impl Sample<'_> {
    fn cells(&self, numbers: &mut Numbers) -> Result<Vec<Vec<ResultBit>>, Error> {
        let constants =
            |bits: &[bool]| Vec::from_iter(bits.iter().copied().map(ResultBit::Constant));
        if !self.action.has_effect()
            || self.results.iter().all(|(_, entry)| !entry.bits.contains(&TableBit::Opaque))
        {
            let plain = |(_, entry): &(&Layout, &TableValue)| {
                entry.bits.iter().map(|&bit| ResultBit::Constant(bit == TableBit::One)).collect()
            };
            return Ok(self.results.iter().map(plain).collect());
        }
        let component = self.design.netlist.component(self.id);
        if matches!(component.kind, Kind::Adaptive { .. }) {
            return Err(self.refuse("keeps an `Opaque` in its state"));
        }
        let before = self.run(None, numbers)?.0;
        let mut cells = Vec::from_iter(before.iter().map(|bits| constants(bits)));
        for changed in 0.. {
            let (after, Some((origin, bits))) = self.run(Some(changed), numbers)? else { break };
            for (result, &(layout, entry)) in self.results.iter().enumerate() {
                let mut is_whole = true;
                layout.each_opaque(&mut entry.value.clone(), 0, &mut |lowest, inner, _| {
                    let place = lowest..lowest + inner.width();
                    if after[result][place.clone()] != before[result][place.clone()] {
                        is_whole &= after[result][place.clone()] == bits;
                        cells[result][place]
                            .iter_mut()
                            .zip(origin..)
                            .for_each(|(cell, bit)| *cell = ResultBit::Copy(bit));
                    }
                });
                if !is_whole {
                    return Err(self.refuse("puts an `Opaque` inside a larger one"));
                }
            }
        }
        Ok(cells)
    }

    fn refuse(&self, cause: &str) -> Error {
        let path = self.design.netlist.path(self.id);
        Error::new(format!("`{path}` {cause}\nhelp: {}", module_advice(&path)))
    }

    /// The bits of the results, if the `Opaque` with the number `changed` has another value. If there is
    /// such an `Opaque`, also its lowest bit among the operands, and its new bits.
    fn run(&self, changed: Option<usize>, numbers: &mut Numbers) -> Result<SampleRun, Error> {
        let Design { netlist, shapes, tables, .. } = self.design;
        let mut values = Vec::from_iter(self.operands.iter().map(|(_, entry)| entry.value.clone()));
        let mut change = None;
        let mut count = 0;
        let mut offset = 0;
        for ((layout, _), value) in self.operands.iter().zip(&mut values) {
            layout.each_opaque(value, offset, &mut |lowest, inner, value| {
                if changed == Some(count) {
                    *value = inner.nth(1.min(inner.count() - 1));
                    change = inner.encode(value).ok().map(|bits| (lowest, bits));
                }
                count += 1;
            });
            offset += layout.width();
        }

        let runner = &mut numbers.runner;
        let state = numbers.states[self.id.index()][self.action.from as usize];
        let shaped = netlist
            .component(self.id)
            .state
            .and_then(|place| Some((place, shapes.states.get(&place.store)?)));
        runner.set_state(self.id, state);
        if let Some((StateRow { store, row }, shape)) = shaped {
            (shape.write)(runner.network.states_mut(store), row as usize, &values[0]);
        }
        let offers = Vec::from_iter(
            self.action
                .takes
                .iter()
                .map(|&place| (tables.net.channel(place), tables.packets[place as usize])),
        );
        for (&(channel, _), value) in offers.iter().zip(&values[1..]) {
            let slot = runner.slot(channel);
            (shapes.pools[slot.pool as usize].write)(
                runner.network.pool_mut(slot.pool),
                slot.handle,
                value,
            );
        }
        runner.is_planted = true;
        runner.effects(self.id, state, &offers);
        runner.is_planted = false;

        let slots = Vec::from_iter(
            self.action.gives.iter().map(|&place| runner.slot(tables.net.channel(place))),
        );
        let view = runner.network.view();
        let next = match shaped {
            Some((StateRow { store, row }, shape)) => {
                (shape.read)(view.states(store).value(row as usize).expect("it has a state"))
            }
            None => self.results[0].1.value.clone(),
        };
        let values = [next].into_iter().chain(
            slots.into_iter().take(self.results.len() - 1).map(|slot| shapes.packet(view, slot)),
        );
        let results =
            self.results.iter().zip(values).map(|((layout, _), value)| layout.encode(&value));
        let results = results.collect::<Result<_, _>>().map_err(|problem| {
            misfit(&format!("`{}` makes a value", netlist.path(self.id)), &problem)
        })?;
        Ok((results, change))
    }
}

type SampleRun = (Vec<Vec<bool>>, Option<(usize, Vec<bool>)>);
