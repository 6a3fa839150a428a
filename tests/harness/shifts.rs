//! Holds the lists against the banks, whose every wire `checks` holds against the reference.

use xmas_runtime::{Probe, Statistics, Wires};

use super::{
    checks::{CYCLES, Host, PHASE, Subject},
    design::{Flat, mix},
};

/// Which core runs a cycle.
#[derive(Clone, Copy, Debug)]
enum Rota {
    Lists,
    /// Either, at random.
    Mixed,
}

struct Runner {
    subject: Box<dyn Subject>,
    statistics: Option<Statistics>,
    rota: Rota,
    cycles_on_lists: u64,
}

impl Runner {
    fn step(&mut self, seed: u64, cycle: u64) {
        let wants_lists =
            matches!(self.rota, Rota::Lists) || mix(seed as u32, cycle as u32, 7, 3) > 0;
        self.subject.force_lists(wants_lists);
        self.cycles_on_lists += u64::from(wants_lists);
        match &mut self.statistics {
            Some(statistics) => self.subject.count(1, statistics),
            None => self.subject.run(1),
        }
    }
}

/// Every wire of the coming cycle.
fn wires(subject: &dyn Subject) -> Vec<(bool, bool, Option<u32>)> {
    let data = subject.reader().data;
    subject.evaluate().channels().map(|it| (it.irdy(), it.trdy(), data(&it))).collect()
}

/// Returns whether the network has lists.
pub fn agree(mut subject: Box<dyn Subject>, flat: &Flat, seed: u64) -> Vec<usize> {
    if subject.cycles_on_lists().is_none() {
        return vec![0];
    }
    subject.force_lists(false);
    let mut statistics = subject.statistics();
    let kinds =
        [(Rota::Lists, false), (Rota::Lists, true), (Rota::Mixed, false), (Rota::Mixed, true)];
    let mut runners = kinds.map(|(rota, counts)| {
        let subject = subject.fork(seed);
        Runner {
            statistics: counts.then(|| subject.statistics()),
            subject,
            rota,
            cycles_on_lists: 0,
        }
    });
    for cycle in 0..CYCLES {
        if cycle % PHASE == 0 {
            let host = Host::at(flat, seed, cycle);
            host.drive(&mut *subject, flat);
            runners.iter_mut().for_each(|runner| host.drive(&mut *runner.subject, flat));
        }
        if cycle == PHASE + 7 {
            statistics.reset();
            runners
                .iter_mut()
                .flat_map(|runner| &mut runner.statistics)
                .for_each(Statistics::reset);
        }
        subject.watch(&mut |wires: &Wires| statistics.observe(wires));
        let expected = (wires(&*subject), subject.drain());
        for runner in &mut runners {
            runner.step(seed, cycle);
            let seen = (wires(&*runner.subject), runner.subject.drain());
            assert!(seen == expected, "the wires after cycle {cycle} differ for {:?}", runner.rota);
        }
    }
    assert_eq!(subject.cycles_on_lists(), Some(0));
    let report = format!("{:#?}", statistics.report());
    for runner in runners {
        assert_eq!(
            runner.subject.cycles_on_lists(),
            Some(runner.cycles_on_lists),
            "the lists have run"
        );
        for it in flat.components.iter().filter(|it| it.has_state) {
            assert_eq!(runner.subject.state(&it.path), subject.state(&it.path), "`{}`", it.path);
        }
        let Some(seen) = runner.statistics.map(|it| format!("{:#?}", it.report())) else {
            continue;
        };
        let lines = Vec::from_iter(seen.lines().zip(report.lines()));
        if let Some(at) = lines.iter().position(|(seen, expected)| seen != expected) {
            panic!(
                "the statistics differ for {:?}: {:#?}",
                runner.rota,
                &lines[at.saturating_sub(4)..=at]
            );
        }
    }
    vec![1]
}
