//! What did happen in a network.

pub(crate) mod routing;
#[cfg(feature = "stats")]
pub(crate) mod stats;
#[cfg(feature = "vcd")]
pub(crate) mod waveform;
pub(crate) mod wires;

/// Methods that return fields: by value, or with `&` by reference.
#[cfg(feature = "stats")]
macro_rules! getters {
    () => {};
    ($(#[$doc:meta])* & $field:ident: $ty:ty, $($rest:tt)*) => {
        $(#[$doc])*
        pub fn $field(&self) -> &$ty {
            &self.$field
        }
        getters!($($rest)*);
    };
    ($(#[$doc:meta])* $field:ident: $ty:ty, $($rest:tt)*) => {
        $(#[$doc])*
        pub fn $field(&self) -> $ty {
            self.$field
        }
        getters!($($rest)*);
    };
}

#[cfg(feature = "stats")]
pub(crate) use getters;
