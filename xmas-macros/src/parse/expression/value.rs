//! What the macro's expressions evaluate to. A reference is the value that it refers to.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;

use super::{Ty, function::FunctionValue};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Value {
    /// Or a Boolean, as 0 or 1.
    Integer(i128),
    /// An array or a tuple, and its [`size`](Self::size).
    List(Rc<[Value]>, usize),
    /// `[item; length]`.
    Repeat(Rc<Value>, usize),
    Function(FunctionValue),
}

impl From<i128> for Value {
    fn from(value: i128) -> Self {
        Self::Integer(value)
    }
}

impl Value {
    pub fn list(items: Rc<[Self]>) -> Self {
        let size = items.iter().map(Self::size).sum();
        Self::List(items, size)
    }

    pub fn integer(&self) -> i128 {
        if let Self::Integer(value) = self { *value } else { 0 }
    }

    /// How many integers it holds. An empty table counts as one.
    pub fn size(&self) -> usize {
        match self {
            Self::Integer(_) | Self::Function(_) => 1,
            Self::List(_, size) => *size.max(&1),
            Self::Repeat(item, length) => item.size().saturating_mul(*length).max(1),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Integer(_) | Self::Function(_) => 0,
            Self::List(items, _) => items.len(),
            Self::Repeat(_, length) => *length,
        }
    }

    pub fn get(&self, index: usize) -> Option<&Self> {
        match self {
            Self::Integer(_) | Self::Function(_) => None,
            Self::List(items, _) => items.get(index),
            Self::Repeat(item, length) => (index < *length).then_some(item),
        }
    }

    pub fn get_mut(&mut self, index: usize) -> Option<&mut Self> {
        if matches!(self, Self::Repeat(..)) {
            *self = Self::list(self.items().cloned().collect());
        }
        if let Self::List(items, _) = self { Rc::make_mut(items).get_mut(index) } else { None }
    }

    pub fn items(&self) -> impl Iterator<Item = &Self> {
        (0..).map_while(|index| self.get(index))
    }

    pub fn has_a_function(&self) -> bool {
        match self {
            Self::Integer(_) => false,
            Self::Function(_) => true,
            Self::List(items, _) => items.iter().any(Self::has_a_function),
            Self::Repeat(item, _) => item.has_a_function(),
        }
    }

    pub fn equals(&self, other: &Self) -> bool {
        (self.integer(), self.len()) == (other.integer(), other.len())
            && self.items().zip(other.items()).all(|(a, b)| a.equals(b))
    }

    /// A constant expression of the type that `ty` prints as.
    pub fn literal(&self, ty: &Ty) -> TokenStream {
        match ty {
            Ty::Int(ty) => ty.literal(self.integer()),
            Ty::Function(..) | Ty::Never => quote!(()),
            Ty::Literal { .. } => self.literal(&ty.settled()),
            Ty::Array(item, length) => {
                let reference = length.is_none().then(|| quote!(&));
                if let Self::Repeat(only, length) = self {
                    let only = only.literal(item);
                    return quote!(#reference [#only; #length]);
                }
                let items = self.items().map(|value| value.literal(item));
                quote!(#reference [#(#items),*])
            }
            Ty::Tuple(fields) => {
                let fields = self.items().zip(&**fields).map(|(value, ty)| value.literal(ty));
                quote!((#(#fields,)*))
            }
            Ty::Reference(slice) if matches!(**slice, Ty::Array(_, None)) => self.literal(slice),
            Ty::Reference(target) => {
                let target = self.literal(target);
                quote!(&#target)
            }
        }
    }
}
