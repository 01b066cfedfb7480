//! Gives a document's forms their one-time key, so that it is sent with no client, and from hand-written forms too.

use crate::page::FORM_KEY;

/// Adds the key as the last child of each form that posts to this site, where hydration does not look.
///
/// Text and attributes are escaped, so every `<form` in the document is a tag.
pub fn with_form_key(html: &str, key: &str) -> String {
    let input = format!(r#"<input type="hidden" name="{FORM_KEY}" value="{key}">"#);
    let mut result = String::with_capacity(html.len() + 1024);
    let mut rest = html;
    while let Some((before, after)) = rest.split_once("</form>") {
        result.push_str(before);
        if before.rfind("<form").is_some_and(|start| needs_key(&before[start..])) {
            result.push_str(&input);
        }
        result.push_str("</form>");
        rest = after;
    }
    result.push_str(rest);
    result
}

fn needs_key(form: &str) -> bool {
    let form = form.to_ascii_lowercase();
    let tag = form.split('>').next().unwrap_or_default();
    let is_elsewhere = ["//", "http:", "https:"].iter().any(|start| tag.contains(&format!(r#" action="{start}"#)));
    // A button's `formmethod` counts too. A search writes nothing.
    form.contains(r#"method="post""#) && !is_elsewhere && !tag.contains(r#" role="search""#)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_forms_that_write_to_this_site_get_the_key() {
        for (form, is_keyed) in [
            (r#"<form method="post">"#, true),
            (r#"<form class="a" method="POST" action="/x">"#, true),
            (r#"<form><button formmethod="post"></button>"#, true),
            (r#"<form action="/x">"#, false),
            (r#"<form method="post" role="search">"#, false),
            (r#"<form method="post" action="https://example.com/">"#, false),
        ] {
            let html = super::with_form_key(&format!("<p>é</p>{form}</form><p></p>"), "k");
            assert_eq!(html.ends_with(r#"name="bh:once" value="k"></form><p></p>"#), is_keyed, "{html}");
        }
    }
}
