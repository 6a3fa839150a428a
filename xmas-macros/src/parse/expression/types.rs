//! The types of the macro's values.

use std::{fmt, rc::Rc};

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote};

use crate::report::{Fault, fail};

/// An integer type of up to 64 bits, or `bool`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct IntType {
    pub name: &'static str,
    pub bits: u32,
}

impl IntType {
    pub const BOOL: Self = Self { name: "bool", bits: 1 };
    pub const USIZE: Self = Self { name: "usize", bits: 64 };
    pub const ISIZE: Self = Self { name: "isize", bits: 64 };
    pub const U32: Self = Self { name: "u32", bits: 32 };

    pub fn named(name: &str) -> Option<Self> {
        let names =
            ["bool", "u8", "u16", "u32", "u64", "usize", "i8", "i16", "i32", "i64", "isize"];
        let name = names.into_iter().find(|&known| known == name)?;
        Some(Self { name, bits: if name == "bool" { 1 } else { name[1..].parse().unwrap_or(64) } })
    }

    pub fn parse(ty: &syn::Type) -> Result<Self, Fault> {
        match Self::named(&ty.to_token_stream().to_string()) {
            Some(ty) => Ok(ty),
            None => fail(ty, "expected `bool` or an integer type of up to 64 bits"),
        }
    }

    /// A type that stands for the constant `value` of this type.
    pub fn marker(self, value: impl ToTokens) -> TokenStream {
        let name = quote::format_ident!("{}{}", self.name[..1].to_uppercase(), self.name[1..]);
        quote!(__xmas::constants::#name<#value>)
    }

    pub fn is_signed(self) -> bool {
        self.name.starts_with('i')
    }

    pub fn unsigned(self) -> Self {
        Self::named(&format!("u{}", &self.name[1..])).unwrap_or(self)
    }

    /// The least value and the greatest.
    pub fn range(self) -> [i128; 2] {
        let least = -(i128::from(self.is_signed()) << (self.bits - 1));
        [least, least + (1 << self.bits) - 1]
    }

    /// Keeps the low bits, as `as` does.
    pub fn wrap(self, value: i128) -> i128 {
        let spare = 128 - self.bits;
        if self.is_signed() { value << spare >> spare } else { value & ((1 << self.bits) - 1) }
    }

    pub fn literal(self, value: i128) -> TokenStream {
        if self == Self::BOOL {
            return (value != 0).to_token_stream();
        }
        let magnitude = Literal::u128_unsuffixed(value.unsigned_abs());
        if value < 0 { quote!({ -#magnitude }) } else { quote!(#magnitude) }
    }
}

impl ToTokens for IntType {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let name = Ident::new(self.name, Span::call_site());
        tokens.extend(quote!(::core::primitive::#name));
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Ty {
    Int(IntType),
    /// Only bare literals: it becomes what it meets, or else `usize`, or `isize` if one is negated.
    Literal {
        negated: bool,
    },
    /// Without a length it is a slice, or an array whose length differs from use to use.
    Array(Rc<Ty>, Option<usize>),
    Tuple(Rc<[Ty]>),
    Reference(Rc<Ty>),
    /// Its parameters and its result.
    Function(Rc<[Ty]>, Rc<Ty>),
    /// Of a `return` or a panic. It becomes what it meets.
    Never,
}

impl Ty {
    pub const BOOL: Self = Self::Int(IntType::BOOL);
    pub const USIZE: Self = Self::Int(IntType::USIZE);
    pub const LITERAL: Self = Self::Literal { negated: false };

    pub fn unit() -> Self {
        Self::Tuple([].into())
    }

    /// The type behind any references.
    pub fn target(&self) -> &Self {
        if let Self::Reference(target) = self { target.target() } else { self }
    }

    pub fn scalar(&self) -> Option<IntType> {
        if let Self::Int(ty) = self.target() { Some(*ty) } else { None }
    }

    /// The type that both can be, if there is one. A reference to an integer can be that integer.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            (Self::Never, ty) | (ty, Self::Never) => ty.clone(),
            (Self::Function(..), Self::Function(..)) if self == other => self.clone(),
            (Self::Literal { negated: a }, Self::Literal { negated: b }) => {
                Self::Literal { negated: a | b }
            }
            (Self::Literal { .. }, Self::Int(ty)) | (Self::Int(ty), Self::Literal { .. }) => {
                Some(Self::Int(*ty)).filter(|_| *ty != IntType::BOOL)?
            }
            (Self::Int(a), Self::Int(b)) => (a == b).then_some(Self::Int(*a))?,
            // An empty array says nothing of its items.
            (Self::Array(_, Some(0)), Self::Array(_, None)) => other.clone(),
            (Self::Array(_, None | Some(0)), Self::Array(_, Some(0))) => self.clone(),
            (Self::Array(a, m), Self::Array(b, n)) if m.zip(*n).is_none_or(|(m, n)| m == n) => {
                Self::Array(a.meet(b)?.into(), m.and(*n))
            }
            (Self::Tuple(a), Self::Tuple(b)) if a.len() == b.len() => {
                Self::Tuple(a.iter().zip(&**b).map(|(a, b)| a.meet(b)).collect::<Option<_>>()?)
            }
            (Self::Reference(a), Self::Reference(b)) => {
                let as_slices = || a.as_slice().meet(b).or_else(|| a.meet(&b.as_slice()));
                Self::Reference(a.meet(b).or_else(as_slices)?.into())
            }
            (Self::Reference(a), b @ (Self::Int(_) | Self::Literal { .. }))
            | (b @ (Self::Int(_) | Self::Literal { .. }), Self::Reference(a)) => a.meet(b)?,
            _ => return None,
        })
    }

    fn as_slice(&self) -> Self {
        if let Self::Array(item, _) = self { Self::Array(item.clone(), None) } else { self.clone() }
    }

    /// This type, with those of its bare literals decided.
    pub fn settled(&self) -> Self {
        match self {
            Self::Int(_) | Self::Function(..) | Self::Never => self.clone(),
            Self::Literal { negated } => {
                Self::Int(if *negated { IntType::ISIZE } else { IntType::USIZE })
            }
            Self::Array(item, length) => Self::Array(item.settled().into(), *length),
            Self::Tuple(fields) => Self::Tuple(fields.iter().map(Self::settled).collect()),
            Self::Reference(target) => Self::Reference(target.settled().into()),
        }
    }

    /// How a message calls it.
    pub fn noun(&self) -> String {
        if let Self::Literal { .. } = self { "an integer".into() } else { format!("`{self}`") }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(ty) => f.write_str(ty.name),
            Self::Literal { .. } => f.write_str("{integer}"),
            Self::Array(item, Some(length)) => write!(f, "[{item}; {length}]"),
            Self::Array(item, None) => write!(f, "[{item}]"),
            Self::Tuple(fields) => {
                write!(f, "({})", Vec::from_iter(fields.iter().map(Self::to_string)).join(", "))
            }
            Self::Reference(target) => write!(f, "&{target}"),
            Self::Function(parameters, result) => {
                write!(f, "fn{} -> {result}", Self::Tuple(parameters.clone()))
            }
            Self::Never => f.write_str("!"),
        }
    }
}

/// The type as a closure sees it. An array of no fixed length is a slice there.
impl ToTokens for Ty {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Int(ty) => quote!(#ty),
            // Only the macro can call a const generic, so to a closure it is nothing.
            Self::Function(..) | Self::Never => quote!(()),
            Self::Literal { .. } => self.settled().into_token_stream(),
            Self::Array(item, Some(length)) => quote!([#item; #length]),
            Self::Array(item, None) => quote!(&'static [#item]),
            Self::Tuple(fields) => {
                let fields = fields.iter();
                quote!((#(#fields,)*))
            }
            Self::Reference(slice) if matches!(**slice, Self::Array(_, None)) => quote!(#slice),
            Self::Reference(target) => quote!(&'static #target),
        });
    }
}
