use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        split = fork(3);
        arbiter = merge(3);

        source::<u8>(|_| None) -> split;
        for leg in 0..3 {
            split.o[leg] -> arbiter.i[leg];
        }
        arbiter -> sink();
    }
}

fn main() {}
