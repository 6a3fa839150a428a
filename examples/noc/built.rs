//! The program that `noc` has written for some shapes.

include!(env!("NOC_SHAPE"));
