//! What the macro and the runtime must agree on.
//!
//! A crate of procedural macros can export nothing else, so the runtime gets these modules from
//! [`shared!`](crate::shared). They may only refer to each other, by `super`, and to `smallvec`.

#[allow(dead_code, reason = "the runtime uses the rest")]
pub mod description;
#[allow(dead_code, reason = "the runtime uses the rest")]
pub mod equations;
#[allow(dead_code, reason = "the runtime uses the rest")]
pub mod format;
#[allow(dead_code, reason = "the runtime uses the rest")]
pub mod primitive;
