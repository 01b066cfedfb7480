//! Where a request comes from.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use axum::extract::ConnectInfo;
use axum::http::request::Parts;
use bakehouse_core::{Caller, Config};

use super::request::header;

pub fn of(config: &Config, parts: &Parts) -> Caller {
    Caller { address: address(config, parts), device: device(header(parts, "user-agent").unwrap_or_default()) }
}

pub fn peer(request: &axum::http::Extensions) -> IpAddr {
    let peer = request.get::<ConnectInfo<SocketAddr>>();
    peer.map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.0.ip().to_canonical())
}

/// The nearest hop that is not one of our proxies. Anything to its left is the client's own word.
fn address(config: &Config, parts: &Parts) -> IpAddr {
    let lines = parts.headers.get_all("x-forwarded-for").into_iter().rev();
    let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')).map_while(|hop| {
        let hop = str::from_utf8(hop).ok()?.trim();
        hop.parse::<IpAddr>().or_else(|_| hop.parse::<SocketAddr>().map(|hop| hop.ip())).ok()
    });
    let mut address = peer(&parts.extensions);
    while config.is_proxy(address)
        && let Some(hop) = hops.next()
    {
        address = hop.to_canonical();
    }
    address
}

pub fn is_https(config: &Config, parts: &Parts) -> bool {
    let forwarded = header(parts, "x-forwarded-proto").filter(|_| config.is_proxy(peer(&parts.extensions)));
    config.site_url.as_ref().is_some_and(|url| url.starts_with("https:"))
        || forwarded.is_some_and(|schemes| schemes.to_lowercase().starts_with("https"))
}

/// Enough for someone to know their own device in a list.
fn device(agent: &str) -> String {
    // In this order, since each also claims to be those after it.
    let browsers = [
        ("Edg", "Edge"),
        ("OPR/", "Opera"),
        ("Firefox/", "Firefox"),
        ("FxiOS", "Firefox"),
        ("Chrome/", "Chrome"),
        ("CriOS", "Chrome"),
        ("Safari/", "Safari"),
    ];
    let systems = [
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Android", "Android"),
        ("CrOS", "ChromeOS"),
        ("Windows", "Windows"),
        ("Mac OS", "macOS"),
        ("Linux", "Linux"),
    ];
    let first =
        |known: &[(&str, &'static str)]| known.iter().find(|(mark, _)| agent.contains(mark)).map(|found| found.1);
    match (first(&browsers), first(&systems), agent.split_whitespace().next()) {
        (Some(browser), Some(system), _) => format!("{browser} on {system}"),
        (_, _, Some(program)) => program.chars().take(60).collect(),
        _ => "An unnamed program".into(),
    }
}
