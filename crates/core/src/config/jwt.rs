//! `[auth.jwt]`.

use std::path::PathBuf;

use bakehouse_auth::{Algorithm, JwtSettings, Key, MAX_KEYS};

use super::short_name;
use crate::text_file;
use crate::toml_reader::{Entry, Section};

pub(super) fn read(jwt: &mut Section, beside: &dyn Fn(String) -> PathBuf) -> JwtSettings {
    let (default, named) = (JwtSettings::default(), jwt.one_of("alg", &Algorithm::ALL.map(Algorithm::name)));
    let algorithm = Algorithm::ALL.into_iter().find(|known| Some(known.name()) == named).unwrap_or(default.algorithm);
    let mut keys = Vec::from_iter(jwt.parsed("secret", |secret| match algorithm.is_rsa() {
        true => Err(format!("is for HS256 and HS512, and alg is {}", algorithm.name())),
        false => Key::new(algorithm, "1", &secret),
    }));
    if let Some(entry) = jwt.get("keys") {
        keys = match keys.is_empty() {
            true => read_keys(&entry, algorithm, beside),
            false => entry.refuse("cannot go with `secret`. List that secret among the keys, with the kid \"1\""),
        }
        .unwrap_or_default();
    }
    let mut lifetime = |key: &str| match jwt.duration(key)? {
        short if short.as_secs() == 0 => jwt.get(key)?.refuse("must be a second or more"),
        length => Some(length),
    };
    let (lifetime, refresh) = (lifetime("lifetime").unwrap_or(default.lifetime), lifetime("refresh_lifetime"));
    if refresh.is_some_and(|refresh| refresh < lifetime) {
        jwt.get("refresh_lifetime").and_then(|entry| entry.refuse::<()>("must not be shorter than `lifetime`"));
    }
    let mut name = |key: &str| {
        let is_sound = |name: &String| (1..=200).contains(&name.len());
        jwt.parsed(key, |name| Some(name).filter(is_sound).ok_or("must be 1 to 200 characters".into()))
    };
    JwtSettings {
        issuer: name("issuer").unwrap_or(default.issuer),
        audience: name("audience").unwrap_or(default.audience),
        refresh_lifetime: refresh.unwrap_or(default.refresh_lifetime.max(lifetime)),
        algorithm,
        lifetime,
        keys,
    }
}

fn read_keys(list: &Entry, algorithm: Algorithm, beside: &dyn Fn(String) -> PathBuf) -> Option<Vec<Key>> {
    let (entries, mut keys) = (list.items()?, Vec::<Key>::new());
    if !(1..=MAX_KEYS).contains(&entries.len()) {
        return list.refuse(&format!("must list 1 to {MAX_KEYS} keys"));
    }
    for entry in entries {
        match entry.section(|table| read_key(&entry, table, algorithm, beside)).flatten() {
            Some(key) if keys.iter().any(|other| other.id == key.id) => {
                entry.refuse::<()>(&format!("has the kid \"{}\" twice", key.id));
            }
            key => keys.extend(key),
        }
    }
    Some(keys)
}

fn read_key(
    entry: &Entry,
    table: &mut Section,
    algorithm: Algorithm,
    beside: &dyn Fn(String) -> PathBuf,
) -> Option<Key> {
    let needed = if algorithm.is_rsa() { "private" } else { "secret" };
    if table.get("kid").is_none() || table.get(needed).is_none() {
        table.skip_the_rest();
        let hint = if algorithm.is_rsa() { "" } else { ". For RSA keys, set alg = \"RS256\"" };
        return entry.refuse(&format!("needs `kid` and `{needed}` in each key, as alg is {}{hint}", algorithm.name()));
    }
    let id = table.parsed("kid", short_name)?;
    table.parsed(needed, |text| {
        // The key itself may be given, which suits an environment variable.
        if !algorithm.is_rsa() || text.contains("-----BEGIN") {
            return Key::new(algorithm, &id, &text);
        }
        let pem = text_file::read_path(&beside(text.clone())).map_err(|error| format!("names a file, and {error}"))?;
        Key::new(algorithm, &id, &pem).map_err(|problem| format!("names {text}, which {problem}"))
    })
}
