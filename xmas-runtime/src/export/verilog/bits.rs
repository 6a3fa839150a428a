//! The types that can travel on wires.

use super::layout::{Layout, Value};
use crate::engine::opaque::Opaque;

/// A type with a fixed layout of bits. Derive it for the packets of a network that is exported.
///
/// Integers, `bool`, `()`, tuples, arrays, `Option` and [`Opaque`] have it. The first field or element
/// is the most significant, as in a packed struct. An enum's tag is its discriminant, and stands above
/// its widest variant. The other variants' fields are at the low end, with zeros above them.
///
/// ```
/// use xmas_runtime::{Bits, Opaque};
///
/// /// 2 bits of tag and 68 of fields.
/// #[derive(Clone, Debug, PartialEq, Eq, Hash, Bits)]
/// enum Request {
///     Flush,
///     Read { #[bits(4)] id: u8 },
///     Write { #[bits(4)] id: u8, data: Opaque<u64> },
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no layout of bits, so it cannot be exported as Verilog",
    label = "this needs `Bits`",
    note = "put `#[derive(xmas_runtime::Bits)]` on your own type, and make it of integers, `bool`, tuples, arrays, `Option` and `Opaque`"
)]
pub trait Bits: Sized {
    #[doc(hidden)]
    fn __layout() -> Layout;
    #[doc(hidden)]
    fn __value(&self) -> Value;
    #[doc(hidden)]
    fn __from(value: &Value) -> Self;
}

/// What `#[bits(n)]` can stand on.
#[diagnostic::on_unimplemented(
    message = "`#[bits(…)]` needs an integer, and `{Self}` is not",
    label = "its width follows from its type"
)]
pub trait Integer {
    /// Its own bits.
    const WIDTH: usize;
    /// Whether it has a sign.
    const IS_SIGNED: bool;
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Integer for $ty {
            const WIDTH: usize = Self::BITS as usize;
            const IS_SIGNED: bool = Self::MIN != 0;
        }

        #[diagnostic::do_not_recommend]
        impl Bits for $ty {
            fn __layout() -> Layout {
                Layout::number(Self::WIDTH, Self::IS_SIGNED)
            }

            fn __value(&self) -> Value {
                Value::Number(*self as u128)
            }

            fn __from(value: &Value) -> Self {
                value.as_number() as Self
            }
        }
    )*};
}
integers!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

macro_rules! tuples {
    ($(($($number:tt $ty:ident)*))*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($ty: Bits),*> Bits for ($($ty,)*) {
            fn __layout() -> Layout {
                Layout::record([$((stringify!($number), $ty::__layout())),*])
            }

            fn __value(&self) -> Value {
                Value::record([$(self.$number.__value()),*])
            }

            #[allow(unused_variables, clippy::unused_unit, reason = "for `()`")]
            fn __from(value: &Value) -> Self {
                ($($ty::__from(value.field($number)),)*)
            }
        }
    )*};
}
tuples! {
    () (0 A) (0 A 1 B) (0 A 1 B 2 C) (0 A 1 B 2 C 3 D) (0 A 1 B 2 C 3 D 4 E) (0 A 1 B 2 C 3 D 4 E 5 F)
    (0 A 1 B 2 C 3 D 4 E 5 F 6 G) (0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H)
}

#[diagnostic::do_not_recommend]
impl Bits for bool {
    fn __layout() -> Layout {
        Layout::number(1, false)
    }

    fn __value(&self) -> Value {
        Value::Number((*self).into())
    }

    fn __from(value: &Value) -> Self {
        value.as_number() == 1
    }
}

fn row(element: &Layout, length: usize) -> Layout {
    Layout::Record((0..length).map(|index| (index.to_string(), element.clone())).collect())
}

#[diagnostic::do_not_recommend]
impl<T: Bits, const N: usize> Bits for [T; N] {
    fn __layout() -> Layout {
        row(&T::__layout(), N)
    }

    fn __value(&self) -> Value {
        Value::Record(self.iter().map(T::__value).collect())
    }

    fn __from(value: &Value) -> Self {
        std::array::from_fn(|index| T::__from(value.field(index)))
    }
}

#[diagnostic::do_not_recommend]
impl<T: Bits> Bits for Option<T> {
    fn __layout() -> Layout {
        Layout::choice([("None", 0, <()>::__layout()), ("Some", 1, T::__layout())])
    }

    fn __value(&self) -> Value {
        self.as_ref().map_or_else(
            || Value::variant(0, ().__value()),
            |inner| Value::variant(1, inner.__value()),
        )
    }

    fn __from(value: &Value) -> Self {
        let (variant, inner) = value.as_variant();
        (variant == 1).then(|| T::__from(inner))
    }
}

#[diagnostic::do_not_recommend]
impl<T: Bits> Bits for Opaque<T> {
    fn __layout() -> Layout {
        Layout::Opaque(T::__layout().laid_open().into())
    }

    fn __value(&self) -> Value {
        self.get().__value()
    }

    fn __from(value: &Value) -> Self {
        Self::new(T::__from(value))
    }
}

/// A state that has a layout once its table is known: any [`Bits`], or a vector of them.
pub trait StateBits: Sized {
    /// For a vector, so many elements have room.
    fn __state_layout(longest: usize) -> Layout;
    /// A vector is a record of as many `Some`s as it has elements.
    fn __state_value(&self) -> Value;
    /// The state with that value.
    fn __state_from(value: &Value) -> Self;
}

impl<T: Bits> StateBits for T {
    fn __state_layout(_: usize) -> Layout {
        T::__layout()
    }

    fn __state_value(&self) -> Value {
        self.__value()
    }

    fn __state_from(value: &Value) -> Self {
        T::__from(value)
    }
}

impl<T: Bits> StateBits for Vec<T> {
    fn __state_layout(longest: usize) -> Layout {
        row(&Option::<T>::__layout(), longest)
    }

    fn __state_value(&self) -> Value {
        Value::Record(self.iter().map(|element| Value::variant(1, element.__value())).collect())
    }

    fn __state_from(value: &Value) -> Self {
        value.fields().iter().filter_map(Option::<T>::__from).collect()
    }
}
