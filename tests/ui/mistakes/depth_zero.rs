use xmas_runtime::xmas_network;

xmas_network! {
    const DEPTH: usize = 0;

    network Net {
        literal = queue(0);
        constant = queue(DEPTH);
        source::<u8>(|_| None) -> literal -> constant -> sink();
    }
}

fn main() {}
