use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        split = fork();
        source::<u8>(|_| None) -> split;
        split.a -> sink();
    }
}

fn main() {}
