use axum::http::{HeaderMap, header};
use bakehouse_app::host::{Cookie, THEME_COOKIE};
use bakehouse_core::SIGN_IN_SECONDS;
use bakehouse_entity::url::{decode_segment, encode_segment};

pub const SIGN_IN: &str = "bh_session";
pub const FLASH: &str = "bh_flash";
pub const UNDO: &str = "bh_undo";

pub fn read(headers: &HeaderMap, name: &str) -> Option<String> {
    // Another program on this host may have set a cookie that is not ASCII.
    let lines = headers.get_all(header::COOKIE).into_iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    lines.into_iter().find_map(|line| {
        line.split(';').find_map(|pair| decode_segment(pair.trim().strip_prefix(name)?.strip_prefix('=')?))
    })
}

/// The value of a `Set-Cookie` header.
pub fn write(cookie: Cookie, is_https: bool) -> String {
    let (name, value, seconds) = match cookie {
        Cookie::SignIn(value) => (SIGN_IN, value, SIGN_IN_SECONDS),
        Cookie::Flash(value) => (FLASH, value, 60),
        Cookie::Undo(value) => (UNDO, value, 60),
        Cookie::Theme(value) => (THEME_COOKIE, value, 365 * 24 * 3600),
    };
    let (value, seconds) = value.map_or((String::new(), 0), |value| (encode_segment(&value), seconds));
    // The client sets the theme itself.
    let private = if name == THEME_COOKIE { "" } else { "; HttpOnly" };
    let secure = if is_https { "; Secure" } else { "" };
    format!("{name}={value}; Path=/; Max-Age={seconds}; SameSite=Lax{private}{secure}")
}
