//! What can happen to a network. Each step imports only from those above it:
//!
//! | | |
//! |---|---|
//! | [`question`] | What the user asks and assumes, and the budget |
//! | [`tables`] | The gate to the user's closures, and what they do with each packet |
//! | [`facts`] | What follows from the tables: invariants, persistence, worms and routes |
//! | [`rules`] | The limit equations, which a network with a stuck packet would satisfy |
//! | [`refute`] | Real runs: the present deadlock, random runs and the search of all states |
//! | [`protocol`] | The untimed search for `always` |
//!
//! [`verify`] and [`prove`] drive those, and give a [`verdict`].

#[cfg(feature = "prove")]
pub(crate) mod facts;
mod graphs;
#[cfg(feature = "prove")]
pub(crate) mod proof;
#[cfg(feature = "prove")]
pub(crate) mod protocol;
#[cfg(feature = "prove")]
pub(crate) mod prove;
pub(crate) mod question;
pub(crate) mod refute;
#[cfg(feature = "prove")]
pub(crate) mod rules;
pub(crate) mod tables;
pub(crate) mod verdict;
pub(crate) mod verify;
