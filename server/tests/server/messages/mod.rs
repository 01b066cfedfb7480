//! What pages say before and after an action is what happens.

mod accounts;
mod outcomes;
mod permissions;
mod second_factors;
mod suggestions;
mod views;
