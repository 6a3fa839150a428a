use xmas_runtime::xmas_network;

xmas_network! {
    const WIDTH: usize = 2;

    block Router {}

    netwrok Net {
        a = qeueu(2);
        b = Ruoter();
        c = Crossbar();
        for n in 0..WIDHT {
            source::<u8>(|_| None) -> sink();
        }
    }
}

fn main() {
    let _ = Net::new();
}
