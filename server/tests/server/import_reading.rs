//! Files as spreadsheets and reports leave them.

use std::path::Path;

use bakehouse_core::sheets::{Cell, Options, Survey};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet};

use crate::commands::Shell;
use crate::import_preview::listed;
use crate::support::App;

const GOODS: &str = "
    CREATE TABLE goods (id SERIAL PRIMARY KEY, name TEXT NOT NULL, zip TEXT, price NUMERIC(8,2), weight DOUBLE PRECISION,
        seen TIMESTAMP(6));
    INSERT INTO goods (name, zip, price, weight, seen) VALUES
        ('Two\r\nlines', '0171', 5, 0.30000000000000004, '2026-04-03 10:20:30.123456'),
        ('Plain', '5003', 7, 1.5, '2026-04-04 08:00:00');";

fn workbook(fill: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    fill(workbook.add_worksheet());
    workbook.save_to_buffer().unwrap()
}

fn cells_of(path: &Path) -> Vec<Vec<Cell>> {
    let survey = Survey::of(path, &Options::default(), &|name| name == "id").unwrap();
    let mut rows = vec![Vec::from_iter(survey.columns.iter().map(|column| Cell::Text(column.name.clone())))];
    let read = survey.read(path, |row| {
        rows.push(row.cells.into_iter().flatten().collect());
        true
    });
    read.unwrap();
    rows
}

/// With numbers cut to 15 digits, and line ends made line feeds.
fn saved_by_a_spreadsheet(rows: &[Vec<Cell>]) -> Vec<u8> {
    let date = Format::new().set_num_format("yyyy-mm-dd hh:mm:ss");
    workbook(|sheet| {
        for (cells, row) in rows.iter().zip(0..) {
            for (cell, column) in cells.iter().zip(0..) {
                let written = match cell {
                    Cell::Float(number) => sheet.write(row, column, format!("{number:.14e}").parse::<f64>().unwrap()),
                    Cell::Moment(text) => sheet.write_datetime_with_format(
                        row,
                        column,
                        ExcelDateTime::parse_from_str(text).unwrap(),
                        &date,
                    ),
                    cell => sheet.write(row, column, cell.text().replace("\r\n", "\n")),
                };
                written.unwrap();
            }
        }
    })
}

#[tokio::test(flavor = "multi_thread")]
async fn what_a_spreadsheet_does_to_a_workbook_is_no_edit() {
    for app in App::each(GOODS, "").await {
        let shell = Shell::new(&app.db.url);
        let before = app.get("/api/goods/1").await.is(200, ".123456").text;
        for (flag, suspicious) in [(&["--editable"][..], 0), (&[], 2)] {
            shell.ok("export goods --query sort=id --output goods.xlsx", flag);
            let mut rows = cells_of(&shell.folder.path().join("goods.xlsx"));
            assert_eq!(rows[1..].iter().all(|row| matches!(row[5], Cell::Moment(_))), !flag.is_empty());
            rows[2][1] = Cell::Text(format!("Edited {suspicious}"));
            let path = app.start_import("goods", saved_by_a_spreadsheet(&rows)).await;
            let lines = listed(&app, &path).await;
            let pointed_out = lines.iter().filter(|line| line.ends_with("the old value stays")).count();
            assert_eq!((pointed_out, lines.len()), (suspicious, suspicious + 1), "{lines:#?}");
            app.press(&path, "import", &[]).await.is(200, "Imported: 1 updated and 1 unchanged.");
            assert_eq!(app.get("/api/goods/1").await.text, before);
        }
    }
}

#[tokio::test]
async fn what_a_spreadsheet_does_to_a_csv_file_is_pointed_out_and_not_stored() {
    for app in App::each(GOODS, "").await {
        let before = app.get("/api/goods").await.text;
        let path = app.start_import("goods", "id,zip,price,weight,seen\n1,171,5,0.3,2026-04-03 10:20\n").await;
        let notes =
            Vec::from_iter(listed(&app, &path).await.iter().map(|line| line.rsplit(" | ").next().unwrap().to_owned()));
        assert_eq!(
            notes,
            ["Lost zeros", "Cut digits", "Lost seconds"].map(|what| format!("{what}: the old value stays"))
        );
        app.press(&path, "import", &[]).await.is(200, "Imported: 1 unchanged.");
        assert_eq!(app.get("/api/goods").await.text, before);
    }
}

#[tokio::test]
async fn a_cell_that_says_nothing_erases_nothing() {
    // As openpyxl writes it: the columns id, price and zip, and the row 1, =2*3 and 0171.
    let formula = include_bytes!("../fixtures/formula-without-result.xlsx");
    for app in App::each(GOODS, "").await {
        let before = app.get("/api/goods").await.text;
        for (file, problem) in [
            (&formula[..], ["2", "price", "“=2*3” is a formula with no stored result"]),
            (b"id,name,zip,price\n2,Plain,5003,7\n1,Short\n", ["3", "zip", "The row ends before this column"]),
            (b"id,price\n1,6\n2,7\n1,8\n", ["4", "id", "“1” is in row 2 too"]),
        ] {
            let path = app.start_import("goods", file).await;
            let page = app.press(&path, "import", &[]).await.is(200, "Nothing was imported");
            let [row, column, message] = problem;
            page.is(200, &format!(r#"[{{"Text":"{row}"}},{{"Text":"{column}"}},{{"Long":"{message}"#));
        }
        assert_eq!(app.get("/api/goods").await.text, before);
    }
}

#[tokio::test]
async fn a_repeated_header_and_a_footer_are_passed_over_and_an_unsure_encoding_is_asked() {
    let app = App::sqlite(GOODS, "").await;
    let path = app.start_import("goods", "name,zip\nA,1\nname,zip\nB,2\nExported on 2026-04-03\n").await;
    app.get(&path).await.is(200, "Row 3 repeats the column names").is(200, "looks like a footer");
    app.press(&path, "import", &[]).await.is(200, "Imported: 2 created and 2 passed over.");

    let path = app.start_import("goods", b"name\n\xa3ukasz\n").await;
    app.press(&path, "import", &[])
        .await
        .is(200, "can be read in more than one way")
        .is(200, "Łukasz (Central European");
    app.press(&path, "preview", &[("encoding", "windows-1250")]).await;
    app.press(&path, "import", &[]).await.is(200, "Imported: 1 created.");
    assert_eq!(app.db.rows("SELECT name FROM goods WHERE id > 2 ORDER BY id").await, ["A", "B", "Łukasz"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn amounts_are_read_where_they_have_one_meaning_and_are_a_choice_otherwise() {
    let held_longer = workbook(|sheet| {
        sheet.write_row(0, 0, ["name", "price"]).unwrap().write(1, 0, "Long").unwrap();
        sheet.write_number_with_format(1, 1, 24.5877, &Format::new().set_num_format("0.00")).unwrap();
    });
    for app in App::each(GOODS, "").await {
        let prices = async || app.get("/api/goods?sort=id&filter[id][gt]=2").await.column("price").to_string();
        app.import("goods", "name,price\nA,$5.00\nB,(5.00)\nC,n/a\n", &[]).await.1.is(200, "Imported: 3 created.");

        let path = app.start_import("goods", &held_longer).await;
        app.get(&path).await.is(200, "1 refused").is(200, "Numbers with too many decimals");
        app.press(&path, "preview", &[("extra-decimals", "round")]).await;
        app.press(&path, "import", &[]).await.is(200, "Imported: 1 created.");

        let shell = Shell::new(&app.db.url);
        shell.write("file", "name,price\nD,15%\nE,$1\nF,€2\nG,1.005\n");
        let (succeeded, _, said) = shell.run("import goods file", &[], "");
        for flag in ["--percent number or --percent fraction", "--currency ignore", "--extra-decimals round"] {
            assert!(!succeeded && said.contains(flag), "{said}");
        }
        shell.ok("import goods file --percent fraction --currency ignore --extra-decimals round", &[]);
        assert_eq!(prices().await, r#"["5.00","-5.00",null,"24.59","0.15","1.00","2.00","1.01"]"#);
    }
}
