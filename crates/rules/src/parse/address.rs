//! Email and web addresses. These catch slips of the hand; only using an address proves it.

use std::net::Ipv6Addr;

/// Whether the text is `name@host.tld`. Quoted names and bracketed hosts are not taken.
pub(crate) fn is_email(text: &str) -> bool {
    is_mailbox(text) && text.rsplit('@').next().is_some_and(|host| host.contains('.'))
}

/// Whether the text is `name@host`, where the host needs no dot, as in `admin@localhost` on a private network.
#[doc(hidden)]
pub fn is_mailbox(text: &str) -> bool {
    let text = text.trim();
    let Some((name, host)) = text.split_once('@') else { return false };
    let is_word =
        |word: &str| !word.is_empty() && word.chars().all(|c| is_letter(c) || "!#$%&'*+-/=?^_`{|}~".contains(c));
    text.len() <= 254 && name.len() <= 64 && name.split('.').all(is_word) && is_host_name(host)
}

/// Whether the text is an `http` or `https` address. Other schemes are refused, as the value may become a link.
pub(crate) fn is_url(text: &str) -> bool {
    let Some((scheme, rest)) = text.trim().split_once("://") else { return false };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    let host_and_port = authority.rsplit('@').next().unwrap_or(authority);
    let host = match host_and_port.rsplit_once(':') {
        Some((host, port)) if !port.starts_with('+') && port.parse::<u16>().is_ok() => host,
        _ => host_and_port,
    };
    let is_host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => is_host_name(host),
    };
    (scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https"))
        && is_host
        && !rest.contains(|c: char| c.is_whitespace() || c.is_control() || c == '\\')
}

fn is_host_name(host: &str) -> bool {
    host.split('.').all(|label| {
        !label.is_empty()
            && !label.starts_with('-')
            && !label.ends_with('-')
            && label.chars().all(|c| is_letter(c) || c == '-' || c == '_')
    })
}

/// Anything visible beyond ASCII counts, which keeps the Unicode letter tables out of the wasm.
fn is_letter(c: char) -> bool {
    c.is_ascii_alphanumeric() || !(c.is_ascii() || c.is_whitespace() || c.is_control())
}
