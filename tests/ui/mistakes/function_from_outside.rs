const fn next(router: usize) -> usize {
    (router + 1) % 3
}

xmas_runtime::xmas_network! {
    network Ring {
        for n in 0..3 {
            stage[n] = queue::<u8>(1);
            stage[n] -> stage[next(n)];
        }
    }
}

fn main() {
    next(0);
}
