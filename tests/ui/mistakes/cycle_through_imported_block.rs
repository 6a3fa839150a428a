use xmas_runtime::xmas_network;

xmas_network! {
    use xmas_runtime::blocks::Crossbar;

    network Net {
        bar = Crossbar::<u8, 2, 2>(|packet| usize::from(*packet));
        source::<u8>(|_| None) -> bar.rx[0];
        bar.tx[0] -> sink();
        bar.tx[1] -> bar.rx[1];
    }
}

fn main() {}
