//! The comment that tells a DBA where a statement came from.

tokio::task_local! {
    static COMMENT: String;
}

/// Starts each statement that `work` sends to a server with a comment that names the route.
pub fn with_route<F: Future>(method: &str, route: &str, work: F) -> impl Future<Output = F::Output> + use<F> {
    COMMENT.scope(comment(method, route), work)
}

/// Keeps the present route for work that goes to another task.
pub fn with_same_route<F: Future>(work: F) -> impl Future<Output = F::Output> + use<F> {
    COMMENT.scope(labelled(""), work)
}

fn comment(method: &str, route: &str) -> String {
    // Nothing in it may end the comment, or pass for a parameter.
    let is_plain = |letter: &char| letter.is_ascii_alphanumeric() || "/{}-_.".contains(*letter);
    let [method, route] = [method, route].map(|text| text.chars().filter(is_plain).collect::<String>());
    format!("/* bakehouse route='{method} {route}' */ ")
}

pub(crate) fn labelled(sql: &str) -> String {
    COMMENT.try_with(|comment| format!("{comment}{sql}")).unwrap_or_else(|_| format!("/* bakehouse */ {sql}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_route_cannot_end_its_comment() {
        assert_eq!(super::comment("GET", "/files/{*rest}*/?'$1"), "/* bakehouse route='GET /files/{rest}/1' */ ");
    }
}
