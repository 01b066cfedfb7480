use bakehouse_app::Migration;
use bakehouse_app::sea_query::{ColumnDef, Expr, ForeignKey, ForeignKeyAction, Index, Table, TableCreateStatement};

fn required(name: &'static str) -> ColumnDef {
    ColumnDef::new(name).not_null().take()
}

fn table(name: &'static str) -> TableCreateStatement {
    Table::create().table(name).col(required("id").integer().auto_increment().primary_key()).take()
}

pub fn migration() -> Migration {
    Migration::new("0001_tables")
        .table(
            table("categories")
                .col(required("name").string_len(40).unique_key())
                .col(ColumnDef::new("description").string_len(200)),
        )
        .table(
            table("authors")
                .col(required("name").string_len(80))
                .col(ColumnDef::new("email").string_len(200).unique_key()),
        )
        .table(
            table("ingredients")
                .col(required("name").string_len(60).unique_key())
                .col(
                    required("aisle")
                        .string_len(20)
                        .check(Expr::cust("aisle IN ('produce', 'dairy', 'meat', 'fish', 'bakery', 'pantry')")),
                )
                .col(required("allergen").boolean().default(false)),
        )
        .table(
            table("recipes")
                .col(required("title").string_len(80).unique_key())
                .col(required("slug").string_len(40).unique_key())
                .col(
                    required("status")
                        .string_len(20)
                        .default("draft")
                        .check(Expr::cust("status IN ('draft', 'published')")),
                )
                .col(ColumnDef::new("category_id").integer())
                .col(required("author_id").integer())
                .col(required("servings").integer().default(4))
                .col(required("minutes").integer().check(Expr::cust("minutes > 0")))
                .col(ColumnDef::new("cost").custom("NUMERIC(6, 2)"))
                .col(ColumnDef::new("tested_on").custom("DATE"))
                .col(required("vegetarian").boolean().default(false))
                .col(required("needs_oven").boolean().default(false))
                .col(ColumnDef::new("oven_temperature").integer())
                .col(ColumnDef::new("method").text())
                .foreign_key(
                    ForeignKey::create()
                        .from_col("category_id")
                        .to("categories", "id")
                        .on_delete(ForeignKeyAction::SetNull),
                )
                .foreign_key(ForeignKey::create().from_col("author_id").to("authors", "id")),
        )
        .table(
            Table::create()
                .table("recipe_ingredients")
                .col(required("recipe_id").integer())
                .col(required("ingredient_id").integer())
                .col(required("position").integer())
                .col(required("quantity").custom("NUMERIC(6, 1)").check(Expr::cust("quantity > 0")))
                .col(required("unit").string_len(10).check(Expr::cust("unit IN ('g', 'ml', 'tsp', 'tbsp', 'whole')")))
                .primary_key(Index::create().col("recipe_id").col("ingredient_id"))
                .foreign_key(
                    ForeignKey::create().from_col("recipe_id").to("recipes", "id").on_delete(ForeignKeyAction::Cascade),
                )
                .foreign_key(ForeignKey::create().from_col("ingredient_id").to("ingredients", "id")),
        )
        .table(table("tags").col(required("name").string_len(30).unique_key()))
        .table(
            Table::create()
                .table("recipe_tags")
                .col(required("recipe_id").integer())
                .col(required("tag_id").integer())
                .primary_key(Index::create().col("recipe_id").col("tag_id"))
                .foreign_key(
                    ForeignKey::create().from_col("recipe_id").to("recipes", "id").on_delete(ForeignKeyAction::Cascade),
                )
                .foreign_key(
                    ForeignKey::create().from_col("tag_id").to("tags", "id").on_delete(ForeignKeyAction::Cascade),
                ),
        )
}
