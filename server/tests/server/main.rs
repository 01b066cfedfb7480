//! The real router and the real binary, each test on databases of its own.

mod accounts;
mod api;
mod children;
mod chinook;
mod commands;
mod conditions;
mod configuration;
mod demo;
mod leaks;
mod pages;
mod permissions;
mod routes;
mod rules;
mod sign_in;
mod slugs;
mod support;
mod theme;
