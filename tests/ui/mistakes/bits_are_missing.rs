use xmas_runtime::{Network, xmas_network};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Request(u8);

xmas_network! {
    network Line {
        input rx: Request;
        rx -> queue(2) -> sink();
    }
}

fn main() {
    let _ = Line::new().verilog();
}
