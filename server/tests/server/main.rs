//! The real router and the real binary, each test on databases of its own.

mod accounts;
mod api;
mod chinook;
mod commands;
mod conditions;
mod configuration;
mod demo;
mod leaks;
mod pages;
mod permissions;
mod routes;
mod sign_in;
mod support;
