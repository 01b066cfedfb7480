//! Each kind of filter and parameter on Chinook, counted against plain SQL.

use bakehouse_app::entity::{self, Comparison, Condition, FilterKind, ListQuery, Parameter, SearchFilter};
use bakehouse_app::kit::{SearchControl, Theme};
use bakehouse_app::leptos::prelude::*;
use bakehouse_app::{Actor, Asked, Choice, CustomFilter, Extension, Plugin, Records};
use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use crate::support::App;

const CONFIG: &str = r#"
    [entities.$Track.filters]
    title = { filter = "like", field = "$Name", attributes = { placeholder = "A song" } }
    genre = { filter = "value", field = "$GenreId", parameter = "multiple" }
    media = { field = "$MediaTypeId", options = [[1, "MPEG"], [2, "Protected"]] }
    artist = { field = "$Album.$ArtistId", options = { entity = "$Artist", query = "filter[$Name][starts]=A" } }
    album = { field = "$AlbumId", parameter = "select", depends_on = "artist" }
    disc = { field = "$AlbumId", url = "/api/$Album", id_name = "$AlbumId", value_name = "$Title" }
    length = { filter = "range", field = "$Milliseconds", suffix = "_max" }
    any = { filter = "multiple", fields = ["$Name", "$Composer", "$Album.$Artist.$Name"] }
    both = { filter = "multiple", fields = ["$Name", "$Album.$Title"], match = "all" }
    playlist = { filter = "like", field = "$Playlist.$Name", name = "in" }
    sold = { filter = "range", field = "$InvoiceLine.$Invoice.$InvoiceDate" }
    secret = { field = "$UnitPrice", parameter = "hidden" }
    unseen = { field = "$Bytes", visible = false }
    $Bytes = false"#;

/// Chinook's names are `InvoiceLine`, but `invoice_line` on PostgreSQL. Those marked with `$` are respelt.
fn spelt(dialect: Dialect, text: &str) -> String {
    let mut parts = text.split('$');
    let mut whole = parts.next().unwrap().to_owned();
    for part in parts {
        let (name, rest) = part.split_at(part.find(|letter: char| !letter.is_alphabetic()).unwrap_or(part.len()));
        for (index, letter) in name.chars().enumerate() {
            let is_snake = dialect == Dialect::Postgres;
            whole.extend((is_snake && index > 0 && letter.is_uppercase()).then_some('_'));
            whole.push(if is_snake { letter.to_ascii_lowercase() } else { letter });
        }
        whole.push_str(rest);
    }
    whole
}

struct Unsold(Dialect);

impl CustomFilter for Unsold {
    fn condition(&self, records: &Records, _: &[&str], _: &ListQuery) -> Result<Condition, String> {
        let sold = records.through(&spelt(self.0, "$InvoiceLine.$Quantity"), |_| Ok(Condition::ALWAYS))?;
        Ok(Condition::Not(Box::new(sold)))
    }
}

struct Music(Dialect);

impl Plugin for Music {
    fn name(&self) -> &'static str {
        "Music"
    }

    fn theme(&self, theme: &mut Theme) {
        theme.parameter("slider", |control: &SearchControl| {
            view! { <input type="range" name=control.input_name.clone() value=control.values.concat() /> }.into_any()
        });
        theme.after_control(|control: &SearchControl| {
            (control.name == "minutes").then(|| view! { <small>"whole minutes"</small> }).into_any()
        });
    }

    fn extend(&self, extension: &mut Extension) {
        let (dialect, track) = (self.0, spelt(self.0, "$Track"));
        extension.entity(&track, move |entity| {
            let slider = Parameter::Custom("slider".into());
            entity.add_filter(SearchFilter::new("minutes", FilterKind::Custom).parameter(slider));
            entity.add_filter(SearchFilter::new("unsold", FilterKind::Custom));
            let writer = SearchFilter::new("writer", FilterKind::Like).on(&[&spelt(dialect, "$Composer")]);
            entity.add_filter(writer.parameter(Parameter::Autocomplete));
            entity.remove_filter(&spelt(dialect, "$Milliseconds"));
        });
        extension.filter(&track, "unsold", Unsold(dialect));
        extension.filter(&track, "minutes", move |_: &Records, values: &[&str], _: &ListQuery| {
            let minutes: i32 = values[0].parse().map_err(|_| "must be a number of minutes")?;
            let (field, value) = (spelt(dialect, "$Milliseconds"), entity::Value::Integer(i64::from(minutes) * 60_000));
            Ok(Condition::Compare { field, comparison: Comparison::Greater, value })
        });
        extension.suggest(&track, "writer", async |_: Actor, asked: Asked| {
            let name = asked.search.or(asked.value).unwrap_or_default();
            Ok(vec![Choice::new(&name, format!("Written by {name}"))])
        });
    }
}

struct Shop(App);

impl Shop {
    async fn each() -> Vec<Self> {
        let mut shops = Vec::new();
        for db in TestDatabase::each_chinook().await {
            let dialect = db.dialect();
            shops.push(Self(App::open(db, &spelt(dialect, CONFIG), vec![Box::new(Music(dialect))]).await));
        }
        shops
    }

    fn spelt(&self, text: &str) -> String {
        spelt(self.0.db.dialect(), text)
    }

    /// Values in `path` are written plainly, with `&` only between parameters.
    fn address(&self, path: &str) -> String {
        let path = self.spelt(path);
        let Some((path, query)) = path.split_once('?') else { return path };
        let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
        format!("{path}?{}", form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish())
    }

    async fn get(&self, path: &str) -> crate::support::Reply {
        self.0.get(&self.address(path)).await
    }

    async fn control(&self, query: &str, name: &str) -> Value {
        let screen = self.0.screen(&self.address(&format!("/admin/data/$Track?{query}"))).await;
        let controls = screen["model"]["search"]["controls"].as_array().unwrap();
        controls.iter().find(|control| control["name"] == self.spelt(name)).cloned().unwrap_or_default()
    }
}

const BY_ARTIST: &str = "$AlbumId IN (SELECT $AlbumId FROM $Album NATURAL JOIN $Artist a WHERE";

#[tokio::test]
async fn each_filter_counts_as_plain_sql_does() {
    let by_name = format!(
        "lower($Name) LIKE '%queen%' OR lower($Composer) LIKE '%queen%' OR {BY_ARTIST} lower(a.$Name) LIKE '%queen%')"
    );
    let by_artist = format!("{BY_ARTIST} a.$ArtistId = 1)");
    let cases = [
        ("$Track?title=LOVE", "lower($Name) LIKE '%love%'"),
        ("$Track?title=água", "$Name LIKE '%Água%' OR $Name LIKE '%água%'"),
        ("$Track?title=%", "replace($Name, '%', '') <> $Name"),
        ("$Track?title=\\", "replace($Name, '\\', '') <> $Name"),
        ("$Track?title=n't", "lower($Name) LIKE '%n''t%'"),
        ("$Track?title=\"", "$Name LIKE '%\"%'"),
        ("$Track?title=, ", "$Name LIKE '%, %'"),
        ("$Track?title=0", "$Name LIKE '%0%'"),
        ("$Customer?$Email=_", "replace($Email, '_', '') <> $Email"),
        ("$Track?genre=2", "$GenreId = 2"),
        ("$Track?genre=2&genre=3&title=", "$GenreId IN (2, 3)"),
        ("$Track?media=2", "$MediaTypeId = 2"),
        ("$Track?artist=1", &by_artist),
        ("$Track?artist=1&album=4", "$AlbumId = 4"),
        ("$Track?disc=5", "$AlbumId = 5"),
        ("$Track?length=600000", "$Milliseconds >= 600000"),
        ("$Track?length_max=60000", "$Milliseconds <= 60000"),
        ("$Track?length=343719&length_max=343745", "$Milliseconds BETWEEN 343719 AND 343745"),
        ("$Track?any=queen", &by_name),
        (
            "$Track?both=live",
            "lower($Name) LIKE '%live%' AND $AlbumId IN (SELECT $AlbumId FROM $Album WHERE lower($Title) LIKE '%live%')",
        ),
        (
            "$Track?in=music",
            "$TrackId IN (SELECT $TrackId FROM $PlaylistTrack NATURAL JOIN $Playlist p WHERE p.$Name LIKE '%Music%')",
        ),
        (
            "$Track?sold=2021-01-02&sold_to=2021-01-03",
            "$TrackId IN (SELECT $TrackId FROM $InvoiceLine WHERE $InvoiceId IN (2, 3))",
        ),
        ("$Track?secret=1.99", "$UnitPrice > 1"),
        ("$Track?unseen=11170334", "$Bytes = 11170334"),
        ("$Track?minutes=20", "$Milliseconds > 1200000"),
        ("$Track?unsold=yes", "$TrackId NOT IN (SELECT $TrackId FROM $InvoiceLine)"),
        ("$Track?writer=jobim", "lower($Composer) LIKE '%jobim%'"),
        ("$Track?filter[$Composer][ne]=U2", "$Composer <> 'U2' OR $Composer IS NULL"),
        ("$Track?filter[$Composer][not_contains]=r", "lower($Composer) NOT LIKE '%r%' OR $Composer IS NULL"),
        (
            "$Track?filter[$Album.$Title][starts]=the",
            "$AlbumId IN (SELECT $AlbumId FROM $Album WHERE $Title LIKE 'The%')",
        ),
        ("$Artist?filter[$Album.$Title][null]=true", "$ArtistId NOT IN (SELECT $ArtistId FROM $Album)"),
        ("$Invoice?$Total=13.86&$BillingCountry=usa", "$Total > 13.85 AND $BillingCountry = 'USA'"),
        ("$Invoice?$InvoiceDate_to=2021-02-01", "$InvoiceDate < '2021-02-02'"),
        ("$Invoice?$CustomerId=2", "$CustomerId = 2"),
    ];
    for shop in Shop::each().await {
        for (list, condition) in cases {
            let table = list.split('?').next().unwrap();
            let count = async |condition: &str| -> u64 {
                let sql = shop.spelt(&format!("SELECT count(*) FROM {table} WHERE {condition}"));
                shop.0.db.rows(&sql).await[0].parse().unwrap()
            };
            let expected = count(condition).await;
            assert!(expected > 0 && expected < count("1 = 1").await, "{list} tells nothing");
            assert_eq!(
                shop.get(&format!("/api/{list}")).await.is(200, "").json()["pagination"]["count"],
                expected,
                "{list}"
            );
            assert_eq!(
                shop.0.screen(&shop.address(&format!("/admin/data/{list}"))).await["model"]["count"],
                expected,
                "{list}"
            );
        }
    }
}

#[tokio::test]
async fn each_parameter_shows_its_control_and_options() {
    for shop in Shop::each().await {
        let options = async |query: &str, name: &str| shop.control(query, name).await["options"].take();
        let titles = |options: Value| {
            Vec::from_iter(options.as_array().unwrap().iter().map(|pair| pair[1].as_str().unwrap().to_owned()))
        };
        let sql = async |sql: &str| shop.0.db.rows(&shop.spelt(sql)).await;

        assert_eq!(titles(options("", "genre").await).len().to_string(), sql("SELECT count(*) FROM $Genre").await[0]);
        assert_eq!(options("", "media").await, json!([["1", "MPEG"], ["2", "Protected"]]));
        assert_eq!(
            titles(options("", "artist").await).len().to_string(),
            sql("SELECT count(*) FROM $Artist WHERE $Name LIKE 'A%'").await[0]
        );
        assert_eq!(shop.control("", "album").await["is_disabled"], true);
        assert_eq!(
            titles(options("artist=1", "album").await),
            sql("SELECT $Title FROM $Album WHERE $ArtistId = 1 ORDER BY 1").await
        );
        assert_eq!(options("$GenreId=2", "$GenreId").await, json!([["2", "Jazz"]]));
        assert_eq!(options("disc=5", "disc").await, json!([["5", "Big Ones"]]));
        assert_eq!(options("writer=Bach", "writer").await, json!([["Bach", "Written by Bach"]]));
        let lookup = shop.control("", "disc").await["parameter"]["lookup"].take();
        assert_eq!([&lookup["min_length"], &lookup["delay"]], [2, 300]);
        assert_eq!(shop.control("length_max=9", "length").await["end"], json!(["length_max", "9"]));
        for absent in ["secret", "unseen", "$Bytes", "$Milliseconds"] {
            assert_eq!(shop.control("", absent).await, Value::Null, "{absent}");
        }
        assert_eq!(shop.get("/api/-/options/$Track/$GenreId?search=JAZ").await.column("title"), json!(["Jazz"]));
        assert_eq!(shop.get("/api/-/options/$Track/album?parent=2").await.column("value"), json!(["2", "3"]));

        let page = shop.get("/admin/data/$Track?secret=1.99&minutes=20").await.is(200, r#"placeholder="A song""#);
        let page = page.is(200, r#"<input type="hidden" name="secret" value="1.99">"#);
        let page = page.is(200, r#"<input type="range" name="minutes" value="20">"#);
        assert_eq!(page.text.matches("<small>whole minutes").count(), 1);
    }
}

#[tokio::test]
async fn a_wrong_value_is_named() {
    for shop in Shop::each().await {
        for (query, parameter) in [
            ("genre=rock", "genre"),
            ("length=1&length_max=long", "length_max"),
            ("sold=soon", "sold"),
            ("minutes=x", "minutes"),
        ] {
            shop.get(&format!("/api/$Track?{query}")).await.is(400, &format!("\\\"{parameter}\\\" must be"));
            shop.get(&format!("/admin/data/$Track?{query}")).await.is(400, "This must be");
            let screen = shop.0.screen(&shop.address(&format!("/admin/data/$Track?{query}"))).await;
            assert_eq!(Vec::from_iter(screen["model"]["search"]["errors"].as_object().unwrap().keys()), [parameter]);
        }
        shop.get("/api/$Track?titel=x").await.is(400, r#"the nearest is \"title\""#);
        shop.get("/api/$Track?$Bytes=1").await.is(400, "unknown filter");
    }
}

#[tokio::test]
async fn pages_and_cursors_give_each_row_once() {
    for shop in Shop::each().await {
        for sort in ["$Composer", "-$Composer,$UnitPrice", "-$UnitPrice,-$GenreId"] {
            let first = shop.address(&format!("/api/$Track?sort={sort}&limit=400&fields=$TrackId"));
            let (mut by_number, mut by_cursor, mut cursor) = (Vec::new(), Vec::new(), String::new());
            for page in 1..=9 {
                let ids = |reply: &crate::support::Reply| {
                    serde_json::from_value::<Vec<i64>>(reply.column(&shop.spelt("$TrackId"))).unwrap()
                };
                by_number.extend(ids(&shop.0.get(&format!("{first}&page={page}")).await));
                let reply = shop.0.get(&format!("{first}&cursor={cursor}")).await;
                by_cursor.extend(ids(&reply));
                cursor = reply.json()["pagination"]["next_cursor"].as_str().unwrap_or_default().to_owned();
            }
            assert_eq!((&by_number, cursor.as_str()), (&by_cursor, ""), "{sort}");
            by_number.sort_unstable();
            assert_eq!(by_number, Vec::from_iter(1..=3503), "{sort}");
        }
    }
}

#[tokio::test]
async fn a_page_takes_as_many_queries_for_few_rows_as_for_many() {
    for shop in Shop::each().await {
        for (list, most) in
            [("/admin/data/$Track?any=a", 6), ("/api/$Track?include=$Album.$Artist,$Genre,$InvoiceLine", 6)]
        {
            let mut reads = Vec::new();
            for limit in [2, 500] {
                let before = shop.0.site.office().status().await.unwrap().reads;
                shop.get(&format!("{list}&limit={limit}")).await.is(200, "Balls to the Wall");
                reads.push(shop.0.site.office().status().await.unwrap().reads - before);
            }
            assert!(reads[0] == reads[1] && (1..=most).contains(&reads[0]), "{list}: {reads:?}");
        }
    }
}
