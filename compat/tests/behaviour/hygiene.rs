//! The macro inside other macros, and beside any names.

use xmas_runtime::{Network, xmas_network};

use crate::drained;

macro_rules! pipeline {
    ($(#[$doc:meta])* $vis:vis $name:ident, $ty:ty, $stages:expr, $step:expr, $closure:expr, $($extra:tt)*) => {
        xmas_network! {
            block Line<T, const N: usize>(offset: T) {
                input rx: T;
                output tx: T;
                for i in 0..N * 2 { stage[i] = queue($stages); }
                for i in 1..N * 2 { stage[i - 1] -> function(|p| p + $step * 2 + offset) -> stage[i]; }
                rx -> stage[0];
                stage[N * 2 - 1] -> function($closure) -> tx;
            }
            $(#[$doc])*
            $vis network $name {
                input rx: $ty;
                output tx: $ty;
                rx -> Line::<$ty, $stages>(<$ty>::MIN) -> tx;
                $($extra)*
            }
        }
    };
}

#[test]
fn fragments_keep_their_precedence_and_their_own_names() {
    const fn offset() -> u32 {
        100
    }
    pipeline!(/** Docs. */ pub(crate) Piped, u32, 1 + 1, 2 + 1, |p| p + offset(), source::<u8>(|_| None) -> sink(););
    let mut net = Piped::new();
    net.ports.rx.push(0);
    net.run_to_end(20);
    assert_eq!(drained(&mut net.ports.tx), [3 * 6 + 100]);
}

#[allow(dead_code, non_camel_case_types, non_upper_case_globals, unused_macros)]
mod hostile {
    pub struct Option;
    pub struct Vec;
    pub struct Box;
    pub struct Some;
    pub struct None;
    pub struct Clone;
    pub struct Oracle;
    pub struct OddPorts;
    pub struct u64;
    pub struct u8;
    pub struct bool;
    pub struct lane;
    const words: i32 = 0;
    const engine: i32 = 0;
    const packet: i32 = 0;
    mod core {}
    mod std {}
    mod xmas_runtime {}
    macro_rules! panic {
        () => {};
    }

    ::xmas_runtime::xmas_network! {
        block filter(r#type: i32) {
            input input: i32;
            output output: i32;
            queue = queue(1 + words as usize);
            input -> queue -> function(|p| p + r#type) -> output;
        }
        pub network Odd(new: i32, model: i32) {
            input ports: i32;
            output r#in[2]: i32;
            r#match = switch(2, |p| *p as usize % 2);
            fork = fork();
            ports -> filter(new + model) -> fork.a -> r#match;
            fork.b -> sink();
            for i in 0..2 { r#match.o[i] -> r#in[i]; }
        }
    }
}

#[test]
fn no_name_of_the_users_disturbs_the_generated_code() {
    let mut net = hostile::Odd::new(1, 2);
    net.ports.ports.push(4);
    net.run(2);
    assert_eq!(net.ports.r#in[1].pop(), Some(7));
    assert!(net.evaluate().channel("match.b").is_ok());
}

#[test]
fn attributes_on_a_network_apply() {
    xmas_network! {
        #[cfg(any())]
        network Chosen { source::<Missing>(|_| None) -> sink(); }
    }
    xmas_network! {
        #[derive(Clone, Debug)]
        network Chosen { input rx: u8; rx -> sink(); }
    }
    assert!(format!("{:?}", Chosen::new().clone()).starts_with("Chosen"));
}

#[test]
fn variables_of_one_name_stay_apart_across_a_macro() {
    macro_rules! numbered {
        ($index:ident, $parameter:ident, $value:expr) => {
            xmas_network! {
                network Numbered(base: usize, $parameter: usize) {
                    output tx[3]: usize;
                    for $index in 0..3 {
                        let n = 7;
                        source(|_| Some($value + n + base)) -> tx[$index];
                    }
                }
            }
        };
    }
    numbered!(n, base, n * 100 + base);
    let mut net = Numbered::new(20, 1_000);
    net.step();
    assert_eq!(net.ports.tx[2].pop(), Some(1_227));
}
