use xmas_runtime::xmas_network;

xmas_network! {
    block Mirror {
        inner = Mirror();
    }

    block Tower<const FLOOR: usize> {
        above = Tower::<{ FLOOR + 1 }>();
    }

    network Same {
        mirror = Mirror();
    }

    network Growing {
        tower = Tower::<0>();
    }
}

fn main() {}
