//! The real router and the real binary, each test on databases of its own.

mod accounts;
mod api;
mod children;
mod chinook;
mod commands;
mod conditions;
mod configuration;
mod demo;
mod filters;
mod leaks;
mod lists;
mod pages;
mod permissions;
mod rest;
mod routes;
mod rules;
mod sign_in;
mod slugs;
mod support;
mod theme;
