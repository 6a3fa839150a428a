xmas_runtime::xmas_network! {
    network Net {
        route = switch(0, |_| 0);
    }
}

fn main() {}
