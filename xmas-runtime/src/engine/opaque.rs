//! Data that a fabric carries and never looks at.

use std::{
    cell::Cell,
    fmt,
    hash::{Hash, Hasher},
};

thread_local! {
    /// An analysis is comparing or printing packets, and so takes all values for one.
    static IS_BLIND: Cell<bool> = const { Cell::new(false) };
    /// Something else has looked inside one.
    static IS_SEEN: Cell<bool> = const { Cell::new(false) };
}

/// Data that a fabric carries and never looks at.
///
/// In a simulation it is its value. To [`verify`](crate::Network::verify) and `prove` all its values
/// are one, so a payload of any width costs them nothing. They end as unknown, and name the
/// component, if a closure reads, compares, hashes or prints it. A sink's `take` may do so, unless
/// that sink has both a state and a `ready`.
///
/// ```
/// use xmas_runtime::{Network, Opaque, xmas_network};
///
/// xmas_network! {
///     network Line {
///         output tx: Opaque<u64>;
///         source::<Opaque<u64>>(|oracle| Some(Opaque::new(oracle.below(100)))) -> queue(8) -> tx;
///     }
/// }
///
/// assert!(Line::new().verify().states() < 20);
/// let mut net = Line::new();
/// net.run(2);
/// assert!(net.ports.tx.pop().unwrap().into_inner() < 100);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Opaque<T>(T);

impl<T> Opaque<T> {
    /// Wraps `value`.
    #[inline]
    pub const fn new(value: T) -> Self {
        Self(value)
    }

    /// The value.
    #[inline]
    pub fn get(&self) -> &T {
        IS_SEEN.set(true);
        &self.0
    }

    /// The value.
    #[inline]
    pub fn into_inner(self) -> T {
        IS_SEEN.set(true);
        self.0
    }
}

impl<T> From<T> for Opaque<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

impl<T: PartialEq> PartialEq for Opaque<T> {
    fn eq(&self, other: &Self) -> bool {
        IS_BLIND.get() || self.get() == other.get()
    }
}

impl<T: Eq> Eq for Opaque<T> {}

impl<T: Hash> Hash for Opaque<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        if !IS_BLIND.get() {
            self.get().hash(hasher);
        }
    }
}

/// It prints as its value, and in the tables of a proof as `_`.
impl<T: fmt::Debug> fmt::Debug for Opaque<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if IS_BLIND.get() { f.write_str("_") } else { self.get().fmt(f) }
    }
}

/// While it exists, all [`Opaque`] values are one.
pub(crate) struct Blindness {
    before: bool,
}

impl Blindness {
    #[inline]
    pub fn begin() -> Self {
        Self { before: IS_BLIND.replace(true) }
    }
}

impl Drop for Blindness {
    #[inline]
    fn drop(&mut self) {
        IS_BLIND.set(self.before);
    }
}

/// Whether `action` looks inside an [`Opaque`].
#[inline]
pub(crate) fn looks_inside(action: impl FnOnce()) -> bool {
    IS_SEEN.set(false);
    action();
    IS_SEEN.get()
}

/// Runs `action`, whose looks inside an [`Opaque`] do not count: it only describes a finding.
pub(crate) fn overlooked<R>(action: impl FnOnce() -> R) -> R {
    let before = IS_SEEN.get();
    let result = action();
    IS_SEEN.set(before);
    result
}
