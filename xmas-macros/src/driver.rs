//! Runs the stages over one invocation.

use proc_macro2::TokenStream;

use crate::{
    check, elaborate, emit,
    parse::{self, Parsed},
    report::Report,
};

pub fn compile(input: TokenStream) -> TokenStream {
    let mut report = Report::default();
    let program = match parse::invocation(input, &mut report) {
        Parsed::Program(program) => program,
        Parsed::Again(request) => return request,
    };

    let mut output = emit::constants(&program);
    let mut networks = Vec::new();
    for (id, block) in program.own_blocks() {
        if block.is_exported() {
            output.extend(emit::export(&program, id, &mut report));
        }
        // An exported block is checked before anyone uses it, unless its shape is still open.
        if block.is_network || block.is_exported() && block.generics.is_empty() {
            let checked = elaborate::netlist(&program, id, &mut report)
                .inspect(|netlist| check::cycles(netlist, &mut report));
            networks.extend(block.is_network.then_some((block, checked)));
        }
    }

    // Nothing past this gate can fail.
    for (block, checked) in networks {
        output.extend(match checked.filter(|_| report.is_empty()) {
            Some(netlist) => emit::network(&program, block, &netlist),
            None => emit::stub(&program, block),
        });
    }
    if report.is_empty() {
        output.extend(emit::checks(&program));
    }
    output.extend(report.into_errors());
    output
}
