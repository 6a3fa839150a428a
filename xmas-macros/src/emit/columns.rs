//! Numbers that differ from lane to lane, such as a router's row in the store of parameters.

use std::collections::HashMap;

use proc_macro2::{Literal, TokenStream};
use quote::quote;

/// The table of the columns that follow no pattern.
#[derive(Default)]
pub struct Columns {
    pub table: Vec<u64>,
    starts: HashMap<Vec<u64>, usize>,
}

impl Columns {
    /// An expression for `values[__at - from]`. A constant lets rustc fold the user's closure.
    pub fn column(&mut self, from: usize, values: Vec<u64>) -> TokenStream {
        let (first, step) =
            (values[0], values.get(1).map_or(0, |second| second.wrapping_sub(values[0])));
        if values.windows(2).all(|pair| pair[1].wrapping_sub(pair[0]) == step) {
            let first = Literal::u64_suffixed(first);
            return if step == 0 {
                quote!(#first)
            } else {
                quote!(__xmas::progression(#first, #step, __at - #from))
            };
        }
        let start = *self.starts.entry(values).or_insert_with_key(|values| {
            self.table.extend(values);
            self.table.len() - values.len()
        });
        quote!(__columns[#start + __at - #from])
    }
}
