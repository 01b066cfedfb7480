use std::collections::BTreeMap;

use bakehouse_access::{Effect, Permission, Permissions, ROOT, Resource, Role, RoleId, RoleTree, Rulebook};
use bakehouse_auth::users;
use bakehouse_db::{Connection, Migration};
use sea_query::{ColumnDef, Expr, ExprTrait, ForeignKey, ForeignKeyAction, Index, Query, Table};

use crate::{Error, Office, Result, User, history};

const ROLES: &str = "bh_roles";
pub(super) const PERMISSIONS: &str = "bh_permissions";
const LOCK: &str = "bh_access";
const VERSIONS: &str = "bh_versions";

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0002_access")
        .table(
            Table::create()
                .table("bh_roles")
                .col(required("id").integer().auto_increment().primary_key())
                .col(required("name").string_len(60))
                .col(ColumnDef::new("parent_id").integer())
                .col(ColumnDef::new("second_factor").boolean())
                .foreign_key(ForeignKey::create().from_col("parent_id").to("bh_roles", "id")),
        )
        .insert(Query::insert().into_table("bh_roles").columns(["name"]).values_panic(["Root".into()]))
        .table(
            Table::create()
                .table("bh_permissions")
                .col(required("role_id").integer())
                .col(required("resource").string_len(700))
                .col(required("effect").string_len(10))
                .col(ColumnDef::new("row_condition").text())
                .primary_key(Index::create().col("role_id").col("resource"))
                .foreign_key(
                    ForeignKey::create().from_col("role_id").to("bh_roles", "id").on_delete(ForeignKeyAction::Cascade),
                ),
        )
        .table(
            Table::create()
                .table("bh_versions")
                .col(required("name").string_len(64).primary_key())
                .col(required("version").big_integer()),
        )
        .insert(
            Query::insert()
                .into_table("bh_versions")
                .columns(["name", "version"])
                .values_panic(["access".into(), 1.into()]),
        )
}

/// A number that every change to roles or permissions raises, so that other processes notice.
pub(crate) async fn version(connection: &mut Connection) -> Result<i64> {
    let row = connection
        .fetch_optional(Query::select().column("version").from(VERSIONS).and_where(Expr::col("name").eq("access")))
        .await?;
    Ok(row.ok_or_else(|| Error::Internal(format!("{VERSIONS} has lost its row")))?.get(0)?)
}

pub(crate) async fn raise_version(connection: &mut Connection) -> Result<()> {
    let mut raise = Query::update();
    raise.table(VERSIONS).value("version", Expr::col("version").add(1)).and_where(Expr::col("name").eq("access"));
    connection.execute(&raise).await?;
    Ok(())
}

/// Gives a transaction the users, roles and permissions to itself.
pub(crate) async fn lock(transaction: &mut Connection) -> Result<()> {
    Ok(transaction.lock(LOCK).await?)
}

/// Empty while the tables are yet to be made.
pub(crate) async fn stored_rulebook(connection: &mut Connection, default: Effect) -> Result<Rulebook> {
    if connection.has_table(PERMISSIONS).await? { rulebook(connection, default).await } else { Ok(Rulebook::default()) }
}

pub(super) async fn rulebook(connection: &mut Connection, default: Effect) -> Result<Rulebook> {
    let mut roles = Vec::new();
    for row in
        connection.fetch_all(Query::select().columns(["id", "name", "parent_id", "second_factor"]).from(ROLES)).await?
    {
        let mut role = Role::new(row.get(0)?, row.get::<String>(1)?, row.get(2)?);
        role.second_factor = row.get(3)?;
        roles.push(role);
    }
    let mut records: BTreeMap<RoleId, Permissions> = BTreeMap::new();
    for row in connection
        .fetch_all(Query::select().columns(["role_id", "resource", "effect", "row_condition"]).from(PERMISSIONS))
        .await?
    {
        let permission = Permission::new(Effect::named(&row.get::<String>(2)?).unwrap_or(Effect::Deny), row.get(3)?);
        records.entry(row.get(0)?).or_default().insert(Resource::at(&row.get::<String>(1)?), permission);
    }
    Ok(Rulebook::new(RoleTree::new(roles), records, default))
}

/// A transaction that has users, roles and permissions to itself, so that what it checks stays true until it ends.
pub(crate) struct AccessChange {
    pub transaction: Connection,
    /// As stored, with this transaction's changes.
    pub rulebook: Rulebook,
    began_with: Rulebook,
    office: Office,
    by: Option<User>,
}

impl AccessChange {
    pub async fn begin(office: &Office, by: Option<&User>) -> Result<Self> {
        let mut transaction = office.0.state.begin().await?;
        lock(&mut transaction).await?;
        let rulebook = rulebook(&mut transaction, office.0.config.access_default).await?;
        Ok(Self { began_with: rulebook.clone(), rulebook, transaction, office: office.clone(), by: by.cloned() })
    }

    /// Adds a change to a user to the history.
    pub async fn note_user(&mut self, before_and_after: [Option<&User>; 2], event: Option<(&str, &str)>) -> Result<()> {
        history::note_user(&mut self.transaction, self.by.as_ref(), &self.rulebook.roles, before_and_after, event).await
    }

    /// Stores a role's name and parent, adding the role when it has no id.
    pub async fn put_role(&mut self, id: Option<RoleId>, name: &str, parent: RoleId) -> Result<RoleId> {
        let values: [(&str, Expr); 2] = [("name", name.trim().into()), ("parent_id", parent.into())];
        let id = match id {
            Some(id) => self
                .transaction
                .execute(Query::update().table(ROLES).values(values).and_where(Expr::col("id").eq(id)))
                .await
                .map(|_| id)?,
            None => {
                let (columns, values): (Vec<&str>, Vec<Expr>) = values.into_iter().unzip();
                self.transaction
                    .insert_returning_id(Query::insert().into_table(ROLES).columns(columns).values_panic(values))
                    .await?
            }
        };
        let mut role = Role::new(id, name.trim(), Some(parent));
        role.second_factor = self.rulebook.roles.get(id).and_then(|before| before.second_factor);
        self.rulebook.roles.put(role);
        Ok(id)
    }

    /// Gives the role, when this changed it.
    pub async fn put_second_factor(&mut self, id: RoleId, second_factor: Option<bool>) -> Result<Option<Role>> {
        let role = self.rulebook.roles.get(id).ok_or_else(|| Error::NotFound("There is no such role.".into()))?;
        let mut role = role.clone();
        if std::mem::replace(&mut role.second_factor, second_factor) == second_factor {
            return Ok(None);
        }
        let mut update = Query::update();
        update.table(ROLES).value("second_factor", second_factor).and_where(Expr::col("id").eq(id));
        self.transaction.execute(&update).await?;
        self.rulebook.roles.put(role.clone());
        Ok(Some(role))
    }

    pub async fn delete_role(&mut self, id: RoleId) -> Result<()> {
        self.transaction.execute(Query::delete().from_table(ROLES).and_where(Expr::col("id").eq(id))).await?;
        Ok(())
    }

    /// Stores a role's record on a resource, or removes it.
    pub async fn put_permission(
        &mut self,
        role: RoleId,
        resource: &Resource,
        permission: Option<&Permission>,
    ) -> Result<()> {
        let this = Expr::col("role_id").eq(role).and(Expr::col("resource").eq(resource.as_str()));
        self.transaction.execute(Query::delete().from_table(PERMISSIONS).and_where(this)).await?;
        if let Some(permission) = permission {
            let values = [
                role.into(),
                resource.as_str().into(),
                permission.effect.name().into(),
                permission.condition.clone().into(),
            ];
            let columns = ["role_id", "resource", "effect", "row_condition"];
            self.transaction
                .execute(Query::insert().into_table(PERMISSIONS).columns(columns).values_panic(values))
                .await?;
        }
        Ok(())
    }

    /// While a role needs a second factor, sign-ins without one are only refused. They must not revive when it stops.
    async fn end_refused_sign_ins(&mut self, now: &RoleTree) -> Result<()> {
        let before = &self.began_with.roles;
        let roles = before.outline(ROOT).into_iter().map(|(_, role)| role.id);
        let freed: Vec<RoleId> =
            roles.filter(|&id| before.needs_second_factor(id) && !now.needs_second_factor(id)).collect();
        if freed.is_empty() {
            return Ok(());
        }
        let all = users::all(&mut self.transaction).await?;
        let theirs: Vec<i64> = all.iter().filter(|user| freed.contains(&user.role)).map(|user| user.id).collect();
        Ok(users::end_password_sign_ins(&mut self.transaction, &theirs).await?)
    }

    /// Commits a change to roles or permissions, and makes it apply to the next request.
    pub async fn publish(mut self) -> Result<()> {
        let now = rulebook(&mut self.transaction, self.rulebook.default).await?;
        self.end_refused_sign_ins(&now.roles).await?;
        history::note_rulebook(&mut self.transaction, self.by.as_ref(), [&self.began_with, &now]).await?;
        raise_version(&mut self.transaction).await?;
        self.transaction.commit().await?;
        self.office.distrust_snapshot().await;
        Ok(())
    }
}
