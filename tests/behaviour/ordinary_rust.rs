//! Attributes, generics and imports mean what they do outside the macro.

#![deny(warnings)]

use xmas_runtime::{Network, xmas_network};

use crate::drained;

mod parts {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Word(pub u8);

    xmas_runtime::xmas_network! {
        pub block First<T, const DEPTH: usize = 2> where T: IntoIterator, T::Item: Clone + std::fmt::Debug + 'static {
            input rx: T;
            output tx: T::Item;
            #[cfg(any())]
            input spare: T;
            rx -> queue(DEPTH) -> function(|all| -> T::Item { all.clone().into_iter().next().unwrap() }) -> tx;
        }
    }
}

#[deprecated]
fn outdated(n: u8) -> u8 {
    n + 1
}

xmas_network! {
    #[cfg(any())]
    const N: usize = 8;
    #[cfg(not(any()))]
    const N: usize = 2;
    #[cfg(any())]
    use nowhere::Missing;
    use parts::First;
    use parts::Word;

    #[cfg(any())]
    block Stage { input rx: u8; }

    #[cfg_attr(all(), allow(deprecated))]
    block Stage<'a, T = u8>(name: &'a str) where T: ToString {
        input rx: T;
        output tx: u8;
        rx -> function(|n| -> u8 { outdated(n.to_string().parse().unwrap()) + name.len() as u8 }) -> tx;
    }

    network Configured {
        output tx[N]: Word;
        #[cfg(any())]
        output unused: u8;
        #[cfg_attr(all(), cfg(any()))]
        missing -> nowhere;
        for n in 0..N {
            #[cfg(all())]
            source::<Vec<u8>>(|_| Some(vec![n as u8, 9])) -> First::<Vec<u8>>() -> Stage("ab")
                -> function(|n| -> Word { Word(*n) }) -> tx[n];
        }
    }

    #[deprecated]
    #[expect(unused_variables)]
    network Old {
        output tx: u8;
        source::<u8>(|oracle| Some(1)) -> tx;
    }
}

#[test]
fn cfg_generics_and_imports_work_as_in_rust() {
    let mut net = Configured::new();
    net.run(2);
    assert!(net.ports.tx.iter_mut().map(drained).eq([[parts::Word(3)], [parts::Word(4)]]));
}

#[test]
#[allow(deprecated)]
fn lints_cover_a_network_and_its_closures() {
    let mut net = Old::new();
    net.step();
    assert_eq!(net.ports.tx.pop(), Some(1));
}

mod nested {
    xmas_runtime::xmas_network! {
        pub block Zeros<const N: usize, const COPIES: usize>(fill: u8) {
            output tx: [u8; N];
            source(|_| None) -> queue(COPIES, initial = [[fill; N]; COPIES]) -> tx;
        }

        pub block Lengths<const N: usize, const MORE: usize> {
            output tx: usize;
            Zeros::<N, { MORE + 1 }>(0) -> function(|all| -> usize { all.len() }) -> tx;
        }
    }
}

#[test]
fn an_exported_block_passes_its_const_generics_on() {
    xmas_network! {
        use nested::Lengths;
        network Three { output tx: usize; Lengths::<3, 1>() -> tx; }
    }
    let mut net = Three::new();
    net.run(5);
    assert_eq!(drained(&mut net.ports.tx), [3, 3]);
}
