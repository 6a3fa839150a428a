use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        length = function(|word| word.len());
        route = switch(|word| word.len());

        source::<String>(|_| 1) -> length -> route;
        route.a -> sink(take = |word| word.push_bytes());
        route.b -> sink(ready = || true);
    }
}

fn main() {}
