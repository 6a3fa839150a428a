use xmas_runtime::xmas_network;

xmas_network! {
    const N: usize = 1;
    const N: usize = 2;

    block Twice {}
    block Twice {}
    block Parameters(x: u8, x: u8) {}

    network Net {
        for n in 0..2 {
            q = queue(1);
            source::<u8>(|_| None) -> q -> sink();
        }
    }
}

fn main() {}
