//! Parts of fabrics, written in the language itself.

pub mod blocks;
