use xmas_runtime::xmas_network;

xmas_network! {
    block Node {
        input rx: u8;
        output tx: u8;
        rx -> queue(1) -> tx;
    }

    network Net {
        for n in 0..16 {
            node[n] = Node();
            source::<u8>(|_| None) -> node[n].rx;
            if n < 12 {
                node[n].tx -> sink();
            }
        }
    }
}

fn main() {}
