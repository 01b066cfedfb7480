//! The user table. Who may change it is for the caller to decide.

use std::collections::BTreeMap;

use bakehouse_access::UserFacts;
use bakehouse_db::{Connection, SqlRow};
use bakehouse_notify::{Notifiable, Recipient};
use bakehouse_rules::parse::is_mailbox;
use sea_query::{Expr, ExprTrait, Order, Query, SelectStatement};

use crate::{Error, PasswordHash, Result, SessionId, now, session};

pub(crate) const TABLE: &str = "bh_users";
/// How many [`select`] has.
pub(crate) const COLUMNS: usize = 6;
const MAX_ATTRIBUTES: usize = 50;
const MAX_ATTRIBUTE_VALUE: usize = 500;

/// Someone who can sign in.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct User {
    /// 0 until the user is stored.
    pub id: i64,
    pub email: String,
    pub role: i64,
    pub disabled: bool,
    /// Until they choose a password. Changing this field changes nothing.
    pub is_invited: bool,
    /// Facts that row conditions read, such as an employee number.
    pub attributes: BTreeMap<String, String>,
}

impl User {
    pub fn new(email: &str, role: i64) -> Self {
        Self { id: 0, email: email.to_owned(), role, disabled: false, is_invited: false, attributes: BTreeMap::new() }
    }

    pub(crate) fn read(row: &SqlRow) -> Result<Self> {
        let attributes = serde_json::from_str(&row.get::<String>(4)?).map_err(Error::internal)?;
        Ok(Self {
            id: row.get(0)?,
            email: row.get(1)?,
            role: row.get(2)?,
            disabled: row.get(3)?,
            is_invited: row.get::<String>(5)?.is_empty(),
            attributes,
        })
    }

    /// An address that is already stored is let through, so that a bad one cannot keep its user from being disabled.
    fn check_addresses(&self, stored: Option<&Self>) -> Result<()> {
        if stored.is_none_or(|stored| stored.email != self.email.trim()) {
            check_email(&self.email)?;
        }
        let new_route = self.attributes.get("mail").filter(|route| {
            !route.is_empty() && stored.is_none_or(|stored| stored.attributes.get("mail") != Some(*route))
        });
        // As a route it may also be written `Name <address>`.
        let address = |route: &str| route.rsplit('<').next().unwrap_or_default().trim_end_matches('>').to_owned();
        match new_route.filter(|route| !is_mailbox(&address(route))) {
            Some(route) => Err(Error::invalid(
                "attributes",
                format!("\"mail\" is where the user's notifications go, and \"{route}\" is not one email address"),
            )),
            None => Ok(()),
        }
    }

    fn check_attributes(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::invalid("attributes", message));
        if self.attributes.len() > MAX_ATTRIBUTES {
            return refuse(format!("Use at most {MAX_ATTRIBUTES} attributes"));
        }
        for (name, value) in &self.attributes {
            if !UserFacts::is_valid_name(name) {
                return refuse(format!(
                    "An attribute's name is up to {} letters, digits, _ and -, and \"{name}\" is not",
                    UserFacts::MAX_NAME_LENGTH
                ));
            } else if name == "id" || name == "email" {
                return refuse(format!("\"{name}\" is built in, and cannot be an attribute"));
            } else if value.chars().count() > MAX_ATTRIBUTE_VALUE || value.contains(char::is_control) {
                return refuse(format!(
                    "The value of \"{name}\" must be one line of at most {MAX_ATTRIBUTE_VALUE} characters"
                ));
            }
        }
        Ok(())
    }

    fn columns(&self) -> Result<Vec<(&'static str, Expr)>> {
        self.check_attributes()?;
        Ok(vec![
            ("email", self.email.trim().into()),
            ("email_key", email_key(&self.email).into()),
            ("role_id", self.role.into()),
            ("disabled", self.disabled.into()),
            ("attributes", serde_json::to_string(&self.attributes).map_err(Error::internal)?.into()),
        ])
    }
}

/// An attribute that is named after a channel, such as `sms`, is the user's route on it.
impl Notifiable for User {
    fn recipient(&self) -> Recipient {
        let mut recipient = Recipient::new("user", self.id).route("mail", &self.email);
        recipient.routes.extend(self.attributes.clone());
        recipient
    }
}

pub(crate) fn check_email(email: &str) -> Result<()> {
    if is_mailbox(email) {
        return Ok(());
    }
    Err(Error::invalid("email", "Enter an email address, such as name@example.com"))
}

pub(crate) fn email_key(email: &str) -> String {
    email.trim().to_lowercase().replace('\0', "\u{fffd}")
}

pub(crate) fn select() -> SelectStatement {
    let columns: [&str; COLUMNS] = ["id", "email", "role_id", "disabled", "attributes", "password_hash"];
    Query::select().columns(columns.map(|column| (TABLE, column))).from(TABLE).take()
}

pub(crate) async fn find(connection: &mut Connection, which: Expr) -> Result<Option<User>> {
    connection.fetch_optional(select().and_where(which)).await?.as_ref().map(User::read).transpose()
}

pub(crate) async fn with_password(connection: &mut Connection, email: &str) -> Result<Option<(User, String)>> {
    let row = connection.fetch_optional(select().and_where(Expr::col("email_key").eq(email_key(email)))).await?;
    row.map(|row| Ok((User::read(&row)?, row.get(5)?))).transpose()
}

pub async fn by_id(connection: &mut Connection, id: i64) -> Result<Option<User>> {
    find(connection, Expr::col("id").eq(id)).await
}

pub async fn any(connection: &mut Connection) -> Result<bool> {
    Ok(connection.fetch_optional(select().limit(1)).await?.is_some())
}

/// In order of email.
pub async fn all(connection: &mut Connection) -> Result<Vec<User>> {
    connection.fetch_all(select().order_by("email_key", Order::Asc)).await?.iter().map(User::read).collect()
}

/// Stores a new user, and gives it with its id. With no password they cannot sign in.
pub async fn insert(connection: &mut Connection, user: &User, password: Option<&PasswordHash>) -> Result<User> {
    user.check_addresses(None)?;
    let rest = [("password_hash", password.map_or("", |password| &password.0).into()), ("created_at", now().into())];
    let (columns, values): (Vec<&str>, Vec<Expr>) = user.columns()?.into_iter().chain(rest).unzip();
    let id =
        connection.insert_returning_id(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await;
    Ok(User {
        id: id.map_err(email_taken)?,
        email: user.email.trim().to_owned(),
        is_invited: password.is_none(),
        ..user.clone()
    })
}

/// Disabling a user ends their sign-ins and tokens.
pub async fn update(connection: &mut Connection, user: &User) -> Result<()> {
    session::lock(connection, user.id).await?;
    user.check_addresses(by_id(connection, user.id).await?.as_ref())?;
    connection
        .execute(Query::update().table(TABLE).values(user.columns()?).and_where(Expr::col("id").eq(user.id)))
        .await
        .map_err(email_taken)?;
    if user.disabled { session::end_all(connection, user.id, None).await } else { Ok(()) }
}

/// Ends the user's sign-ins and tokens, all but `keep`.
pub async fn set_password(
    connection: &mut Connection,
    id: i64,
    password: &PasswordHash,
    keep: Option<&SessionId>,
) -> Result<()> {
    session::lock(connection, id).await?;
    connection
        .execute(Query::update().table(TABLE).value("password_hash", &password.0).and_where(Expr::col("id").eq(id)))
        .await?;
    session::end_all(connection, id, keep).await
}

/// Ends the sign-ins that some users made with a password alone. Their API tokens stay.
#[doc(hidden)]
pub async fn end_password_sign_ins(connection: &mut Connection, users: &[i64]) -> Result<()> {
    for users in users.chunks(1000) {
        let theirs = Expr::col("user_id").is_in(users.iter().copied());
        let which = theirs.and(session::lacks_second_factor()).and(session::is_api_token().not());
        session::end_where(connection, which).await?;
    }
    Ok(())
}

/// The role of each working API token that was made with a password alone.
#[doc(hidden)]
pub async fn roles_of_password_tokens(connection: &mut Connection) -> Result<Vec<i64>> {
    let select = session::select_live(session::is_api_token().and(session::lacks_second_factor()));
    connection.fetch_all(&select).await?.iter().map(|row| Ok(User::read(row)?.role)).collect()
}

pub async fn delete(connection: &mut Connection, id: i64) -> Result<()> {
    connection.execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").eq(id))).await?;
    Ok(())
}

fn email_taken(error: bakehouse_db::Error) -> Error {
    match error {
        bakehouse_db::Error::Unique { .. } => Error::invalid("email", "Another user has this email address"),
        error => error.into(),
    }
}
