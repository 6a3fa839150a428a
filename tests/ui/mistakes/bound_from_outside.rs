const NODES: usize = 4;

enum Side {
    Count = 4,
}

xmas_runtime::xmas_network! {
    network Constant {
        for n in 0..NODES {
            source::<u8>(|_| None) -> sink();
        }
    }

    network Cast {
        for n in 0..Side::Count as usize {
            source::<u8>(|_| None) -> sink();
        }
    }
}

fn main() {}
