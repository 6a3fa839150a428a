//! Builds a network's first state.

use std::sync::OnceLock;

use super::{
    Engine, Model, Simulation,
    banks::{Banks, Plan},
    boundary::Boundary,
    lists::{ListPlan, Lists},
    overrides::overrides,
    seam::{AnyCore, Core, with_core},
    shifts::Relief,
    site::Frame,
    store::Pool,
    straight::{Chart, Straight},
};
use crate::netlist::{ComponentId, Description, Field, Netlist};

/// A generated function that evaluates one expression of the user's, given the values it captures.
type SetupFn<M> = fn(&mut M, Setup<'_>, &[u64]);
type DepthFn = fn(&[u64]) -> usize;

/// All that the macro says about one type of network, and what is worked out from that once.
#[derive(Debug)]
pub struct Program<M: 'static> {
    description: &'static [u8],
    depths: &'static [DepthFn],
    setup: &'static [SetupFn<M>],
    planned: OnceLock<(Netlist, Preparation)>,
}

/// What the core of each new network refers to.
#[derive(Debug)]
enum Preparation {
    Straight(Box<Chart>),
    Large(Box<Plan>, Option<Box<ListPlan>>),
}

impl<M: Model> Program<M> {
    /// The `description` numbers the functions of `depths` and `setup`.
    pub const fn new(
        description: &'static [u8],
        depths: &'static [DepthFn],
        setup: &'static [SetupFn<M>],
    ) -> Self {
        Self { description, depths, setup, planned: OnceLock::new() }
    }

    /// Makes a network. `model` holds its parameters.
    pub fn start(&'static self, mut model: Box<M>) -> Simulation<M> {
        let (netlist, preparation) =
            self.planned.get_or_init(|| prepare(self.description, self.depths, &*model));
        let mut engine = Engine::new(netlist, preparation, &mut *model);
        for step in &netlist.setup {
            let setup = Setup { engine: &mut engine, id: step.component };
            self.setup[step.function as usize](&mut model, setup, &step.values);
        }
        engine.begin_first_shift(&mut *model);
        Simulation { engine, model, unblocked: None }
    }
}

fn prepare(
    mut description: &[u8],
    depths: &[DepthFn],
    model: &dyn Model,
) -> (Netlist, Preparation) {
    let mut description = Description::read(&mut description);
    let pools =
        Vec::from_iter((0..description.pools as usize).map(|pool| model.pool(pool).traits()));
    let runs_on_banks =
        description.has_loops && (!description.has_evaluation || overrides().prefers_banks);
    // The macro has laid its code out without the depths that only rustc knows.
    let chart = (!runs_on_banks).then(|| Chart::new(&description, &pools));
    for depth in &description.depths {
        description.components[depth.component.index()].depth =
            depths[depth.function as usize](&depth.values) as u32;
    }
    let preparation = match chart {
        Some(chart) => Preparation::Straight(chart.into()),
        None => {
            let lists =
                description.has_lists.then(|| ListPlan::new(&description)).flatten().map(Box::new);
            Preparation::Large(Plan::new(&description, &pools).into(), lists)
        }
    };
    (Netlist::new(description), preparation)
}

impl Engine {
    fn new(
        netlist: &'static Netlist,
        preparation: &'static Preparation,
        model: &mut dyn Model,
    ) -> Box<Self> {
        let (core, relief) = match preparation {
            Preparation::Straight(chart) => {
                (AnyCore::Straight(Straight::new(netlist, chart, model)), None)
            }
            Preparation::Large(plan, lists) => {
                let mut banks = Banks::new(netlist, plan, model);
                let lists = lists.as_ref().map(|plan| Lists::new(netlist, plan, &mut banks, model));
                (AnyCore::Banks(banks), lists.map(Relief::new))
            }
        };
        Box::new(Self {
            netlist,
            core,
            relief,
            frame: Frame::new(netlist),
            boundary: Boundary::new(netlist),
            is_unfinished: false,
            #[cfg(feature = "stats")]
            demand: super::demand::Demand::default(),
            #[cfg(feature = "verilog")]
            settings: Default::default(),
        })
    }
}

/// The queue or merge that a setup step is about.
#[derive(Debug)]
pub struct Setup<'a> {
    engine: &'a mut Engine,
    id: ComponentId,
}

impl Setup<'_> {
    /// Applies the option `capacity`.
    #[track_caller]
    pub fn capacity(self, capacity: usize) {
        if let Err(error) = self.engine.set_capacity(self.id, capacity) {
            panic!("{error}");
        }
    }

    /// Applies the option `initial`.
    #[track_caller]
    pub fn initial<T: 'static>(self, pool: &mut Pool<T>, packets: impl IntoIterator<Item = T>) {
        let netlist = self.engine.netlist;
        let depth = netlist.component(self.id).depth;
        for (earlier, packet) in (0..).zip(packets) {
            assert!(
                earlier < depth,
                "queue `{}` has more initial packets than its depth of {depth}",
                netlist.path(self.id)
            );
            let handle = with_core!(&mut self.engine.core, core => core.push(self.id, None, 0, || &mut *pool));
            pool.put(handle, Some(packet));
        }
    }

    /// Applies the option `weights`.
    #[track_caller]
    pub fn weights(self, weights: impl IntoIterator<Item: Weight>) {
        let netlist = self.engine.netlist;
        let path = netlist.path(self.id);
        let ways = netlist.component(self.id).inputs.len();
        let weights =
            Vec::from_iter(weights.into_iter().take(ways + 1).map(|weight| weight.number()));
        let count = if weights.len() > ways { "more".into() } else { weights.len().to_string() };
        assert!(
            weights.len() == ways,
            "merge `{path}` needs {ways} weights, one for each input, but has {count}"
        );
        let checked = weights
            .into_iter()
            .enumerate()
            .map(|(way, weight)| weight.filter(|&weight| weight > 0).ok_or(way));
        match checked.collect::<Result<Vec<_>, _>>() {
            Ok(weights) => {
                #[cfg(feature = "verilog")]
                std::sync::Arc::make_mut(&mut self.engine.settings)
                    .insert(self.id, weights.iter().map(|&weight| weight.into()).collect());
                if let Some(lists) = self.engine.resting_lists() {
                    lists.set_weights(self.id, &weights);
                }
                with_core!(&mut self.engine.core, core => core.set_weights(self.id, &weights))
            }
            Err(way) => {
                panic!("the weight of input {way} of merge `{path}` must be from 1 to 2^32 - 1")
            }
        }
    }

    /// Applies the option `latency`.
    #[track_caller]
    pub fn latency(self, latency: usize) {
        let path = || self.engine.netlist.path(self.id);
        assert!(latency > 0, "the latency of queue `{}` must be at least 1", path());
        #[cfg(feature = "verilog")]
        std::sync::Arc::make_mut(&mut self.engine.settings).insert(self.id, vec![latency as u64]);
        match (self.engine.resting_lists(), u32::try_from(latency)) {
            (Some(lists), Ok(latency)) => lists.set_latency(self.id, latency),
            // The lists keep a latency in one word.
            _ => self.engine.relief = None,
        }
        with_core!(&mut self.engine.core, core => core.set_latency(self.id, latency as u64));
    }
}

/// An integer, or a reference to one.
#[diagnostic::on_unimplemented(message = "a weight is an integer, and `{Self}` is not")]
pub trait Weight {
    /// Its value, if that fits.
    fn number(&self) -> Option<u32>;
}

macro_rules! weights {
    ($($ty:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Weight for $ty {
            fn number(&self) -> Option<u32> {
                i128::try_from(*self).ok()?.try_into().ok()
            }
        }
    )*};
}
weights!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

#[diagnostic::do_not_recommend]
impl<W: Weight> Weight for &W {
    fn number(&self) -> Option<u32> {
        W::number(self)
    }
}
