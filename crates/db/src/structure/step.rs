use super::{Check, Column, ColumnDefault, ColumnType, ForeignKey, Index, Sql, Table};

/// One change to a database.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    CreateTable(Table),
    DropTable(String),
    RenameTable {
        table: String,
        to: String,
    },
    AddColumn {
        table: String,
        column: Column,
    },
    AlterColumn {
        table: String,
        column: String,
        change: ColumnChange,
    },
    RenameColumn {
        table: String,
        column: String,
        to: String,
    },
    /// The indexes and constraints on it go too.
    DropColumn {
        table: String,
        column: String,
    },
    AddIndex {
        table: String,
        index: Index,
    },
    /// By its name, or with none by its columns and whether it is unique.
    DropIndex {
        table: String,
        index: Index,
    },
    AddForeignKey {
        table: String,
        key: ForeignKey,
    },
    DropForeignKey {
        table: String,
        columns: Vec<String>,
    },
    AddCheck {
        table: String,
        check: Check,
    },
    /// By its name, or with none by its SQL.
    DropCheck {
        table: String,
        check: Check,
    },
    Insert {
        table: String,
        rows: Vec<SeedRow>,
    },
    /// The rows that have all the values of one of these.
    Delete {
        table: String,
        rows: Vec<SeedRow>,
    },
    /// `creates` is the title of the object that it makes.
    Sql {
        sql: Sql,
        creates: Option<String>,
    },
}

/// What is `None` stays as it is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ColumnChange {
    /// With its native spelling.
    pub ty: Option<(ColumnType, Sql)>,
    pub null: Option<bool>,
    pub default: Option<Option<ColumnDefault>>,
}

pub type SeedRow = Vec<(String, Literal)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    Boolean(bool),
    Integer(i64),
    Text(String),
}

impl Step {
    /// The existing table that it changes.
    pub fn table(&self) -> Option<&str> {
        match self {
            Self::CreateTable(_) | Self::Sql { .. } => None,
            Self::DropTable(table)
            | Self::RenameTable { table, .. }
            | Self::AddColumn { table, .. }
            | Self::AlterColumn { table, .. }
            | Self::RenameColumn { table, .. }
            | Self::DropColumn { table, .. }
            | Self::AddIndex { table, .. }
            | Self::DropIndex { table, .. }
            | Self::AddForeignKey { table, .. }
            | Self::DropForeignKey { table, .. }
            | Self::AddCheck { table, .. }
            | Self::DropCheck { table, .. }
            | Self::Insert { table, .. }
            | Self::Delete { table, .. } => Some(table),
        }
    }

    /// The step that undoes it, where the step itself says enough.
    pub fn inverse(&self) -> Option<Self> {
        Some(match self.clone() {
            Self::CreateTable(table) => Self::DropTable(table.name),
            Self::RenameTable { table, to } => Self::RenameTable { table: to, to: table },
            Self::AddColumn { table, column } => Self::DropColumn { table, column: column.name },
            Self::RenameColumn { table, column, to } => Self::RenameColumn { table, column: to, to: column },
            Self::AddIndex { table, index } => Self::DropIndex { table, index },
            Self::AddForeignKey { table, key } => Self::DropForeignKey { table, columns: key.columns },
            Self::AddCheck { table, check } => Self::DropCheck { table, check },
            Self::Insert { table, rows } => Self::Delete { table, rows },
            _ => return None,
        })
    }

    /// What in it is written for particular databases, each with its SQL.
    pub fn particulars(&self) -> Vec<(String, &Sql)> {
        fn of_column<'a>(
            table: &str,
            column: &str,
            native: Option<&'a Sql>,
            default: Option<&'a ColumnDefault>,
        ) -> Vec<(String, &'a Sql)> {
            let default =
                default.and_then(|default| if let ColumnDefault::Sql(sql) = default { Some(sql) } else { None });
            let parts = [("the exact type", native), ("the default", default)].into_iter();
            parts.filter_map(|(part, sql)| Some((format!("{part} of {table}.{column}"), sql?))).collect()
        }
        let of_check = |table: &str, check: &Check| {
            format!("the check {} on {table}", check.name.as_deref().unwrap_or("with no name"))
        };
        let mut all = match self {
            Self::CreateTable(Table { name, columns, checks, native, .. }) => {
                let columns = columns
                    .iter()
                    .flat_map(|column| of_column(name, &column.name, Some(&column.native), column.default.as_ref()));
                let checks = checks.iter().map(|check| (of_check(name, check), &check.sql));
                columns.chain(checks).chain([(format!("the exact form of {name}"), native)]).collect()
            }
            Self::AddColumn { table, column } => {
                of_column(table, &column.name, Some(&column.native), column.default.as_ref())
            }
            Self::AlterColumn { table, column, change } => {
                of_column(table, column, change.ty.as_ref().map(|ty| &ty.1), change.default.iter().flatten().next())
            }
            Self::AddCheck { table, check } => vec![(of_check(table, check), &check.sql)],
            Self::Sql { sql, creates } => {
                vec![(creates.as_ref().map_or("a step of SQL".into(), |title| format!("the {title}")), sql)]
            }
            _ => Vec::new(),
        };
        all.retain(|(_, sql)| !sql.is_empty() && sql.any.is_none());
        all
    }
}
