//! What only MySQL and MariaDB have.

mod definitions;
mod restore;
mod sessions;
mod values;

use bakehouse_db::structure::{Sql, Step, Structure};
use bakehouse_db::testing::TestDatabase;
use sqlx::{AssertSqlSafe, Connection, MySqlConnection};

/// Another program's connection, with the server's own settings.
struct Application(MySqlConnection);

impl Application {
    async fn of(db: &TestDatabase) -> Self {
        let mut application = Self(MySqlConnection::connect(&db.url).await.unwrap());
        application.run("SET sql_mode = DEFAULT").await;
        application
    }

    async fn run(&mut self, sql: &str) {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut self.0).await.unwrap_or_else(|error| panic!("{sql}: {error}"));
    }
}

/// A database on each server, after another program has run `sql` there.
async fn each_after(sql: &str) -> Vec<TestDatabase> {
    let each = TestDatabase::each_mysql().await;
    for db in &each {
        Application::of(db).await.run(sql).await;
    }
    each
}

async fn apply(db: &TestDatabase, steps: &[Step]) {
    let mut alteration = db.database.alter().await.unwrap();
    for step in steps {
        alteration.apply(step).await.unwrap_or_else(|error| panic!("{}: {step:?}: {error}", db.url));
    }
    alteration.commit().await.unwrap();
}

fn sql_step(sql: &str) -> Step {
    Step::Sql { sql: Sql { any: Some(sql.into()), ..Sql::default() }, creates: None }
}

async fn structure(db: &TestDatabase) -> Structure {
    db.database.acquire().await.unwrap().structure().await.unwrap()
}

async fn is_refused(db: &TestDatabase, sql: &str) -> bool {
    db.database.acquire().await.unwrap().execute_script(sql).await.is_err()
}
