//! The pieces that channels are made of.

use super::{Arrow, ChannelId, ComponentId};

/// One arrow of one instance. A channel is a run of hops that meet at the ports of blocks.
#[derive(Clone, Copy)]
pub struct Hop {
    pub next: Next,
    pub arrow: Option<Arrow>,
    pub channel: Option<ChannelId>,
}

#[derive(Clone, Copy)]
pub enum Next {
    Open,
    Hop(u32),
    Input(ComponentId, u32),
}

pub const NEW_HOP: Hop = Hop { next: Next::Open, arrow: None, channel: None };
