use xmas_runtime::xmas_network;

xmas_network! {
    block Line<T, const N: usize>(gain: u8) {}

    network Generic<T> {}

    network Net(size: usize) {
        a = Line::<u8>(1);
        b = Line::<u8, 2>();
        c = Line::<2, 2>(1);
        d = Line::<u8, size>(1);
        e = fork::<u8>();
        f = queue<u8>(1);
        g = queue(size);
    }
}

fn main() {}
