xmas_runtime::xmas_network! {
    const fn next(x: usize) -> usize {
        let mut at = (x, x);
        let (ref mut first, _) = at;
        *first += 1;
        at.0
    }

    network Line {
        source::<u8>(|_| Some(7)) -> queue(next(3)) -> sink();
    }
}

fn main() {}
