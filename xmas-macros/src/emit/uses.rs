//! Numbers the closures that run in a cycle, and says where each use finds what it captures.

use std::ops::Range;

use proc_macro2::TokenStream;
use quote::quote;
use smallvec::SmallVec;
use xmas_ir::{
    description::{Closure, ComponentId},
    primitive::{Kind, Role},
};

use super::Emitter;
use crate::elaborate::code::{CodeId, Use};

/// How many values a [`Closure`] has room for.
const ROOM: usize = 3;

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

/// One component's use of an entry.
struct Captures {
    values: SmallVec<[u64; 4]>,
    /// Its place in [`Uses::closures`].
    closure: usize,
}

impl Emitter<'_> {
    pub fn uses(&self) -> Uses {
        let mut uses = Uses::default();
        let captures_by_entry = self.number_closures(&mut uses);
        for (number, captures) in captures_by_entry.iter().enumerate() {
            let fetches_last = self.fetches_its_row(&uses.entries[number]);
            let values = place_values(captures, fetches_last, &mut uses);
            let firsts = captures.iter().map(|captures| uses.closures[captures.closure].values[0]);
            let entry = &mut uses.entries[number];
            entry.limit = firsts.max().map_or(0, u64::from) + 1;
            entry.count = captures.len();
            entry.values = values;
        }
        for (number, captures) in captures_by_entry.iter().enumerate() {
            let switch = self.switch_behind(&uses.entries[number], &uses);
            uses.entries[number].switch = switch;
            uses.closures[captures[0].closure].chooses = switch.is_some();
        }
        self.sort_by_class(&mut uses);
        uses
    }

    /// Makes an entry for each different closure, and returns the uses of each.
    fn number_closures(&self, uses: &mut Uses) -> Vec<Vec<Captures>> {
        let codes = &self.netlist.codes;
        let mut captures_by_entry = Vec::<Vec<Captures>>::new();
        let mut numbers = vec![None; codes.codes.len() + self.pools.len()];
        for (user, component) in self.netlist.all_components() {
            let binding = self.netlist.binding(user);
            let first = uses.closures.len() as u32;
            let mut add = |work: Work, role: Role, values: SmallVec<[u64; 4]>| {
                let key = match work {
                    Work::Code(code) => code.0 as usize,
                    Work::Copy(pool) => codes.codes.len() + pool,
                };
                let code = *numbers[key].get_or_insert_with(|| {
                    let values = Vec::new();
                    uses.entries.push(Entry {
                        work,
                        role,
                        count: 0,
                        user,
                        values,
                        limit: 0,
                        switch: None,
                    });
                    captures_by_entry.push(Vec::new());
                    captures_by_entry.len() as u32 - 1
                });
                captures_by_entry[code as usize]
                    .push(Captures { values, closure: uses.closures.len() });
                uses.closures.push(Closure { role, code, values: [0; ROOM], chooses: false });
            };
            for Use { code, values } in &binding.closures {
                let role = codes.code(*code).fragment.role;
                let mut values = values.clone();
                if role == Role::Choose {
                    values.push(component.outputs.len() as u64);
                }
                add(Work::Code(*code), role, values);
            }
            if component.kind == Kind::Fork {
                add(Work::Copy(self.pool_number(binding.ty) as usize), Role::Copy, SmallVec::new());
            }
            uses.ranges.push(first..uses.closures.len() as u32);
        }
        captures_by_entry
    }

    /// A source or sink fetches the row of its state even if it has no twin. Then closures that are
    /// written out alike compile to the same code, and the processor predicts the jump to that.
    fn fetches_its_row(&self, entry: &Entry) -> bool {
        matches!(entry.role, Role::Make | Role::Ready | Role::Take)
            && matches!(entry.work, Work::Code(id) if self.netlist.codes.code(id).setting.store.is_some())
    }

    /// A function with no twin, and a switch with none behind it, run as one. That spares a jump
    /// which the processor cannot predict.
    fn switch_behind(&self, function: &Entry, uses: &Uses) -> Option<usize> {
        if !self.is_large || function.role != Role::Compute || function.count > 1 {
            return None;
        }
        let netlist = self.netlist;
        let target = netlist.link(netlist.component(function.user).output()).target;
        let first_closure = uses.ranges[target.index()].clone().next()?;
        let number = uses.closures[first_closure as usize].code as usize;
        let switch = &uses.entries[number];
        let fits = matches!(switch.role, Role::Test | Role::Choose)
            && switch.count == 1
            && netlist.binding(target).ty == netlist.binding(function.user).ty;
        fits.then_some(number)
    }
}

/// A captured value that the runtime keeps for each use, as its distance from the least. So one
/// comparison bounds all the values that follow from it.
struct Stored {
    /// Its place among the captures.
    capture: usize,
    least: u64,
    /// The greatest distance.
    span: u64,
}

impl Stored {
    fn new(all: &[Captures], capture: usize) -> Self {
        let values = || all.iter().map(|captures| captures.values[capture]);
        let least = if all.len() == 1 { 0 } else { values().min().unwrap_or(0) };
        Self { capture, least, span: values().max().unwrap_or(0) - least }
    }
}

/// Notes the values of each use where the runtime finds them, and returns expressions that fetch
/// them. One that all uses share becomes a literal, which lets rustc fold the user's closure, and
/// one that always differs from another by the same amount is not stored.
fn place_values(all: &[Captures], fetches_last: bool, uses: &mut Uses) -> Vec<TokenStream> {
    let first = &all[0].values;
    let mut stored = Vec::<Stored>::new();
    // For each capture, the place in `stored` that it follows from.
    let mut places = Vec::new();
    for (capture, &value) in first.iter().enumerate() {
        let is_own_row = fetches_last && all.len() == 1 && capture + 1 == first.len();
        if !is_own_row && all.iter().all(|captures| captures.values[capture] == value) {
            places.push(None);
            continue;
        }
        let follows = |other: &Stored| {
            let offset = |values: &[u64]| values[capture].wrapping_sub(values[other.capture]);
            all.iter().all(|captures| offset(&captures.values) == offset(first))
        };
        let place = stored.iter().position(follows).unwrap_or_else(|| {
            stored.push(Stored::new(all, capture));
            stored.len() - 1
        });
        places.push(Some(place));
    }

    let fits = stored.len() <= ROOM && stored.iter().all(|value| u32::try_from(value.span).is_ok());
    for Captures { values, closure } in all {
        let room = &mut uses.closures[*closure].values;
        let distances = stored.iter().map(|value| values[value.capture] - value.least);
        if fits {
            room.iter_mut().zip(distances).for_each(|(place, distance)| *place = distance as u32);
        } else {
            room[0] = uses.spilled.len() as u32;
            uses.spilled.extend(distances);
        }
    }

    let fetch = |(value, place): (&u64, &Option<usize>)| {
        let Some(place) = *place else { return quote!(#value) };
        let Stored { capture, least, span } = stored[place];
        let offset = value.wrapping_sub(first[capture] - least);
        let offset = (offset > 0).then(|| quote!(.wrapping_add(#offset)));
        let distance = quote!(__xmas::Site::value(__site, #place));
        let followers = places.iter().filter(|&&other| other == Some(place)).count();
        if !fits {
            quote!(__frame.spilled(__site, #place) #offset)
        } else if followers == 1 {
            quote!(#distance #offset)
        } else {
            quote!(__xmas::at_most(#distance, #span) #offset)
        }
    };
    first.iter().zip(&places).map(fetch).collect()
}
