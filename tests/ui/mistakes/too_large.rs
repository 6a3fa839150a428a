use xmas_runtime::xmas_network;

xmas_network! {
    block Doubling<const LEVELS: usize> {
        if LEVELS == 0 {
            source::<u8>(|_| None) -> sink();
        } else {
            left = Doubling::<{ LEVELS - 1 }>();
            right = Doubling::<{ LEVELS - 1 }>();
        }
    }

    network Exponential {
        tree = Doubling::<40>();
    }

    block Numbered<const N: usize> {}

    network Variants {
        for n in 0..200_000 {
            part[n] = Numbered::<n>();
        }
    }

    network Loops {
        for row in 0..2_000 {
            for column in 0..2_000 {
                cell[row][column] = queue(1);
            }
        }
    }

    network Steps {
        for _ in 0..1 << 60 {}
    }

    network Ports {
        input rx[1 << 40]: u8;
    }

    network Wide {
        arbiter = merge(1 << 30);
    }
}

fn main() {}
