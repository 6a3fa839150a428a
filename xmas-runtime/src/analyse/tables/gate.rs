//! The one gate to the user's closures. Each answer is a value, or a [`Hazard`] that the caller has
//! to handle. No other part of an analysis catches a panic, or asks what a closure has looked at.
//!
//! Closures meet packets that may never come, so a panic behind the gate prints nothing.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe, PanicHookInfo},
    sync::atomic::{AtomicBool, Ordering},
};

use crate::{
    analyse::question::limit::Limit,
    engine::{Snapshot, opaque::looks_inside, oracle::Refusal},
    netlist::{ComponentId, Netlist},
};

/// What keeps a closure's answer from standing for all calls with equal arguments.
#[derive(Clone, Copy, Debug)]
pub enum Hazard {
    Panics,
    /// It has read the cycle, or asked its oracle without end.
    Refused(Refusal),
    LooksInside,
}

impl Hazard {
    /// What ends the tables, if it is met at the component `id`. A panic does not: it is a move.
    #[cfg(feature = "prove")]
    pub fn limit(self, netlist: &Netlist, id: ComponentId) -> Option<Limit> {
        match self {
            Self::Panics => None,
            Self::Refused(refusal) => Some(Limit::of(refusal, netlist)),
            Self::LooksInside => Some(Limit::LooksInside(netlist.path(id))),
        }
    }
}

/// Something whose closures can be called.
pub trait Gated {
    fn network(&mut self) -> &mut Snapshot;
}

impl Gated for Snapshot {
    fn network(&mut self) -> &mut Snapshot {
        self
    }
}

/// Tries closures of the component `id`, on operands that may never come.
#[cfg_attr(not(feature = "prove"), allow(dead_code, reason = "only the tables are made so"))]
pub fn try_closures<G: Gated, R>(
    subject: &mut G,
    id: ComponentId,
    action: impl FnOnce(&mut G) -> R,
) -> Result<R, Hazard> {
    let purpose = Purpose::Trying(subject.network().view().netlist(), id);
    run(subject, |subject| catch(purpose, || action(subject)))?.map_err(|_| Hazard::Panics)
}

/// Runs a part of a cycle that can really occur. A panic there is the user's, and passes.
#[inline]
pub fn run<G: Gated, R>(subject: &mut G, action: impl FnOnce(&mut G) -> R) -> Result<R, Hazard> {
    let answer = observe(|| action(subject));
    let script = subject.network().oracles_mut().script.as_mut();
    script.and_then(|script| script.refusal.take()).map_or(answer, |it| Err(Hazard::Refused(it)))
}

/// Runs the closure of a property.
#[inline]
pub fn observe<R>(action: impl FnOnce() -> R) -> Result<R, Hazard> {
    let mut answer = None;
    let is_seen = looks_inside(|| answer = Some(action()));
    answer.filter(|_| !is_seen).ok_or(Hazard::LooksInside)
}

/// Tries closures of `id` on the values that a network really holds, or behind the gate already. `None`
/// if one panics.
pub fn unless_it_panics<R>(
    netlist: &'static Netlist,
    id: ComponentId,
    action: impl FnOnce() -> R,
) -> Option<R> {
    catch(Purpose::Trying(netlist, id), action).ok()
}

/// Why a panic would be caught.
#[derive(Clone, Copy)]
enum Purpose {
    Trying(&'static Netlist, ComponentId),
    Running,
}

thread_local! {
    static PURPOSE: Cell<Option<Purpose>> = const { Cell::new(None) };
    /// The message and the place of the last panic in a run.
    static LAST_PANIC: Cell<Option<String>> = const { Cell::new(None) };
}

static IS_HOOKED: AtomicBool = AtomicBool::new(false);

/// Our hook owns one. It is dropped when the program sets another hook, which the next proof wraps.
struct Hooked;

impl Drop for Hooked {
    fn drop(&mut self) {
        IS_HOOKED.store(false, Ordering::Relaxed);
    }
}

fn hook() {
    if std::thread::panicking()
        || IS_HOOKED.load(Ordering::Relaxed)
        || IS_HOOKED.swap(true, Ordering::Relaxed)
    {
        return;
    }
    let earlier = panic::take_hook();
    let hooked = Hooked;
    panic::set_hook(Box::new(move |panic| {
        let _ = &hooked;
        match PURPOSE.get() {
            None => earlier(panic),
            Some(purpose) if cfg!(panic = "abort") => {
                earlier(panic);
                explain_abort(purpose);
            }
            Some(Purpose::Running) => LAST_PANIC.set(Some(describe(panic))),
            Some(Purpose::Trying(..)) => {}
        }
    }));
}

fn describe(panic: &PanicHookInfo<'_>) -> String {
    let message = message_of(panic.payload());
    panic.location().map_or_else(|| message.into(), |place| format!("{message} (at {place})"))
}

fn message_of(payload: &(dyn std::any::Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

fn explain_abort(purpose: Purpose) {
    let Purpose::Trying(netlist, id) = purpose else { return };
    eprintln!(
        "note: `prove` has tried a closure of `{}` on a packet or state that may never come. It would \
         catch this panic, but the program is built with `panic = \"abort\"`\n\
         help: prove with `panic = \"unwind\"`, as tests do, or use `verify`",
        netlist.path(id)
    );
}

fn catch<R>(purpose: Purpose, action: impl FnOnce() -> R) -> std::thread::Result<R> {
    hook();
    let before = PURPOSE.replace(Some(purpose));
    let result = panic::catch_unwind(AssertUnwindSafe(action));
    PURPOSE.set(before);
    result
}

/// Runs the network as it really can. A panic there ends the analysis.
#[cfg_attr(not(feature = "prove"), allow(dead_code, reason = "only proofs run a network so"))]
pub fn guarded<R>(action: impl FnOnce() -> Result<R, Limit>) -> Result<R, Limit> {
    catch(Purpose::Running, action).unwrap_or_else(|payload| {
        Err(Limit::Panic(LAST_PANIC.take().unwrap_or_else(|| message_of(&*payload).into())))
    })
}
