use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        split = fork();
        pair = join();

        source::<u8>(|_| None) -> split;
        split.a -> pair.a;
        split.b -> pair.b;
        pair -> sink();
    }
}

fn main() {}
