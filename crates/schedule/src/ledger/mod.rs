//! Every change to tasks and runs. Each is one transaction under one lock, so nodes never disagree.

mod claims;
mod manage;

use bakehouse_db::{Connection, Result};
pub(crate) use claims::{Claim, LATENESS};

use crate::states::{self, State};
use crate::{Host, Planned};

/// What someone should be told, with the task's name and title.
#[derive(Clone, Copy, Debug)]
pub enum Alert<'a> {
    Failed { name: &'a str, title: &'a str, reason: &'a str },
    Overdue { name: &'a str, title: &'a str, due: jiff::Timestamp },
    Recovered { name: &'a str, title: &'a str },
}

#[derive(Clone)]
pub struct Ledger<H>(pub H);

impl<H: Host> Ledger<H> {
    pub(crate) fn now(&self) -> i64 {
        self.0.now().as_millisecond()
    }

    async fn begin(&self) -> Result<Connection> {
        let mut transaction = self.0.database().begin().await?;
        transaction.lock("bh_tasks").await?;
        Ok(transaction)
    }

    async fn state(&self, connection: &mut Connection, task: &Planned<H::Context>) -> Result<State> {
        Ok(State::of(states::load(connection, Some(task.name())).await?.get(task.name()), task, self.now()))
    }

    async fn commit(&self, mut transaction: Connection, alert: Option<Alert<'_>>) -> Result<()> {
        self.0.changed(&mut transaction, alert).await?;
        transaction.commit().await
    }
}
