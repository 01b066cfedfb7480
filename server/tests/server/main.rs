//! The real router and the real binary, each test on databases of its own.

mod accounts;
mod api;
mod bake;
mod children;
mod chinook;
mod commands;
mod conditions;
mod configuration;
mod demo;
mod dumps;
mod filters;
mod leaks;
mod lists;
mod migrations;
mod own_pages;
mod pages;
mod permissions;
mod plugins;
mod rest;
mod routes;
mod rules;
mod sign_in;
mod slugs;
mod support;
mod theme;
