//! From the column grammar to a migration's file, and back.

use bakehouse_db::structure::{Step, Structure};
use proptest::{prelude::*, test_runner::RngSeed};

use super::{Migration, script_text};

const TYPE: &str = r"string|string\[[1-9][0-9]?\]|text|integer|boolean|decimal\[[5-9],[0-4]\]|date|uuid|json|binary";
const ANY_COLUMN: &str = r#"(a|id|created|é|"|\\| |\n){0,2}(:(string|decimal|references|x)?(\[(0|9|-1|,|99999999999){0,3}\]?)?\??(:(index|unique|primary|)(:n)?)?)?"#;

fn baked(columns: &[String]) -> Option<(Vec<Step>, Vec<Step>)> {
    bakehouse_bake::migration("create_things", columns, &Structure::default()).ok()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_column_is_what_its_words_say(name in "x[a-z_é]{1,8}", ty in TYPE, is_optional: bool, is_unique: bool) {
        let words = format!("{name}:{ty}{}{}", if is_optional { "?" } else { "" }, if is_unique { ":unique" } else { "" });
        let Step::CreateTable(table) = baked(&[words]).unwrap().0.remove(0) else { panic!("no table") };
        let column = table.column(&name).unwrap();
        prop_assert_eq!((column.ty, column.null), (ty.parse().unwrap(), is_optional));
        prop_assert_eq!(table.indexes.iter().any(|index| index.unique && index.columns == [name.clone()]), is_unique);
    }

    #[test]
    fn any_columns_are_refused_or_make_a_file_that_reads_back(columns in prop::collection::vec(ANY_COLUMN, 1..3)) {
        if let Some((up, down)) = baked(&columns) {
            let read = Migration::new("it", &script_text(&up, &down));
            prop_assert_eq!(read.problems(), [] as [String; 0]);
            prop_assert_eq!((read.script.up, read.script.down), (up, Some(down)));
        }
    }

    #[test]
    fn a_damaged_file_is_named_or_read_the_same_when_written_again(
        at in any::<prop::sample::Index>(),
        length in 0..12_usize,
        filling in r#"(\[|\]|\{|"|=|,|\n|0|-1|true|up|\[\[up\]\]){0,2}"#,
    ) {
        let (up, down) = baked(&["title:string[9]:unique", "price:decimal[8,2]?", "author:references", "created"].map(String::from)).unwrap();
        let mut text = script_text(&up, &down);
        let start = at.index(text.len());
        text.replace_range(start..text.len().min(start + length), &filling);
        let read = Migration::new("it", &text);
        prop_assert!(read.problems().iter().all(|problem| problem.starts_with("the migration it")));
        if read.problems().is_empty() {
            prop_assert_eq!(Migration::new("it", &script_text(&read.script.up, &[])).script.up, read.script.up);
        }
    }
}
