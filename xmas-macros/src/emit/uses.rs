//! Numbers the closures that run in a cycle, and says where each use finds what it captures.

use std::ops::Range;

use proc_macro2::TokenStream;
use quote::quote;
use smallvec::SmallVec;
use xmas_ir::{
    description::{ChannelId, Closure, ComponentId},
    primitive::{Kind, Role},
};

use super::Emitter;
use crate::elaborate::code::{CodeId, Use};

type Values = SmallVec<[u64; 4]>;

#[derive(Default)]
pub struct Uses {
    pub entries: Vec<Entry>,
    /// The closures of every component in a row, and for each component its part of that.
    pub closures: Vec<Closure>,
    pub ranges: Vec<Range<u32>>,
    pub spilled: Vec<u64>,
}

#[derive(Clone, Copy)]
pub enum Work {
    Code(CodeId),
    /// A fork's clone of a packet in this pool.
    Copy(usize),
}

/// What the runtime can call by one number.
pub struct Entry {
    pub work: Work,
    pub role: Role,
    /// How many components use it, and the first of them.
    pub count: usize,
    pub user: ComponentId,
    /// Expressions for the values of [`Use`]. For a switch, its number of ways follows them.
    pub values: Vec<TokenStream>,
    /// The first of the values that the runtime keeps for a use is below this.
    pub limit: u64,
    /// For a function or join, the entry of the switch behind it, if it answers for that too.
    pub switch: Option<usize>,
}

impl Emitter<'_> {
    pub fn uses(&self) -> Uses {
        let codes = &self.netlist.codes;
        // For each entry: the values of each use, and its place among the closures.
        let (mut uses, mut values_of) = (Uses::default(), Vec::<Vec<_>>::new());
        let mut numbers = vec![None; codes.codes.len() + self.pools.len()];
        for (user, component) in (0..).map(ComponentId).zip(&self.netlist.components) {
            let first = uses.closures.len() as u32;
            let mut add = |key: usize, work: Work, role: Role, values: Values| {
                let code = *numbers[key].get_or_insert_with(|| {
                    uses.entries.push(Entry {
                        work,
                        role,
                        count: 0,
                        user,
                        values: Vec::new(),
                        limit: 0,
                        switch: None,
                    });
                    values_of.push(Vec::new());
                    values_of.len() as u32 - 1
                });
                values_of[code as usize].push((values, uses.closures.len()));
                uses.closures.push(Closure { role, code, values: [0; 3], chooses: false });
            };
            for Use { code, values } in &component.closures {
                let (role, mut values) = (codes.code(*code).fragment.role, values.clone());
                values.extend((role == Role::Choose).then_some(component.outputs.len() as u64));
                add(code.0 as usize, Work::Code(*code), role, values);
            }
            if component.kind == Kind::Fork {
                let pool = self.pool_number(component.ty) as usize;
                add(codes.codes.len() + pool, Work::Copy(pool), Role::Copy, Values::new());
            }
            uses.ranges.push(first..uses.closures.len() as u32);
        }
        for (number, values) in values_of.iter().enumerate() {
            let fetches_last = self.fetches_its_row(&uses.entries[number]);
            uses.entries[number].values = place_values(values, fetches_last, &mut uses);
            uses.entries[number].count = values.len();
            let firsts = values.iter().map(|&(_, closure)| uses.closures[closure].values[0]);
            uses.entries[number].limit = firsts.max().map_or(0, u64::from) + 1;
        }
        for (number, values) in values_of.iter().enumerate() {
            uses.entries[number].switch = self.switch_behind(&uses.entries[number], &uses);
            uses.closures[values[0].1].chooses = uses.entries[number].switch.is_some();
        }
        self.sort_by_class(&mut uses);
        uses
    }

    /// A source or sink fetches the row of its state even if it has no twin. Then closures that are
    /// written out alike compile to the same code, and the processor predicts the jump to that.
    fn fetches_its_row(&self, entry: &Entry) -> bool {
        matches!(entry.role, Role::Make | Role::Ready | Role::Take)
            && matches!(entry.work, Work::Code(id) if self.netlist.codes.code(id).setting.store.is_some())
    }

    /// A function with no twin, and a switch with none behind it, run as one. That spares a jump
    /// which the processor cannot predict.
    fn switch_behind(&self, entry: &Entry, uses: &Uses) -> Option<usize> {
        let function =
            Some(self.netlist.component(entry.user)).filter(|_| entry.role == Role::Compute)?;
        let target = self.netlist.channel(ChannelId(function.outputs.start)).target;
        let number =
            uses.closures[uses.ranges[target.index()].clone().next()? as usize].code as usize;
        let switch = &uses.entries[number];
        let fits = matches!(switch.role, Role::Test | Role::Choose)
            && self.netlist.component(target).ty == function.ty;
        (fits && entry.count == 1 && switch.count == 1).then_some(number)
    }
}

/// Notes the values of each use where the runtime finds them, and returns expressions that fetch
/// them. One that all uses share becomes a literal, which lets rustc fold the user's closure, and
/// one that always differs from another by the same amount is not stored.
fn place_values(all: &[(Values, usize)], fetches_last: bool, uses: &mut Uses) -> Vec<TokenStream> {
    let (first, mut stored, mut places) = (&all[0].0, Vec::<usize>::new(), Vec::new());
    for (at, value) in first.iter().enumerate() {
        let follows = |&other: &usize| {
            let offset = value.wrapping_sub(first[other]);
            all.iter().all(|it| it.0[at].wrapping_sub(it.0[other]) == offset)
        };
        let varies = all.iter().any(|it| it.0[at] != *value)
            || fetches_last && all.len() == 1 && at + 1 == first.len();
        let place = varies.then(|| stored.iter().position(follows).unwrap_or(stored.len()));
        stored.extend((place == Some(stored.len())).then_some(at));
        places.push(place);
    }

    // Each is stored as its distance from the least, so one comparison bounds all that follow it.
    let range = |&at: &usize| {
        let least = if all.len() == 1 { 0 } else { u64::MAX };
        all.iter().fold([least, 0], |[least, most], it| [least.min(it.0[at]), most.max(it.0[at])])
    };
    let ranges: Vec<_> = stored.iter().map(range).collect();
    let fits =
        stored.len() <= 3 && ranges.iter().all(|[least, most]| u32::try_from(most - least).is_ok());
    for (values, closure) in all {
        let room = &mut uses.closures[*closure].values;
        let distances = stored.iter().zip(&ranges).map(|(&at, [least, _])| values[at] - least);
        if fits {
            room.iter_mut().zip(distances).for_each(|(place, distance)| *place = distance as u32);
        } else {
            room[0] = uses.spilled.len() as u32;
            uses.spilled.extend(distances);
        }
    }
    let fetch = |(value, place): (&u64, Option<usize>)| {
        let Some(place) = place else { return quote!(#value) };
        let [least, most] = ranges[place];
        let (offset, most) = (value.wrapping_sub(first[stored[place]] - least), most - least);
        let offset = (offset > 0).then(|| quote!(.wrapping_add(#offset)));
        let value = quote!(__xmas::Site::value(__site, #place));
        match places.iter().filter(|&&it| it == Some(place)).count() {
            _ if !fits => quote!(__frame.spilled(__site, #place) #offset),
            1 => quote!(#value #offset),
            _ => quote!(__xmas::at_most(#value, #most) #offset),
        }
    };
    first.iter().zip(places.iter().copied()).map(fetch).collect()
}
