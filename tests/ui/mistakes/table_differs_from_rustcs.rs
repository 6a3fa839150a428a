xmas_runtime::xmas_network! {
    // To rustc the shifted literal is an `i32`.
    const DEPTHS: [usize; 1] = [(1 << 31 >> 31) as usize % 4];

    network Line {
        source::<u8>(|_| Some(7)) -> queue(DEPTHS[0]) -> sink();
    }
}

fn main() {}
