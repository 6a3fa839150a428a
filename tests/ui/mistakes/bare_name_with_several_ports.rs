use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        arbiter = merge(3);
        source::<u8>(|_| None) -> arbiter;
        source::<u8>(|_| None) -> arbiter.i[1];
        source::<u8>(|_| None) -> arbiter.i[2];
        arbiter -> fork() -> sink();
    }
}

fn main() {}
