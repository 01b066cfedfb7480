//! The routes and schemas that every installation has. Their names start with a hyphen, which no entity's schema does.

use serde_json::{Map, Value, json};

use super::schemas::reference;
use super::{add, operation, parameter, wrapped};

pub(super) const TAG: &str = "-";

fn object(required: &[&str], properties: Value) -> Value {
    json!({ "type": "object", "required": required, "properties": properties })
}

pub(super) fn schemas() -> Map<String, Value> {
    let (text, count) = (json!({ "type": "string" }), json!({ "type": ["integer", "null"] }));
    let errors = json!({ "type": "object", "additionalProperties": { "type": "array", "items": text } });
    let problem = json!({ "type": text, "title": text, "status": { "type": "integer" }, "detail": text, "errors": errors, "index": { "type": "integer" } });
    let pagination = json!({ "page": { "type": "integer" }, "limit": { "type": "integer" }, "pages": count, "count": count, "next_cursor": { "type": ["string", "null"] } });
    let (maybe, changes) = (json!({ "type": ["string", "null"] }), object(&[], json!({ "before": {}, "after": {} })));
    let entry = json!({ "id": { "type": "integer" }, "at": text, "user": maybe, "action": { "enum": ["create", "edit", "delete"] }, "source": maybe, "unconfirmed": { "const": true }, "changes": { "type": "object", "additionalProperties": changes } });
    Map::from_iter([
        ("-HistoryEntry".to_owned(), object(&["id", "at", "user", "action", "changes"], entry)),
        ("-Problem".to_owned(), object(&["title", "status", "detail"], problem)),
        ("-Pagination".to_owned(), object(&["page", "limit", "pages", "count", "next_cursor"], pagination)),
        (
            "-Links".to_owned(),
            json!({ "type": "object", "additionalProperties": object(&["href", "method"], json!({ "href": text, "method": text })) }),
        ),
    ])
}

pub(super) fn paths() -> Map<String, Value> {
    let (text, any, mut paths) = (json!({ "type": "string" }), json!({ "type": "object" }), Map::new());
    let list = |item: Value| json!({ "type": "array", "items": item });
    let credentials = (
        object(
            &["email", "password"],
            json!({ "email": text, "password": text, "code": { "type": ["string", "null"], "description": "From the authenticator app, or a recovery code." } }),
        ),
        json!({ "email": "you@example.com", "password": "your password" }),
    );
    let token = object(
        &["token", "expires_in", "refresh_token"],
        json!({ "token": text, "expires_in": { "type": "integer" }, "refresh_token": text }),
    );
    let used = (
        object(&["refresh_token"], json!({ "refresh_token": text })),
        json!({ "refresh_token": "from the last answer" }),
    );
    let mut refresh =
        operation(TAG, "Trade a refresh token, once, for new tokens.", Vec::new(), Some(used), (200, token.clone()));
    refresh["security"] = json!([]);
    let mut login = operation(
        TAG,
        "Get a token. The other examples take it from $TOKEN.",
        Vec::new(),
        Some(credentials),
        (200, token),
    );
    login["security"] = json!([]);
    let write = object(
        &["method", "path"],
        json!({ "method": { "enum": ["POST", "PUT", "PATCH", "DELETE"] }, "path": text, "body": any, "if_match": text }),
    );
    let writes = (
        object(&["requests"], json!({ "requests": list(write) })),
        json!({ "requests": [{ "method": "PATCH", "path": "/api/books/1", "body": { "title": "New" } }] }),
    );
    let results = wrapped(list(object(
        &["status"],
        json!({ "status": { "type": "integer" }, "data": { "type": ["object", "null"] } }),
    )));
    let batch = operation(TAG, "Do several writes in order, all or nothing.", Vec::new(), Some(writes), (200, results));
    let entities =
        wrapped(list(object(&["name"], json!({ "name": text, "label": text, "links": reference("-Links") }))));
    let entity = vec![parameter("path", "entity", "A table's name.", json!({ "type": "string", "minLength": 1 }))];
    for (path, method, spec) in [
        ("/api/-/login", "post", login),
        ("/api/-/refresh", "post", refresh),
        (
            "/api/-/logout",
            "post",
            operation(
                TAG,
                "End the token that this is sent with, and its refresh token.",
                Vec::new(),
                None,
                (204, Value::Null),
            ),
        ),
        ("/api", "get", operation(TAG, "List the entities.", Vec::new(), None, (200, entities))),
        (
            "/api/-/describe/{entity}",
            "get",
            operation(
                TAG,
                "An entity's fields, relations, filters, actions and rules.",
                entity,
                None,
                (200, wrapped(any.clone())),
            ),
        ),
        ("/api/-/batch", "post", with_change_set(batch)),
    ] {
        add(&mut paths, path, vec![(method, Some(spec))]);
    }
    add_undo(&mut paths);
    add_inbox(&mut paths);
    paths
}

fn with_change_set(mut operation: Value) -> Value {
    let about = "The id of the change set that it made. It is absent when nothing was noted in the history.";
    operation["responses"]["200"]["headers"]["Bakehouse-Change-Set"] =
        json!({ "description": about, "schema": { "type": "string" } });
    operation
}

fn add_undo(paths: &mut Map<String, Value>) {
    let text = json!({ "type": "string" });
    let optional = json!({ "type": ["string", "null"] });
    let count = json!({ "type": "integer", "minimum": 0 });
    let record = object(
        &["entity", "key", "title", "reason"],
        json!({ "entity": optional, "key": optional, "title": text, "reason": text }),
    );
    let mut outcome = wrapped(object(&["undone", "skipped"], json!({ "undone": count, "skipped": count })));
    outcome["properties"]["passed_over"] = json!({ "type": "array", "items": record });
    outcome["properties"]["partial"] = json!({ "const": true, "description": "The preview tried only a part." });
    let about = "From the header Bakehouse-Change-Set in the reply to a write.";
    let id = parameter("path", "id", about, json!({ "type": "string", "minLength": 1, "examples": ["1"] }));
    let summary = "Preview the undo of a change set.";
    let preview = operation(TAG, summary, vec![id.clone()], None, (200, outcome.clone()));
    let summary = "Undo a change set, passing over each record whose same fields have changed since.";
    let undo = with_change_set(operation(TAG, summary, vec![id], None, (200, outcome)));
    add(paths, "/api/-/change-sets/{id}/undo", vec![("get", Some(preview)), ("post", Some(undo))]);
}

fn add_inbox(paths: &mut Map<String, Value>) {
    let (text, optional) = (json!({ "type": "string" }), json!({ "type": ["string", "null"] }));
    let notification = object(
        &["id", "type", "title", "message", "kind", "created_at", "read_at"],
        json!({
            "id": { "type": "integer" }, "type": text, "title": text, "message": text, "kind": text, "icon": optional, "link": optional,
            "actions": { "type": "array" }, "data": { "type": "object" }, "created_at": text, "read_at": optional,
        }),
    );
    let mut list = wrapped(json!({ "type": "array", "items": notification }));
    (list["properties"]["unread"], list["properties"]["pagination"]) =
        (json!({ "type": "integer" }), reference("-Pagination"));
    let from_one = |most: u32| json!({ "type": "integer", "minimum": 1, "maximum": most });
    let query = vec![
        parameter(
            "query",
            "read",
            "Only those that are read, or only those that are not.",
            json!({ "type": "boolean" }),
        ),
        parameter("query", "page", "Counted from 1.", from_one(1_000_000)),
        parameter("query", "limit", "25 unless given.", from_one(1000)),
    ];
    let (id, done) = (
        vec![parameter("path", "id", "A notification's id.", json!({ "type": "integer", "examples": [1] }))],
        (204, Value::Null),
    );
    for (path, method, summary, parameters, reply) in [
        ("", "get", "List your notifications, the newest first.", query, (200, list)),
        ("/read", "post", "Mark all of them as read.", Vec::new(), done.clone()),
        ("/{id}/read", "post", "Mark one as read.", id.clone(), done.clone()),
        ("/{id}", "delete", "Delete one.", id, done),
    ] {
        add(
            paths,
            &format!("/api/-/notifications{path}"),
            vec![(method, Some(operation(TAG, summary, parameters, None, reply)))],
        );
    }
}
