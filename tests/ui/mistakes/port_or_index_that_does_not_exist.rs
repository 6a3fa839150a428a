use xmas_runtime::xmas_network;

xmas_network! {
    block Pair {
        input rx[2]: u8;
        rx[0] -> sink();
        rx[1] -> sink();
    }

    network Net {
        route = switch(3, |packet| usize::from(*packet));
        source::<u8>(|_| None) -> route;
        for way in 0..=3 {
            route.o[way] -> sink();
        }

        pair = Pair();
        source::<u8>(|_| None) -> pair.rx[0];
        source::<u8>(|_| None) -> pair.rz[1];

        for n in 0..4 {
            stage[n] = queue(1);
            stage[n] -> stage[n + 1];
        }
        source::<u8>(|_| None) -> stage[0];
    }
}

fn main() {}
