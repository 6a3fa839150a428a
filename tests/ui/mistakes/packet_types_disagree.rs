use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        output words: String;
        buffer = queue(2);
        arbiter = merge();

        source::<u8>(|_| None) -> buffer -> words;
        source::<u8>(|_| None) -> arbiter.a;
        source::<u16>(|_| None) -> arbiter.b;
        arbiter -> sink();
    }
}

fn main() {}
