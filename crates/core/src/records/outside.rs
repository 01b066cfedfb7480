//! What a delete does to tables that are not in the catalog, whose rows the history cannot keep.

use bakehouse_db::DataConnection;
use bakehouse_entity::{Condition, OnDelete, words};

use super::delete::Reach;
use super::{DeletePlan, Dependents, Records};
use crate::Result;

impl Records<'_> {
    pub(super) async fn add_outside(
        &self,
        connection: &mut DataConnection,
        removed: &Reach<'_>,
        plan: &mut DeletePlan,
    ) -> Result<()> {
        for key in connection.outside_keys(self.schema()).await? {
            let Some(rows) = removed.get(key.target.as_str()) else {
                // The plan stopped short of some tables, and this key may lead to one of them.
                plan.can_be_undone &= !plan.goes_further || key.on_delete == OnDelete::Block;
                continue;
            };
            let table = format!("{}.{}", key.schema, key.table);
            let count = connection.count_outside(self.schema(), &key, &Condition::Any(rows.clone())).await?;
            let in_words = match count {
                Some(0) => continue,
                Some(count) => format!("{} of {table}", words::counted(count, "row", "rows")),
                None if key.on_delete == OnDelete::Block => continue,
                None => format!("any rows of {table} that refer to it"),
            };
            match key.on_delete {
                OnDelete::Block => plan.blockers.push(Dependents { entity: table, in_words }),
                OnDelete::Detach => plan.detaches_unseen.push(in_words),
                OnDelete::Cascade => plan.removes_unseen.push(in_words),
            }
            plan.can_be_undone &= key.on_delete == OnDelete::Block;
        }
        if self.schema().may_have_unseen_tables() {
            plan.removes_unseen
                .push("any rows that cascade from it in tables that the database does not show us".into());
            plan.can_be_undone = false;
        }
        Ok(())
    }
}
