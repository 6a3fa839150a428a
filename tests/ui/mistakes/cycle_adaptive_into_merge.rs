use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        either = adaptive(2, |_, _| true);
        arbiter = merge();

        source::<u8>(|_| None) -> either;
        either.a -> arbiter.a;
        either.b -> arbiter.b;
        arbiter -> sink();
    }
}

fn main() {}
