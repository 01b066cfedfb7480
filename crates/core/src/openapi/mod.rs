//! OpenAPI 3.1 for the entities as one actor has them.

mod general;
mod schemas;

use bakehouse_access::Action;
use bakehouse_entity::url::encode_segment;
use bakehouse_entity::{DEFAULT_LIMIT, Entity, FilterKind, MAX_LIMIT, words};
use serde_json::{Map, Value, json};

use crate::{Actor, Records};
use schemas::{reference, schema_name};

/// The document for what the actor may do, and nothing else.
pub fn openapi(actor: &Actor) -> Value {
    let (entities, mut paths, mut components) = (actor.entities(), general::paths(), general::schemas());
    let mut tags = vec![json!({ "name": general::TAG, "description": "General" })];
    for records in &entities {
        let entity = records.entity();
        tags.push(json!({ "name": entity.name, "description": entity.label }));
        components.extend(schemas::of(records));
        let path = format!("{}/{}", if entity.name == "v1" { "/api/v1" } else { "/api" }, encode_segment(&entity.name));
        add(&mut paths, &path, collection(records, entity, &[]));
        if entity.key.is_empty() || !records.may(Action::View) {
            continue;
        }
        add(&mut paths, &format!("{path}/{{key}}"), single(records));
        add(&mut paths, &format!("{path}/{{key}}/-/history"), vec![("get", Some(history(entity)))]);
        for child in entities
            .iter()
            .filter(|child| child.entity().relations.iter().any(|relation| relation.entity == entity.name))
        {
            add(
                &mut paths,
                &format!("{path}/{{key}}/{}", encode_segment(&child.entity().name)),
                collection(child, entity, &[key(entity)]),
            );
        }
    }
    json!({
        "openapi": "3.1.0",
        "info": { "title": actor.office().config().site_name, "version": env!("CARGO_PKG_VERSION") },
        "servers": [{ "url": actor.office().config().site_url.as_deref().unwrap_or("/") }],
        "security": [{ "token": [] }],
        "tags": tags,
        "paths": paths,
        "components": { "schemas": components, "securitySchemes": { "token": { "type": "http", "scheme": "bearer", "bearerFormat": "JWT" } } },
    })
}

fn add(paths: &mut Map<String, Value>, path: &str, operations: Vec<(&str, Option<Value>)>) {
    for (method, mut operation) in operations.into_iter().filter_map(|(method, operation)| Some((method, operation?))) {
        operation["operationId"] = format!(
            "{method}{}",
            path.trim_start_matches("/api")
                .replace("{key}", "one")
                .split('/')
                .map(schema_name)
                .collect::<Vec<_>>()
                .join("-")
        )
        .into();
        let takes_key = method == "post" && path != "/api/-/login" && !path.starts_with("/api/-/check/");
        if takes_key && let Some(parameters) = operation["parameters"].as_array_mut() {
            parameters.push(json!({
                "name": "Idempotency-Key",
                "in": "header",
                "description": "A value of your own, such as a UUID. A repeat with the same key gets the first answer.",
                "schema": { "type": "string", "minLength": 1, "maxLength": crate::idempotency::MAX_KEY_LENGTH },
            }));
        }
        paths.entry(path).or_insert_with(|| json!({}))[method] = operation;
    }
}

/// `reply` is the status and the schema of a success.
fn operation(
    tag: &str,
    summary: &str,
    parameters: Vec<Value>,
    body: Option<(Value, Value)>,
    reply: (u16, Value),
) -> Value {
    let success = if reply.1.is_null() {
        json!({ "description": "Done" })
    } else {
        json!({ "description": "Done", "content": { "application/json": { "schema": reply.1 } } })
    };
    let problem = json!({ "description": "Refused", "content": { "application/problem+json": { "schema": reference("-Problem") } } });
    let mut operation = json!({ "tags": [tag], "summary": summary, "parameters": parameters, "responses": { reply.0.to_string(): success, "4XX": problem, "503": problem } });
    if let Some((schema, example)) = body {
        operation["requestBody"] =
            json!({ "required": true, "content": { "application/json": { "schema": schema, "example": example } } });
    }
    operation
}

fn wrapped(data: Value) -> Value {
    json!({ "type": "object", "required": ["data", "links"], "properties": { "data": data, "links": reference("-Links") } })
}

fn parameter(place: &str, name: &str, description: &str, schema: Value) -> Value {
    json!({ "name": name, "in": place, "required": place == "path", "description": description, "schema": schema })
}

fn key(entity: &Entity) -> Value {
    let about = format!(
        "The record's {}. Several parts are each percent-encoded, and joined by commas.",
        words::and_list(&entity.key)
    );
    parameter(
        "path",
        "key",
        &about,
        json!({ "type": "string", "minLength": 1, "examples": [vec!["1"; entity.key.len()].join(",")] }),
    )
}

fn shape(entity: &Entity) -> Vec<Value> {
    let relations: Vec<&str> = entity.relations.iter().map(|relation| relation.name.as_str()).collect();
    let fields: Vec<&str> = entity.fields.iter().map(|field| field.name.as_str()).collect();
    vec![
        parameter(
            "query",
            "fields",
            &format!("Only these, joined by commas: {}.", fields.join(", ")),
            json!({ "type": "string", "examples": fields }),
        ),
        parameter(
            "query",
            "include",
            &format!(
                "Related records, joined by commas: {}a table that refers to this one.",
                relations.iter().map(|name| format!("{name}, ")).collect::<String>()
            ),
            json!({ "type": "string", "examples": relations }),
        ),
    ]
}

fn list_parameters(entity: &Entity) -> Vec<Value> {
    let (text, query) = (
        || json!({ "type": "string", "maxLength": 500 }),
        |name: &str, about: &str, schema: Value| parameter("query", name, about, schema),
    );
    let mut parameters = vec![
        query("page", "Counted from 1.", json!({ "type": "integer", "minimum": 1, "maximum": 1_000_000_000 })),
        query(
            "limit",
            "Records on a page.",
            json!({ "type": "integer", "minimum": 1, "maximum": MAX_LIMIT, "default": DEFAULT_LIMIT }),
        ),
        query(
            "sort",
            "Fields joined by commas, with - before one to sort it downwards.",
            json!({ "type": "string", "examples": entity.list }),
        ),
        query("search", "Words that must each be in a text field.", text()),
        query("count", "Whether to count all matches.", json!({ "type": "boolean", "default": true })),
        query("cursor", "An earlier reply's next_cursor, in place of page.", json!({ "type": "string" })),
    ];
    parameters.extend(shape(entity));
    for filter in &entity.filters {
        let fields = words::and_list(&filter.fields);
        let about = match filter.kind {
            FilterKind::Value => format!("{fields} is this. Repeat it for any of several."),
            FilterKind::Range { .. } => format!("{fields} is at least this."),
            FilterKind::Like | FilterKind::Multiple { .. } => format!("Looks for this text in {fields}."),
            _ => filter.label_or(None),
        };
        parameters.push(query(&filter.name, &about, text()));
        parameters.extend(filter.end_name().map(|end| query(&end, &format!("{fields} is at most this."), text())));
    }
    let about = "Equal to this. Add [ne], [lt], [lte], [gt], [gte], [contains], [not_contains], [starts], [ends], [null] or [quoted] for another test.";
    parameters.extend(entity.fields.iter().map(|field| query(&format!("filter[{}]", field.name), about, text())));
    parameters
}

/// Listing and creating `records`, under one record of `owner` when there is a key in the path.
fn collection(records: &Records, owner: &Entity, in_path: &[Value]) -> Vec<(&'static str, Option<Value>)> {
    let (entity, name) = (records.entity(), schema_name(&records.entity().name));
    let whose =
        if in_path.is_empty() { String::new() } else { format!(" of one {}", words::in_sentence(&owner.singular)) };
    let mut page = wrapped(json!({ "type": "array", "items": reference(&name) }));
    (page["required"], page["properties"]["pagination"]) =
        (json!(["data", "links", "pagination"]), reference("-Pagination"));
    let list = || {
        operation(
            &owner.name,
            &format!("List the {}{whose}.", words::in_sentence(&entity.label)),
            [in_path.to_vec(), list_parameters(entity)].concat(),
            None,
            (200, page),
        )
    };
    let create = || {
        let (schema, parent) =
            (if in_path.is_empty() { "New" } else { "Change" }, Some(owner).filter(|_| !in_path.is_empty()));
        let body = (reference(&format!("{name}-{schema}")), schemas::example(records, parent));
        operation(
            &owner.name,
            &format!("Create one of the {}{whose}.", words::in_sentence(&entity.label)),
            in_path.to_vec(),
            Some(body),
            (201, wrapped(reference(&name))),
        )
    };
    vec![("get", records.may(Action::List).then(list)), ("post", records.may(Action::Create).then(create))]
}

fn single(records: &Records) -> Vec<(&'static str, Option<Value>)> {
    let (entity, name) = (records.entity(), schema_name(&records.entity().name));
    let (one, record) = (words::in_sentence(&entity.singular), (200, wrapped(reference(&name))));
    let guarded = vec![
        key(entity),
        parameter(
            "header",
            "If-Match",
            "The record's ETag. If it has changed since, the answer is 412.",
            json!({ "type": "string" }),
        ),
    ];
    let mut example = schemas::example(records, None);
    example.as_object_mut().into_iter().for_each(|example| example.retain(|field, _| !entity.is_key(field)));
    let body = (reference(&format!("{name}-Change")), example);
    let change = records.may(Action::Edit).then(|| {
        operation(
            &entity.name,
            &format!("Change one {one}. Omitted fields are left alone."),
            guarded.clone(),
            Some(body),
            record.clone(),
        )
    });
    vec![
        (
            "get",
            Some(operation(
                &entity.name,
                &format!("Read one {one}."),
                [vec![key(entity)], shape(entity)].concat(),
                None,
                record,
            )),
        ),
        ("patch", change.clone()),
        ("put", change),
        (
            "delete",
            records
                .may(Action::Delete)
                .then(|| operation(&entity.name, &format!("Delete one {one}."), guarded, None, (204, Value::Null))),
        ),
    ]
}

fn history(entity: &Entity) -> Value {
    let limit = json!({ "type": "integer", "minimum": 1, "maximum": MAX_LIMIT, "default": DEFAULT_LIMIT });
    operation(
        &entity.name,
        &format!("The changes to one {}, the newest first.", words::in_sentence(&entity.singular)),
        vec![
            key(entity),
            parameter("query", "limit", "Entries on a page. The link `next` leads to older ones.", limit),
        ],
        None,
        (200, wrapped(json!({ "type": "array", "items": reference("-HistoryEntry") }))),
    )
}
