//! A list of objects, objects one after another, or a reply of the API with its list under `data`.

use std::fmt;
use std::io::Read;
use std::path::Path;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::{Each, MAX_COLUMNS, encoding};
use crate::{Cell, Error, Result, Row};

type Members = Vec<(String, Box<RawValue>)>;

/// Hands on each object in a value.
struct Objects<'a> {
    each: &'a mut dyn FnMut(Members) -> bool,
    is_stopped: &'a mut bool,
    level: Level,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Reply,
    List,
    Record,
}

impl Objects<'_> {
    fn at(&mut self, level: Level) -> Objects<'_> {
        Objects { each: self.each, is_stopped: self.is_stopped, level }
    }
}

impl<'de> DeserializeSeed<'de> for Objects<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if self.level == Level::List { deserializer.deserialize_seq(self) } else { deserializer.deserialize_map(self) }
    }
}

impl<'de> Visitor<'de> for Objects<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if self.level == Level::List { "a list of objects" } else { "an object" })
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<(), A::Error> {
        while list.next_element_seed(self.at(Level::Record))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<(), A::Error> {
        let mut members = Members::new();
        while let Some(name) = object.next_key::<String>()? {
            match self.level {
                Level::Reply if name == "data" => object.next_value_seed(self.at(Level::List))?,
                Level::Reply => _ = object.next_value::<IgnoredAny>()?,
                _ if members.len() == MAX_COLUMNS => return Err(de::Error::custom("an object has too many members")),
                _ if members.iter().any(|member| member.0 == name) => {
                    return Err(de::Error::custom(format!("an object has \"{name}\" twice")));
                }
                _ => members.push((name, object.next_value()?)),
            }
        }
        *self.is_stopped = self.level == Level::Record && !(self.each)(members);
        if *self.is_stopped { Err(de::Error::custom("stopped")) } else { Ok(()) }
    }
}

fn objects(path: &Path, encoding: &str, each: &mut dyn FnMut(Members) -> bool) -> Result<()> {
    let mut start = Vec::new();
    encoding::decoded(path, encoding)?.take(4096).read_to_end(&mut start)?;
    start.retain(|byte| !byte.is_ascii_whitespace());
    let level = match start.first() {
        Some(b'[') => Level::List,
        _ if start.starts_with(b"{\"data\":[") => Level::Reply,
        _ => Level::Record,
    };
    let (mut reader, mut is_stopped) =
        (serde_json::Deserializer::from_reader(encoding::decoded(path, encoding)?), false);
    loop {
        match (Objects { each: &mut *each, is_stopped: &mut is_stopped, level }).deserialize(&mut reader) {
            Err(_) if is_stopped => return Ok(()),
            Err(error) => return Err(Error(format!("The JSON cannot be read: {error}."))),
            Ok(()) if reader.end().is_ok() => return Ok(()),
            Ok(()) => {}
        }
    }
}

/// Of all the members, in the order in which they first come.
pub(super) fn names(path: &Path, encoding: &str) -> Result<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    objects(path, encoding, &mut |members| {
        for (name, _) in members {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names.len() <= MAX_COLUMNS
    })?;
    if names.len() > MAX_COLUMNS {
        return Err(Error(format!("The objects have more than {MAX_COLUMNS} different members.")));
    }
    Ok(names)
}

/// The names come first, as row 0.
pub(super) fn read(path: &Path, encoding: &str, names: &[String], each: Each) -> Result<()> {
    if !each(Row { cells: names.iter().map(|name| Some(Cell::Exact(name.clone()))).collect(), ..Row::default() }) {
        return Ok(());
    }
    let mut number = 0;
    objects(path, encoding, &mut |members| {
        let cell = |name: &String| {
            let json = members.iter().find(|member| member.0 == *name)?.1.get();
            Some(if json == "null" { Cell::Blank } else { Cell::Json(json.to_owned()) })
        };
        number += 1;
        members.is_empty() || each(Row { number, cells: names.iter().map(cell).collect(), problem: None })
    })
}
