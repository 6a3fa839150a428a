//! The user's Rust code as the network runs it: each fragment once for each set of types, with
//! what differs between its uses reduced to numbers.

use std::collections::HashMap;

use smallvec::SmallVec;

use super::types::{ContextId, TypeId};
use crate::parse::{
    ast::{Block, Capture, Fragment, Variable},
    expression::{Ty, Value},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CodeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StoreId(pub u32);

/// A vector that holds all values of one type and purpose, each in a *row*.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Store {
    pub holds: Holds,
    pub ty: TypeId,
    /// It holds the states of an imported block, each in a wrapper that keeps its type private.
    pub is_sealed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holds {
    States,
    Parameters,
    /// The copies that `&T` parameters refer to.
    Targets,
}

/// Everything about a use of a fragment that its generated function depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Setting {
    pub context: ContextId,
    pub parameters: SmallVec<[Captured; 2]>,
    /// Where a closure's state is, or where `new` puts the fragment's value.
    pub store: Option<StoreId>,
    pub inputs: SmallVec<[TypeId; 2]>,
    pub output: TypeId,
}

/// A parameter that a fragment uses.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Captured {
    /// Where it is, and its type in this block.
    Stored(StoreId, TypeId),
    /// The fragment that gives it, whose values stand in place of a row.
    Callback(CodeId),
}

pub struct Code<'a> {
    pub fragment: &'a Fragment,
    pub setting: Setting,
}

/// One component's use of a [`Code`].
#[derive(Clone)]
pub struct Use {
    pub code: CodeId,
    /// For each of [`passed`], the integer or the row of the table or parameter. Then a closure's
    /// state's row.
    pub values: SmallVec<[u64; 4]>,
}

/// The captures that a fragment's function takes as arguments. The others are constants.
pub fn passed<'a>(block: &'a Block, fragment: &'a Fragment) -> impl Iterator<Item = &'a Capture> {
    fragment.captures.iter().filter(|capture| match capture.variable {
        Variable::Parameter(_) | Variable::Table { .. } => true,
        Variable::Integer { slot, .. } => !block.body.fixed.contains(&slot),
        Variable::Broken => false,
    })
}

#[derive(Default)]
pub struct Codes<'a> {
    pub codes: Vec<Code<'a>>,
    pub stores: Vec<Store>,
    /// The tables that fragments capture, by type, each with its row.
    pub tables: Vec<(Ty, HashMap<Value, u64>)>,
    by_setting: HashMap<(usize, Setting), CodeId>,
    /// For each store, its id and how many rows it has.
    rows: HashMap<Store, (StoreId, u32)>,
}

impl<'a> Codes<'a> {
    pub fn code(&self, id: CodeId) -> &Code<'a> {
        &self.codes[id.0 as usize]
    }

    pub fn store(&self, id: StoreId) -> Store {
        self.stores[id.0 as usize]
    }

    pub fn rows(&self, id: StoreId) -> u32 {
        self.rows[&self.store(id)].1
    }

    pub fn intern(&mut self, fragment: &'a Fragment, setting: Setting) -> CodeId {
        *self.by_setting.entry((fragment.id, setting)).or_insert_with_key(|(_, setting)| {
            self.codes.push(Code { fragment, setting: setting.clone() });
            CodeId(self.codes.len() as u32 - 1)
        })
    }

    pub fn table_number(&self, ty: &Ty) -> Option<usize> {
        self.tables.iter().position(|(known, _)| known == ty)
    }

    #[allow(
        clippy::mutable_key_type,
        reason = "a value is compared by its contents, which never change"
    )]
    pub fn table_row(&mut self, ty: &Ty, value: Value) -> u64 {
        let number = self.table_number(ty).unwrap_or(self.tables.len());
        self.tables.resize_with(self.tables.len().max(number + 1), || (ty.clone(), HashMap::new()));
        let rows = &mut self.tables[number].1;
        let next = rows.len() as u64;
        *rows.entry(value).or_insert(next)
    }

    /// Rows are filled in the order in which they are taken.
    pub fn take_row(&mut self, store: Store) -> (StoreId, u32) {
        let (id, rows) = self.rows.entry(store).or_insert_with(|| {
            self.stores.push(store);
            (StoreId(self.stores.len() as u32 - 1), 0)
        });
        *rows += 1;
        (*id, *rows - 1)
    }
}
