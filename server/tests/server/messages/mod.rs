//! What pages say before and after an action is what happens.

mod accounts;
mod outcomes;
mod permissions;
mod second_factors;
mod suggestions;
mod views;

use bakehouse_app::entity::url::decode_segment;

use crate::support::Reply;

/// The message that a redirect leaves for the next page.
#[track_caller]
pub fn toast(reply: Reply) -> String {
    let cookies = reply.headers.get_all("set-cookie").into_iter().map(|cookie| cookie.to_str().unwrap());
    let flash = cookies.filter_map(|cookie| cookie.strip_prefix("bh_flash=")).next_back();
    let flash = flash.unwrap_or_else(|| panic!("no toast in {reply:.2000?}"));
    decode_segment(flash.split(';').next().unwrap()).unwrap()
}
