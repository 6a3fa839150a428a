//! The first phase of a cycle: the closures of the sources, and the sinks' `ready`.

use proc_macro2::TokenStream;
use quote::quote;
use xmas_ir::{description::ComponentId, layout::Home, primitive::Role};

use super::{Writer, index, number};

impl Writer<'_> {
    pub(super) fn ask_oracles(&self) -> TokenStream {
        self.network.all_components().filter_map(|(id, _)| self.ask(id)).collect()
    }

    fn ask(&self, id: ComponentId) -> Option<TokenStream> {
        let component = number(id.0);
        let oracle = quote!(&mut __frame.oracle(#component));
        match *self.layout.homes.of(id) {
            Home::Source { number: source, handle, backlog }
                if !self.component(id).options.trivial =>
            {
                let make = self.callable(id, Role::Make)?;
                let made = make.call(oracle);
                let pool = make.output_pool();
                let source = index(source);
                let handle = number(handle);
                let Some(backlog) = backlog.map(index) else {
                    return Some(quote!(if __sources[#source].is_free() {
                        let __made = #made;
                        __sources[#source].make(__made, #handle, #pool);
                    }));
                };
                let handles = self.handles(self.component(id).output());
                Some(quote! {
                    let __made = if __sources[#source].is_its_own() { #made } else { ::core::option::Option::None };
                    __resources.backlogs.line_up(#backlog, __made, __frame, #handles, #pool);
                    __resources.backlogs.advance(#backlog, &mut __sources[#source], #handle, __frame, #handles, #pool);
                })
            }
            Home::Gate { number: gate, .. } => {
                let is_ready = self.callable(id, Role::Ready)?.call(oracle);
                let gate = index(gate);
                Some(quote!(if !__gates[#gate].is_ready() { __gates[#gate].open(#is_ready); }))
            }
            _ => None,
        }
    }
}
