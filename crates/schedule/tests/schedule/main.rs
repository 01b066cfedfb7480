//! The scheduler on a clock that the tests move.

mod monitoring;
mod running;
mod support;
mod timing;
