//! How much there is to do in a cycle. It only decides when the banks take over.

use std::{iter::Sum, ops::Add};

use xmas_ir::families::{Families, FamilyId, List};

use super::Lists;
use crate::netlist::{ComponentId, Description, Kind};

/// So many holders of each family are looked at for an estimate.
const SAMPLES: usize = 24;

/// What offers may meet on their way to the next queues.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine) struct Work {
    pub components: u64,
    pub closures: u64,
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        // Where forks and merges alternate, the ways multiply.
        let sum = |a: u64, b: u64| (a + b).min(u32::MAX.into());
        Self {
            components: sum(self.components, other.components),
            closures: sum(self.closures, other.closures),
        }
    }
}

impl Sum for Work {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Self::add)
    }
}

impl Work {
    const ONE_COMPONENT: Self = Self { components: 1, closures: 0 };

    /// For each family, that of one offer from there, by its longest way.
    pub(super) fn of_families(network: &Description, families: &Families) -> Vec<Self> {
        let mut known = vec![None; families.all.len()];
        families.each().map(|(id, _)| Self::behind(network, families, id, &mut known)).collect()
    }

    fn behind(
        network: &Description,
        families: &Families,
        id: FamilyId,
        known: &mut [Option<Self>],
    ) -> Self {
        if let Some(work) = known[id.index()] {
            return work;
        }
        // A family that leads back to itself counts once.
        known[id.index()] = Some(Self::ONE_COMPONENT);
        let family = families.family(id);
        let sample = family.sample(network);
        let calls =
            !sample.kind.is_resource() && sample.kind != Kind::Fork && !sample.options.trivial;
        let own =
            Self { components: 1, closures: if calls { sample.closures.len() as u64 } else { 0 } };
        let exits = family.exits.iter().filter_map(|exit| {
            let inlets = exit.inlets.iter().map(|inlet| {
                let target = families.family(inlet.family).sample(network);
                let ends = target.kind.is_resource() && !target.options.bypass;
                if ends {
                    Self::ONE_COMPONENT
                } else {
                    Self::behind(network, families, inlet.family, known)
                }
            });
            inlets.max()
        });
        let work = exits.sum::<Self>() + own;
        *known[id.index()].insert(work)
    }
}

impl Lists {
    /// That of the coming cycle, which is `now`.
    pub fn work(&self, now: u64) -> Work {
        self.work_with(|family| {
            if !self.plan.profile(family).is_delayed {
                return self.entries(family, List::Holding).len();
            }
            let is_ripe =
                |&queue: &ComponentId| self.chain(queue).take(1).all(|(_, link)| link.stamp <= now);
            self.components(family, List::Holding).filter(is_ripe).count()
        })
    }

    /// The same for another state, of which `offers` tells. It is asked about a few of each family,
    /// and `round` says which.
    pub fn estimate_work(&self, round: u64, offers: impl Fn(ComponentId) -> bool) -> Work {
        self.work_with(|family| {
            let members = &self.plan.families.family(family).members;
            // An odd stride does not keep to one virtual channel.
            let stride = (members.len() / SAMPLES) | 1;
            let samples = members.iter().skip(round as usize % stride).step_by(stride);
            samples.filter(|&&member| offers(member)).count() * stride
        })
    }

    fn work_with(&self, offering: impl Fn(FamilyId) -> usize) -> Work {
        let families = self.plan.holders.iter().map(|&family| {
            let count = offering(family) as u64;
            let Work { components, closures } = self.plan.work[family.index()];
            Work { components: count * components, closures: count * closures }
        });
        families.sum()
    }

    /// How many loops a cycle has, and how many sources it may ask.
    pub fn overhead(&self) -> u64 {
        self.plan.overhead
    }
}
