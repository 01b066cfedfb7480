use std::collections::BTreeMap;

use bakehouse_app::rules::parse::{MAX_JSON_DEPTH, json_depth_exceeded};
use bakehouse_core::{Error, Input, Result};
use serde_json::value::RawValue;

/// More than any table has columns.
const MAX_FIELDS: usize = 2000;

/// The members of a JSON object, each still unparsed.
pub fn object(body: &[u8]) -> Result<BTreeMap<String, &RawValue>> {
    if json_depth_exceeded(body) {
        return Err(Error::BadRequest(format!("The body is nested deeper than the limit of {MAX_JSON_DEPTH} levels.")));
    }
    let members: BTreeMap<String, &RawValue> =
        serde_json::from_slice(body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(body)).map_err(|error| {
            Error::BadRequest(match error.is_data() || body.is_empty() {
                true => "The body must be a JSON object.".into(),
                false => format!("The body is not valid JSON: {error}."),
            })
        })?;
    if members.len() > MAX_FIELDS {
        Err(Error::BadRequest(format!("The body has more than {MAX_FIELDS} fields.")))
    } else {
        Ok(members)
    }
}

pub fn inputs(body: &[u8]) -> Result<Vec<(String, Input)>> {
    Ok(object(body)?.into_iter().map(|(field, value)| (field, Input::Json(value.get().to_owned()))).collect())
}
