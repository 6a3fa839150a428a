//! What an xMAS network is, for the macro that checks one and the runtime that runs one. Depend on
//! `xmas-runtime`, not on this crate: it makes no promise from one version to the next.
//!
//! | module | |
//! |---|---|
//! | [`primitive`] | The kinds of component, and the roles of the user's code in them |
//! | [`description`] | A network without blocks: components, channels and their paths |
//! | [`format`](mod@format) | That description as bytes |
//! | [`equations`] | What each kind does in a cycle |
//! | [`ownership`] | Which legs of a fork need a clone |
//! | [`schedule`] | An order in which the equations can be evaluated, or their cycles |
//! | [`layout`] | Where a small network's evaluation function keeps its values |
//! | [`families`] | The same for a large network, and the order of its function's loops |
//! | [`sets`], [`tarjan`] | Disjoint sets and strongly connected components, which the runtime needs too |
#![allow(missing_docs, reason = "most fields are what their names say")]

mod cycles;
pub mod description;
pub mod equations;
pub mod families;
pub mod format;
pub mod layout;
pub mod ownership;
mod paths;
pub mod primitive;
#[doc(hidden)]
pub mod sample;
pub mod schedule;
pub mod sets;
pub mod tarjan;
