//! Whatever is typed, the macro answers: with code that parses, or with errors.

use std::{sync::mpsc, thread, time::Duration};

use proc_macro2::{Group, TokenStream, TokenTree};
use proptest::{
    prelude::*,
    sample::Index,
    test_runner::{Config, RngSeed},
};

use crate::{
    errors, expand,
    harness::{
        generate::{self, Purpose},
        print,
    },
};

/// Every construct of the language.
const TOUR: &str = r#"
    const N: usize = 2 + M;
    pub const M: usize = 1 << 1;
    /// A tree.
    pub block Tree<T: Default, const LEVELS: u32>(table: &[u8], scale: f64) {
        input rx: T;
        output tx[2][1]: [T; 1];
        split = adaptive(state: u8 = 0, 2, |s, p: &T, way| table[way] > *s, update = |s, _| *s += 1);
        rx -> split;
        for side in 0..=1 {
            let deeper: bool = LEVELS > 0 && side == 0;
            if deeper {
                inner = Tree::<T, { LEVELS - 1 }>(table, scale * 2.0);
                both = merge(policy = oracle, last = |_| true);
                split.o[side] -> queue(N.pow(2), latency = 2) -> inner;
                inner.tx[0][0] -> both.a -> tx[side][0];
                inner.tx[1][0] -> both.b;
            } else if -1 < side as i8 {
                split.o[side] -> queue(DEPTH, patient = true) -> function(|p| -> [T; 1] { [p.clone()] }) -> tx[side][0];
            } else {}
        }
    }
    #[derive(Debug)]
    pub(crate) network Tour(load: f64) {
        output done: [u8; 1];
        tree = Tree::<u8, 2>(&[1, 2], load);
        pair = join(|a, b| [a[0] ^ b[0]]);
        source::<u8>(|o| o.chance(load).then_some(1)) -> filter(|p| *p > 0) -> tree.rx;
        tree.tx[0][0] -> queue(1, initial = [[0]], capacity = 1) -> pair.i[0] -> done;
        tree.tx[1][0] -> pair.b;
        source(|_| None) -> queue::<()>(1) -> sink(ready = |o| o.cycle() > 1, take = drop);
    }
"#;

const SPARE_TOKENS: &str = r#"
    0 1 2 65 4097 18446744073709551615 340282366920938463463374607431768211456 1.5 1u8 "text" 'a 'c' true
    - / % * < > = ; : , . ! # & | () [] {} [0] (0) { 0 } _ r#in self if else for in let as const use pub mut
    network block input output state update a b i o queue fork switch merge source sink Tree Tour usize bool
"#;

#[derive(Clone, Debug)]
enum Edit {
    Delete,
    Repeat,
    SwapWithNext,
    /// Drops the rest of the group.
    Truncate,
    Replace(Index),
    Insert(Index),
}

fn size(tokens: &TokenStream) -> usize {
    tokens
        .clone()
        .into_iter()
        .map(|token| {
            1 + if let TokenTree::Group(group) = token { size(&group.stream()) } else { 0 }
        })
        .sum()
}

/// Edits the token numbered `at`, counting into groups.
fn mutate(tokens: TokenStream, mut at: usize, edit: &Edit, spare: &[TokenTree]) -> TokenStream {
    let mut tokens: Vec<_> = tokens.into_iter().collect();
    for index in 0..tokens.len() {
        let inside =
            if let TokenTree::Group(group) = &tokens[index] { size(&group.stream()) } else { 0 };
        if at > inside {
            at -= 1 + inside;
            continue;
        }
        let last = tokens.len() - 1;
        match (&tokens[index], edit) {
            (TokenTree::Group(group), _) if at > 0 => {
                tokens[index] =
                    Group::new(group.delimiter(), mutate(group.stream(), at - 1, edit, spare))
                        .into();
            }
            (_, Edit::Delete) => drop(tokens.remove(index)),
            (token, Edit::Repeat) => tokens.insert(index, token.clone()),
            (_, Edit::SwapWithNext) => tokens.swap(index, last.min(index + 1)),
            (_, Edit::Truncate) => tokens.truncate(index),
            (_, Edit::Replace(new)) => tokens[index] = new.get(spare).clone(),
            (_, Edit::Insert(new)) => tokens.insert(index, new.get(spare).clone()),
        }
        break;
    }
    tokens.into_iter().collect()
}

/// Fails if the macro panics or does not return.
fn survive(source: String, edits: Vec<(Index, Edit)>) -> Result<(), TestCaseError> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut tokens: TokenStream = source.parse().unwrap();
        let spare: Vec<_> = SPARE_TOKENS.parse::<TokenStream>().unwrap().into_iter().collect();
        for (at, edit) in &edits {
            tokens = mutate(tokens.clone(), at.index(size(&tokens).max(1)), edit, &spare);
        }
        sender.send(tokens.to_string()).unwrap();
        let expansion = expand(tokens);
        if errors(expansion.clone()).is_empty() {
            syn::parse2::<syn::File>(expansion).unwrap();
        }
        sender.send(String::new()).unwrap();
    });
    let input = receiver.recv().unwrap();
    receiver
        .recv_timeout(Duration::from_secs(300))
        .map(drop)
        .map_err(|error| TestCaseError::fail(format!("{error} for\n{input}")))
}

fn edits() -> impl Strategy<Value = Vec<(Index, Edit)>> {
    let edit = prop_oneof![
        Just(Edit::Delete),
        Just(Edit::Repeat),
        Just(Edit::SwapWithNext),
        Just(Edit::Truncate),
        any::<Index>().prop_map(Edit::Replace),
        any::<Index>().prop_map(Edit::Replace),
        any::<Index>().prop_map(Edit::Insert),
    ];
    prop::collection::vec((any::<Index>(), edit), 1..4)
}

fn config() -> Config {
    let cases = crate::share::share("PROPTEST_CASES", 60, 1_500);
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[test]
fn the_tour_is_valid() {
    assert_eq!(errors(expand(TOUR.parse().unwrap())), [""; 0]);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_mutated_tour_gets_an_answer(edits in edits()) {
        survive(TOUR.into(), edits)?;
    }

    #[test]
    fn a_mutated_generated_network_gets_an_answer(seed in 0..1_000_u64, edits in edits()) {
        survive(print::items(&generate::design(seed, Purpose::CycleCheck)), edits)?;
    }
}
