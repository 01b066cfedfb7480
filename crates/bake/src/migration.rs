//! A migration from its name and a list of columns.

use bakehouse_db::structure::{
    Column, ColumnChange, ColumnDefault, ColumnType, ForeignKey, Index, Step, Structure, Table,
};
use bakehouse_entity::words;

use crate::{Error, Result, refuse};

fn snake(name: &str) -> String {
    words::split(name).join("_").to_lowercase()
}

/// However its words are spelt.
fn find<'a>(known: &'a Structure, name: &str) -> Option<&'a Table> {
    known.table(name).or_else(|| known.tables.iter().find(|table| snake(&table.name) == snake(name)))
}

/// The steps up and down. `known` has the tables as they will be before it.
pub fn migration(name: &str, columns: &[String], known: &Structure) -> Result<(Vec<Step>, Vec<Step>)> {
    let name = snake(name);
    let (action, rest) = name.split_once('_').unwrap_or_default();
    // Either side may hold the joining word too, so a split that leaves a known table wins.
    let split = |word: &str| {
        let splits: Vec<(&str, &str)> =
            rest.match_indices(word).map(|(at, _)| (&rest[..at], &rest[at + word.len()..])).collect();
        splits.iter().find(|(_, table)| find(known, table).is_some()).or(splits.last()).copied()
    };
    let existing = |table: &str| {
        find(known, table).ok_or_else(|| {
            Error(format!("there is no table \"{table}\" to take the way back from. Check the name, and --database"))
        })
    };
    let up = match (action, split("_to_"), split("_from_")) {
        ("create", ..) => vec![Step::CreateTable(with_key(parse(rest, columns, known)?))],
        ("add", Some((_, table)), _) if !columns.is_empty() => {
            added(parse(find(known, table).map_or(table, |table| &table.name), columns, known)?)?
        }
        ("add", Some((column, _)), _) => return refuse(format!("name the columns to add, as in {column}:string?")),
        ("remove", _, Some((named, table))) => return removed(existing(table)?, named, columns),
        ("drop", ..) => {
            let (table, mut without) = (existing(rest)?, known.clone());
            without.remove(|name| name == table.name);
            return Ok((known.steps_to(&without).0, without.steps_to(known).0));
        }
        _ => {
            return refuse(format!(
                "\"{name}\" says no action. Name it create_x, add_y_to_x, remove_y_from_x or drop_x, or use `migrate generate {name} --empty`"
            ));
        }
    };
    // Dropping a column takes its index and its foreign key along.
    let down = up
        .iter()
        .rev()
        .filter(|step| matches!(step, Step::CreateTable(_) | Step::AddColumn { .. }))
        .filter_map(Step::inverse)
        .collect();
    Ok((up, down))
}

fn with_key(mut table: Table) -> Table {
    if table.primary_key.is_empty() {
        if table.column("id").is_none() {
            table.columns.insert(0, Column::new("id", ColumnType::Integer));
        }
        table.primary_key.extend(table.column("id").map(|id| id.name.clone()));
    }
    for column in table.columns.iter_mut().filter(|column| table.primary_key.contains(&column.name)) {
        (column.null, column.auto) =
            (false, table.primary_key.len() == 1 && column.ty.is_integer() && column.name.eq_ignore_ascii_case("id"));
    }
    table
}

fn added(new: Table) -> Result<Vec<Step>> {
    if !new.primary_key.is_empty() {
        return refuse("a primary key cannot be added to a table that exists");
    }
    let table = || new.name.clone();
    let columns = new.columns.iter().cloned().map(|column| Step::AddColumn { table: table(), column });
    let indexes = new.indexes.iter().cloned().map(|index| Step::AddIndex { table: table(), index });
    Ok(columns
        .chain(indexes)
        .chain(new.foreign_keys.iter().cloned().map(|key| Step::AddForeignKey { table: table(), key }))
        .collect())
}

fn removed(table: &Table, named: &str, specs: &[String]) -> Result<(Vec<Step>, Vec<Step>)> {
    let column = |name: &str| table.columns.iter().find(|column| snake(&column.name) == snake(name));
    let names: Vec<&str> = match specs {
        [] if column(named).is_some() => vec![named],
        [] => named.split("_and_").collect(),
        _ => specs.iter().filter_map(|spec| spec.split(':').next()).collect(),
    };
    let (mut up, mut down, name) = (Vec::new(), Vec::new(), || table.name.clone());
    let gone: Vec<&Column> = names
        .iter()
        .map(|each| column(each).ok_or_else(|| Error(format!("\"{}\" has no column \"{each}\"", table.name))))
        .collect::<Result<_>>()?;
    for column in &gone {
        up.push(Step::DropColumn { table: name(), column: column.name.clone() });
        // The rows that are there need some value when a required column comes back.
        let blank = if column.ty.is_text() {
            Some("")
        } else {
            (column.ty.is_number() || column.ty == ColumnType::Boolean).then_some("0")
        };
        let filler =
            blank.filter(|_| !column.null && column.default.is_none()).map(|blank| ColumnDefault::Value(blank.into()));
        down.push(Step::AddColumn {
            table: name(),
            column: Column { default: filler.clone().or(column.default.clone()), ..(*column).clone() },
        });
        let change = ColumnChange { default: Some(None), ..ColumnChange::default() };
        down.extend(filler.map(|_| Step::AlterColumn { table: name(), column: column.name.clone(), change }));
    }
    let binds = |columns: &[String]| gone.iter().any(|column| columns.contains(&column.name));
    down.extend(
        table
            .indexes
            .iter()
            .filter(|index| binds(&index.columns))
            .map(|index| Step::AddIndex { table: name(), index: index.clone() }),
    );
    down.extend(
        table
            .foreign_keys
            .iter()
            .filter(|key| binds(&key.columns))
            .map(|key| Step::AddForeignKey { table: name(), key: key.clone() }),
    );
    let checks = table.checks.iter().filter(|check| gone.iter().any(|column| check.mentions(&column.name)));
    down.extend(checks.map(|check| Step::AddCheck { table: name(), check: check.clone() }));
    Ok((up, down))
}

/// Each is `name:type?[length]:index:index_name`, where all but the name may be left out.
fn parse(name: &str, specs: &[String], known: &Structure) -> Result<Table> {
    let mut table = Table { name: name.to_owned(), ..Table::default() };
    for spec in specs {
        let wrong = |problem: &str| Error(format!("in \"{spec}\", {problem}"));
        let bare = spec.replace('?', "");
        let mut parts = bare.split(':');
        let [name, ty, mut index, index_name, extra] = std::array::from_fn(|_| parts.next().unwrap_or_default());
        let is_stamp = ["created", "modified"].contains(&name);
        let mut column = Column::new(name, ColumnType::Integer);
        match (ty, ty.strip_prefix("references")) {
            (_, Some(target)) => {
                let key = reference(&mut column, target.trim_matches(['[', ']']), known);
                table.foreign_keys.push(key);
                index = if index.is_empty() { "index" } else { index };
            }
            ("", _) if is_stamp => column.ty = ColumnType::Timestamp,
            ("", _) if name == "id" || name.ends_with("_id") => {}
            ("", _) => column.ty = ColumnType::String(255),
            _ => column.ty = ty.parse().map_err(|problem| wrong(&format!("the type {problem}")))?,
        }
        column.null = spec.contains('?');
        if is_stamp && matches!(column.ty, ColumnType::Timestamp | ColumnType::DateTime) {
            (column.ty, column.null, column.default) = (ColumnType::Timestamp, false, Some(ColumnDefault::Now));
        } else if column.ty == ColumnType::Boolean && !column.null {
            column.default = Some(ColumnDefault::Value("false".into()));
        }
        if name.is_empty() || !extra.is_empty() || table.column(&column.name).is_some() {
            return Err(wrong("write each column once, as name:type?[length]:index"));
        }
        let index_name = Some(index_name.to_owned()).filter(|name| !name.is_empty());
        match (index, table.indexes.iter_mut().find(|other| index_name.is_some() && other.name == index_name)) {
            ("", _) => {}
            ("primary", _) => table.primary_key.push(column.name.clone()),
            ("index" | "unique", Some(shared)) => shared.columns.push(column.name.clone()),
            ("index" | "unique", None) => table.indexes.push(Index {
                name: index_name,
                columns: vec![column.name.clone()],
                unique: index == "unique",
            }),
            _ => return Err(wrong("the last part must be index, unique or primary")),
        }
        table.columns.push(column);
    }
    // `parent_id:references` in a table that no "parents" stand beside means the table itself.
    for key in
        table.foreign_keys.iter_mut().filter(|key| key.references == "parents" && find(known, "parents").is_none())
    {
        key.references = name.to_owned();
    }
    Ok(table)
}

/// `author` and `author_id` both refer to `authors`, or to `author` where that is the table's name.
fn reference(column: &mut Column, target: &str, known: &Structure) -> ForeignKey {
    let words = snake(&column.name);
    let stem = words.strip_suffix("_id").unwrap_or(&words);
    if stem == words {
        column.name.push_str("_id");
    }
    let usual = if target.is_empty() { snake(&words::plural_label(stem)) } else { target.to_owned() };
    let found = find(known, &usual).or_else(|| find(known, stem).filter(|_| target.is_empty()));
    let key = found.and_then(|table| table.column(table.primary_key.first()?));
    column.ty = key.map_or(ColumnType::Integer, |key| key.ty);
    ForeignKey {
        columns: vec![column.name.clone()],
        references: found.map_or(usual, |table| table.name.clone()),
        to: vec![key.map_or("id".into(), |key| key.name.clone())],
        ..ForeignKey::default()
    }
}
