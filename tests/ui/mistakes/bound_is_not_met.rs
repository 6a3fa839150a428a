use xmas_runtime::xmas_network;

xmas_network! {
    block Zeros<T: Default> {
        source::<u8>(|_| None) -> sink();
    }

    network Net {
        zeros = Zeros::<std::cmp::Ordering>();
    }
}

fn main() {}
