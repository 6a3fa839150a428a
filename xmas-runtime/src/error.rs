//! The error of a request that names something the network does not have.

use std::fmt;

/// For types that are meant to be read: `Debug` is what `unwrap`, `assert_eq!` and `main` show.
macro_rules! debug_as_display {
    ($($ty:ty),*) => {$(
        impl std::fmt::Debug for $ty {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    )*};
}

pub(crate) use debug_as_display;

/// The most characters of a packet in a report.
pub(crate) const LONGEST_PACKET: usize = 160;

/// `text`, or its first `most` characters and an ellipsis.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    text.char_indices()
        .nth(most)
        .map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}

/// XML has no way to spell most control characters, nor the last two of a plane.
pub(crate) fn is_unprintable(letter: char) -> bool {
    letter.is_control() || u32::from(letter) & 0xfffe == 0xfffe
}

/// "a, b and c", or for more than four, "a, b, c, d and 7 more".
pub(crate) fn listing(mut items: impl Iterator<Item = String>, conjunction: &str) -> String {
    let mut first = Vec::from_iter(items.by_ref().take(4));
    let last = match items.count() {
        0 => first.pop().unwrap_or_default(),
        more => format!("{more} more"),
    };
    if first.is_empty() { last } else { format!("{} {conjunction} {last}", first.join(", ")) }
}

/// A wrong path, type or value in a request to a network. The message says which, and suggests
/// the nearest name.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    message: String,
}

impl Error {
    pub(crate) fn new(message: String) -> Self {
        Self { message }
    }

    pub(crate) fn with_nearest(
        problem: String,
        wrong: &str,
        names: impl Iterator<Item = impl AsRef<str>>,
    ) -> Self {
        // A name that only lacks its block or its port is nearer than any misspelling.
        let distance = |name: &str| {
            let partial = name.strip_suffix(wrong).is_some_and(|rest| rest.ends_with('.'))
                || name.strip_prefix(wrong).is_some_and(|rest| rest.starts_with(['.', '[']));
            (!partial, strsim::osa_distance(wrong, name))
        };
        let nearest = names.map(|name| (distance(name.as_ref()), name.as_ref().to_owned())).min();
        Self::new(match nearest {
            Some((_, name)) => format!("{problem}; did you mean `{name}`?"),
            None => problem,
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

debug_as_display!(Error);

impl std::error::Error for Error {}
