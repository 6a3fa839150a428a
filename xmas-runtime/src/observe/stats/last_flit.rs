//! Tells the last flit of a packet.

use std::{
    any::{Any, type_name},
    fmt,
    panic::AssertUnwindSafe,
    sync::Arc,
};

use crate::engine::{
    PacketId, View,
    store::{AnyPool, Pool},
};

/// `None` if the packet with this handle is no flit.
type Test = dyn Fn(&dyn AnyPool, u32) -> Option<bool> + Send + Sync;

#[derive(Clone)]
pub struct LastFlit {
    test: Arc<AssertUnwindSafe<Box<Test>>>,
    is_its_pool: fn(&dyn AnyPool) -> bool,
    type_name: &'static str,
}

impl LastFlit {
    pub fn new<T: 'static>(is_last: impl Fn(&T) -> bool + Send + Sync + 'static) -> Self {
        let test: Box<Test> =
            Box::new(move |pool, handle| pool.value(handle as usize)?.downcast_ref().map(&is_last));
        let is_its_pool = |pool: &dyn AnyPool| (pool as &dyn Any).is::<Pool<T>>();
        Self { test: Arc::new(AssertUnwindSafe(test)), is_its_pool, type_name: type_name::<T>() }
    }

    /// For the library's flits, with any payload.
    #[cfg(all(feature = "fabrics", feature = "rayon"))]
    pub fn of_the_library() -> Self {
        let test: Box<Test> = Box::new(|pool, handle| pool.is_last_flit(handle));
        Self {
            test: Arc::new(AssertUnwindSafe(test)),
            is_its_pool: |pool| pool.traits().are_flits,
            type_name: "Flit",
        }
    }

    #[track_caller]
    pub fn assert_fits(&self, view: View<'_>) {
        let netlist = view.netlist();
        let fits = (0..netlist.pools).any(|pool| (self.is_its_pool)(view.pool(pool)));
        assert!(
            fits,
            "no channel of `{}` carries flits of type `{}`",
            netlist.name(),
            self.type_name
        );
    }

    /// `None` if the packet is of another type.
    #[inline]
    pub(super) fn of(&self, view: View<'_>, packet: PacketId) -> Option<bool> {
        (self.test)(view.pool(packet.pool), packet.handle)
    }
}

impl fmt::Debug for LastFlit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LastFlit").field(&self.type_name).finish()
    }
}
