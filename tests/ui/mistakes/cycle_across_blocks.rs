use xmas_runtime::xmas_network;

xmas_network! {
    block Wire {
        input rx: u8;
        output tx: u8;
        rx -> tx;
    }

    block Increment {
        input rx: u8;
        output tx: u8;
        rx -> function(|packet| packet + 1) -> Wire() -> tx;
    }

    network Rings {
        for ring in 0..3 {
            for n in 0..2 {
                node[ring][n] = Increment();
                node[ring][n].tx -> node[ring][1 - n].rx;
            }
        }
    }

    network OnlyPorts {
        wire = Wire();
        wire.tx -> wire.rx;
    }
}

fn main() {}
