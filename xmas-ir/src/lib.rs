//! What a network is.
#![allow(missing_docs)]

pub mod cycles;
pub mod description;
pub mod equations;
pub mod format;
pub mod primitive;
