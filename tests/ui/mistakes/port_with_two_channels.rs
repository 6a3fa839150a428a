use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        src = source::<u8>(|_| None);
        src -> sink();
        src -> queue(1) -> sink();

        drain = sink();
        source::<u8>(|_| None) -> drain;
        source::<u8>(|_| None) -> drain;
    }
}

fn main() {}
