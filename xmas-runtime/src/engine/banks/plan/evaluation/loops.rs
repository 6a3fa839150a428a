//! Chooses the loop that runs some closures: their own if enough lanes share one, and else a table.

use xmas_ir::equations::Wire;

use crate::{
    engine::{
        Operands,
        banks::{
            calls::{Alike, Asking, CallTable, ClosureUse, Closures, Loop, SCRATCH},
            lanes::{Guard, Word},
            ops::Op,
            plan::{
                by_lane::{ByLane, map, mask, split},
                datapath::Datapath,
            },
        },
    },
    netlist::{ComponentId, USES_FOR_A_LOOP},
};

/// Fewer sources than fill a vector are quicker to ask one by one.
const SHORTEST_ROW: u32 = 8;

/// The steps that run closures in the lanes of `when`, and put their Booleans into `answers`.
pub fn calls(
    callees: &[(u8, ClosureUse)],
    when: Guard,
    answers: Word,
) -> impl Iterator<Item = Op> + use<> {
    by_closure(callees, |callee| callee).into_iter().map(move |group| {
        let when = when.within(mask(&group));
        call(Asking { when, answers, ways: SCRATCH, way: 0 }, &group, 1)
    })
}

/// The steps that run `update`s which ask for their way. A loop finds each lane's way, while a table
/// runs once for each output.
pub fn updates(path: &mut Datapath<'_>, callees: &[(u8, ClosureUse)]) -> Vec<Op> {
    let design = path.design;
    let request = |when: Guard, way: u32| Asking { when, answers: Word::WASTE, ways: SCRATCH, way };
    let mut ops = Vec::new();
    for group in by_closure(callees, |callee| callee) {
        let nth_outputs = |way: usize| {
            let outputs = group.iter().filter_map(|&(lane, callee)| {
                Some((lane, Wire::from(design.component(callee.component).outputs().nth(way)?)))
            });
            Vec::from_iter(outputs)
        };
        let outputs = (0..).map(nth_outputs).take_while(|wires| !wires.is_empty());
        let closures = if has_a_loop(&group) {
            let when = path.fires(&map(&group, |callee| design.input(callee.component, 0)));
            let offers =
                outputs.map(|wires| path.computed(&map(&wires, |wire| wire.irdy()), mask(&group)));
            let (code, alike) = alike(&group);
            Loop::Alike(
                code,
                vec![(request(when, 0), Alike { outputs: offers.collect(), ..alike })],
            )
        } else {
            let tables = (0..)
                .zip(outputs)
                .map(|(way, wires)| (request(path.fires(&wires), way), CallTable::new(&group)));
            Loop::Mixed(tables.collect())
        };
        ops.push(Op::Call(vec![Closures(closures)]));
    }
    ops
}

/// Equal for the callees that can run in one loop: their closure, and the columns of their cells.
fn likeness(lane: u8, callee: &ClosureUse) -> (u32, Operands) {
    (callee.code, callee.cells.map(|cell| cell.saturating_sub(lane.into())))
}

/// The groups of lanes that have a loop of their own, and then one of all the others.
pub fn by_closure<T: Copy>(
    lanes: &[(u8, T)],
    callee: impl Fn(&T) -> &ClosureUse,
) -> Vec<ByLane<T>> {
    let groups = split(lanes, |lane, item| likeness(lane, callee(item))).into_iter();
    let (mut groups, others): (Vec<_>, Vec<_>) =
        groups.partition(|group| group.len() >= USES_FOR_A_LOOP);
    if !others.is_empty() {
        groups.push(others.concat());
    }
    groups
}

pub fn has_a_loop(callees: &[(u8, ClosureUse)]) -> bool {
    let are_alike = callees
        .windows(2)
        .all(|pair| likeness(pair[0].0, &pair[0].1) == likeness(pair[1].0, &pair[1].1));
    let has_one_in_each_lane = mask(callees).count_ones() as usize == callees.len();
    are_alike && has_one_in_each_lane && callees.len() >= USES_FOR_A_LOOP
}

/// Whether `callees` are enough neighbours whose first values count up.
fn is_a_row(callees: &[(u8, ClosureUse)]) -> bool {
    let offset = |(lane, callee): &(u8, ClosureUse)| i64::from(callee.values[0]) - i64::from(*lane);
    let lanes = mask(callees);
    let count = callees.len() as u32;
    let has_no_gap = lanes.trailing_zeros() + count + lanes.leading_zeros() == 64;
    count >= SHORTEST_ROW
        && has_no_gap
        && callees.iter().all(|callee| offset(callee) == offset(&callees[0]))
}

/// The step that runs `callees`, and asks them about so many outputs.
pub fn call(request: Asking, callees: &[(u8, ClosureUse)], asked: usize) -> Op {
    let closures = if has_a_loop(callees) {
        let (code, alike) = alike(callees);
        Loop::Alike(code, vec![(request, Alike { asked, ..alike })])
    } else {
        let tables = (0..asked).map(|way| {
            let answers = request.answers.plus(way);
            (Asking { answers, way: way as u32, ..request }, CallTable::new(callees))
        });
        Loop::Mixed(tables.collect())
    };
    Op::Call(vec![Closures(closures)])
}

/// The closure that `callees` share, and their uses of it.
fn alike(callees: &[(u8, ClosureUse)]) -> (u32, Alike) {
    let (code, columns) = likeness(callees[0].0, &callees[0].1);
    let mut alike = Alike {
        columns,
        is_a_row: is_a_row(callees),
        components: [ComponentId(0); 64],
        values: [[0; 64]; 3],
        asked: 1,
        outputs: Box::default(),
    };
    for &(lane, callee) in callees {
        alike.components[usize::from(lane)] = callee.component;
        for (column, value) in alike.values.iter_mut().zip(callee.values) {
            column[usize::from(lane)] = value;
        }
    }
    (code, alike)
}
