use xmas_runtime::xmas_network;

xmas_network! {
    const BIG: u8 = 200 + 100;

    block Share<const PARTS: usize> {
        source::<u8>(|_| None) -> queue(8 / PARTS) -> sink();
    }

    network Net {
        for n in 0..4 {
            stage[n] = queue(1);
            stage[n - 1] -> stage[n];
        }
        share = Share::<0>();
        let wide = 1 << 64;
    }
}

fn main() {}
