xmas_runtime::xmas_network! {
    const DEPTHS: [usize; 2] = [1, 2];
    const HUGE: [[u8; 10_000]; 10_000] = [[0; 10_000]; 10_000];

    network PastTheEnd {
        source::<u8>(|_| None) -> queue(DEPTHS[2]) -> sink();
    }

    network WrongPattern {
        for (a, b) in DEPTHS {
            source::<u8>(|_| None) -> queue(a + b) -> sink();
        }
    }

    network Large {
        source::<u8>(|_| None) -> queue(HUGE.len()) -> sink();
    }
}

fn main() {}
