use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        enter = merge();
        count = function(|packet| packet + 1);
        leave = switch(|packet| *packet > 9);

        source::<u8>(|_| None) -> enter.a;
        enter -> count -> leave;
        leave.a -> sink();
        leave.b -> enter.b;
    }
}

fn main() {}
