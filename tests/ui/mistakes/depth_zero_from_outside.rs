use xmas_runtime::xmas_network;

const DEPTH: usize = 0;

xmas_network! {
    network Net {
        buffer = queue(DEPTH);
        source::<u8>(|_| None) -> buffer -> sink();
    }
}

fn main() {}
