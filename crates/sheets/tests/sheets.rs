use std::io::Write;

use bakehouse_entity::{FieldType, Value};
use bakehouse_sheets::{Format, Options, Survey, Writer};
use jiff::tz::TimeZone;
use proptest::prelude::*;
use rust_xlsxwriter::{ExcelDateTime, Format as Look, Workbook, Worksheet};

const TEXT: FieldType = FieldType::Text { max_length: None };
const CLEAN: &str =
    "id,name,zip,price,born,active\n1,Zoë,01234,1234.50,2020-03-04,true\n2,\"Bo, jr\",,0.99,2021-12-25,false\n";

fn fields() -> Vec<(String, FieldType)> {
    let money = FieldType::Decimal { precision: None, scale: Some(2), exact_digits: None };
    let whole = FieldType::Integer { min: i64::MIN, max: i64::MAX as u64 };
    [
        ("id", whole),
        ("name", TEXT),
        ("zip", TEXT),
        ("price", money),
        ("born", FieldType::Date),
        ("active", FieldType::Boolean),
        ("seen", FieldType::DateTime),
        ("paid", FieldType::DateTimeZoned),
        ("opens", FieldType::Time),
        ("weight", FieldType::Float),
        ("extra", FieldType::Json),
        ("photo", FieldType::Binary),
    ]
    .map(|(name, ty)| (name.to_owned(), ty))
    .into()
}

/// The rows with their values in the order of [`fields`], or the first thing that is wrong.
fn read(bytes: &[u8], options: &Options) -> Result<Vec<Vec<Value>>, String> {
    let (mut file, fields) = (tempfile::NamedTempFile::new().unwrap(), fields());
    file.write_all(bytes).unwrap();
    let place = |name: &str| fields.iter().position(|field| field.0.eq_ignore_ascii_case(name.trim()));
    let survey = Survey::of(file.path(), options, &|name| place(name).is_some()).map_err(|error| error.0)?;
    let places = Vec::from_iter(survey.columns.iter().map(|column| place(&column.name)));
    let types = Vec::from_iter(places.iter().map(|place| place.map(|place| &fields[place].1)));
    let converters = survey.converters(&types, options, &TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap());
    let converters = converters.map_err(|asked| format!("{}: {}", asked[0].option, asked[0].sentence))?;
    let mut rows = Vec::new();
    survey.read(file.path(), |row| (rows.push(row), true).1).map_err(|error| error.0)?;
    let convert = |row: bakehouse_sheets::Row| {
        let (at, mut values) = (|problem| format!("row {}: {problem}", row.number), vec![Value::Null; fields.len()]);
        row.problem.clone().map_or(Ok(()), Err).map_err(at)?;
        for ((cell, converter), place) in row.cells.iter().zip(&converters).zip(&places) {
            if let (Some(cell), Some(converter), Some(place)) = (cell, converter, place) {
                values[*place] = converter
                    .text(cell)
                    .map_err(at)?
                    .map_or(Value::Null, |text| fields[*place].1.parse(&text).unwrap());
            }
        }
        Ok(values)
    };
    rows.into_iter().map(convert).collect()
}

fn plainly(bytes: impl AsRef<[u8]>) -> Result<Vec<Vec<Value>>, String> {
    read(bytes.as_ref(), &Options::default())
}

fn texts(rows: Vec<Vec<Value>>) -> String {
    Vec::from_iter(rows.iter().flatten().filter_map(Value::text)).join("|")
}

#[test]
fn the_ordinary_forms_of_a_file_give_the_same_rows() {
    let clean = plainly(CLEAN).unwrap();
    assert_eq!(texts(clean.clone()), "1|Zoë|01234|1234.50|2020-03-04|true|2|Bo, jr|0.99|2021-12-25|false");
    let with = |pairs: &[(&str, &str)]| pairs.iter().fold(CLEAN.to_owned(), |text, (old, new)| text.replace(old, new));
    let separated = |by: &str| with(&[(",", by), (&format!("\"Bo{by} jr\""), "Bo, jr")]);
    let dates = |one, other| with(&[("2020-03-04", one), ("2021-12-25", other)]);
    let wide = |unit: fn(u16) -> [u8; 2], mark: &str| {
        Vec::from_iter(format!("{mark}{}", separated("\t")).encode_utf16().flat_map(unit))
    };
    let object = r#"{"id":1,"name":"Zo\u00eb","zip":"01234","price":1234.5,"born":"2020-03-04","active":true}"#;
    let other = r#"{"name":"Bo, jr","id":"2","price":"0.99","born":"2021-12-25","active":false}"#;
    let texts = [
        format!("\u{feff}{CLEAN}"),
        with(&[("\n", "\r\n")]),
        with(&[("\n", "\r")]),
        CLEAN.trim_end().to_owned(),
        with(&[("\n", "\n\n  \n,,,,,\n")]),
        with(&[("\n", ",\n")]),
        with(&[(",", ", "), (",  jr", ", jr")]),
        with(&[("id,name,", " ID , Name,"), ("Zoë", " Zoe\u{308} ")]),
        with(&[("active\n", "active,colour\n"), ("true", "true,red")]),
        format!("Customers, by name\nExported: today\n\n{CLEAN}"),
        format!("sep=;\n{}", separated(";")),
        separated("|"),
        separated(";").replace("1234.50", "1.234,5").replace("0.99", "0,99"),
        separated(";").replace("1234.50", "1\u{a0}234,50").replace("0.99", ",99"),
        with(&[("1234.50", "\"1,234.5\""), ("0.99", "9.9E-1"), ("\n1,", "\n1.0,")]),
        format!("\"{}\"", separated("\t").trim_end().replace('\t', "\",\"").replace('\n', "\"\n\"")),
        with(&[("1234.50", "１２３４．５０"), ("0.99", "$0.99")]),
        with(&[("1234.50", "\"1,234.50 USD\""), ("\n2,", "\nid,name,zip,price,born,active\n2,")]),
        format!("{CLEAN}\nExported on 2026-04-03\nPage 1 of 1\n"),
        format!("```csv\n{CLEAN}```\n"),
        with(&[("true", "YES"), ("false", "n")]),
        with(&[("true", "VERDADERO"), ("false", "0")]),
        dates("04/03/2020", "25/12/2021"),
        dates("3/4/2020", "12/25/2021 12:00 AM"),
        dates("4.3.2020", "2021/12/25"),
        dates("4 Mar 2020", "\"December 25th, 2021\""),
        format!("[{object},\n{other}]"),
        format!("{object}\n{other}\n"),
        format!("{{\"data\": [{object},{other}], \"links\": {{}}}}"),
    ];
    let western = encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned();
    let encoded =
        [western, wide(u16::to_le_bytes, "\u{feff}"), wide(u16::to_be_bytes, "\u{feff}"), wide(u16::to_le_bytes, "")];
    for variant in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(plainly(&variant).as_ref(), Ok(&clean), "{}", String::from_utf8_lossy(&variant));
    }
}

fn workbook(corner: (u32, u16), is_typed: bool, more: impl Fn(&mut Workbook, &mut Worksheet)) -> Vec<u8> {
    let (mut workbook, mut sheet) = (Workbook::new(), Worksheet::new());
    for (line, row) in CLEAN.replace("\"Bo, jr\"", "Bo; jr").lines().zip(corner.0..) {
        for (text, column) in line.split(',').zip(corner.1..) {
            let shown = |code| Look::new().set_num_format(code);
            match (text, text.parse::<f64>()) {
                ("01234", Ok(zip)) if is_typed => sheet.write_number_with_format(row, column, zip, &shown("00000")),
                ("0.99", _) if is_typed => sheet.write_number(row, column, 0.1 * 3.0 * 3.3),
                (_, Ok(number)) if is_typed => sheet.write_number(row, column, number),
                ("true" | "false", _) if is_typed => sheet.write_boolean(row, column, text == "true"),
                _ if is_typed && text.contains('-') => sheet.write_datetime_with_format(
                    row,
                    column,
                    ExcelDateTime::parse_from_str(text).unwrap(),
                    &shown("m/d/yy"),
                ),
                _ => sheet.write_string(row, column, format!("{} ", text.replace(';', ","))),
            }
            .unwrap();
        }
    }
    more(&mut workbook, &mut sheet);
    workbook.push_worksheet(sheet);
    workbook.save_to_buffer().unwrap()
}

#[test]
fn the_ordinary_forms_of_a_workbook_give_those_rows_too() {
    let titled =
        |_: &mut Workbook, sheet: &mut Worksheet| _ = sheet.merge_range(0, 0, 0, 5, "Customers", &Look::new()).unwrap();
    let covered =
        |workbook: &mut Workbook, _: &mut Worksheet| _ = workbook.add_worksheet().write(0, 0, "Read me").unwrap();
    let computed = |_: &mut Workbook, sheet: &mut Worksheet| {
        sheet.write_formula(1, 0, rust_xlsxwriter::Formula::new("=2-1").set_result("1")).unwrap();
        sheet.write_blank(40, 9, &Look::new().set_bold()).unwrap();
    };
    for variant in [
        workbook((0, 0), true, |_, _| {}),
        workbook((0, 0), false, |_, _| {}),
        workbook((3, 2), true, titled),
        workbook((0, 0), true, covered),
        workbook((0, 0), true, computed),
    ] {
        assert_eq!(plainly(variant), plainly(CLEAN));
    }
    let sheet = |name: &str| {
        read(&workbook((0, 0), true, covered), &Options { sheet: Some(name.into()), ..Options::default() })
    };
    assert_eq!(sheet("sheet1"), Ok(Vec::new()));
    assert_eq!(sheet("Other").unwrap_err(), "The workbook has no sheet \"Other\". It has: Sheet1, Sheet2.");
}

#[test]
fn what_is_ambiguous_is_asked_and_an_answer_settles_it() {
    for (file, option, answer, gives) in [
        ("born\n03/04/2026", "dates", "day-first", "2026-04-03"),
        ("born\n03/04/2026", "dates", "month-first", "2026-03-04"),
        ("id;price\n1;1.234", "decimal", "comma", "1|1234.00"),
        ("id,price\n1,\"1,234\"", "decimal", "point", "1|1234.00"),
        ("born\n25/12/68", "years-from", "1930", "1968-12-25"),
    ] {
        let mut options = Options::default();
        assert!(plainly(file).unwrap_err().starts_with(&format!("{option}: Row 2 has “")), "{file}");
        assert!(options.answer(option, answer));
        assert_eq!(texts(read(file.as_bytes(), &options).unwrap()), gives);
    }
    assert!(plainly("born\n13/04/2026\n04/13/2026").unwrap_err().starts_with("dates: Row 3"));
    assert_eq!(texts(plainly("born,seen\n03/04/2026,13/04/2026 2:05 pm").unwrap()), "2026-04-03|2026-04-13T14:05:00");
    assert_eq!(
        texts(plainly("paid,opens\n2026-07-01 12:00,9:05\n2026-07-01T12:00 UTC,").unwrap()),
        "2026-07-01T10:00:00Z|09:05:00|2026-07-01T12:00:00Z"
    );

    let cyrillic = encoding_rs::WINDOWS_1251.encode("name\nМосква").0;
    assert!(plainly(&cyrillic).unwrap_err().contains("Line 2 is not UTF-8"));
    assert_eq!(
        texts(read(&cyrillic, &Options { encoding: Some("cp1251".into()), ..Options::default() }).unwrap()),
        "Москва"
    );
}

#[test]
fn what_is_wrong_is_named_with_its_row() {
    for (file, says) in [
        (&b""[..], "The file is empty"),
        (b"id,name\r\n\r\n1,\"open\r\n2,b", "Row 3 has a quote that is never closed"),
        (b"id,name\n1,Bo, jr", "row 2: It has more values"),
        (b"name,price\na,1\nTotal,1", "row 3: It looks like a row of totals"),
        (b"id,name,zip\n1,a,b\nEnd of report", "row 3: It has no separators"),
        (b"id\n1.23457E+15", "is not a whole number"),
        (b"price\n\"1,23,4.5\"", "“1,23,4.5” is not a number"),
        (b"born\n45000", "format the column as dates"),
        (b"born\n2026-02-30", "is not a date"),
        (b"born\n2026-02-03 10:00", "is not a date"),
        (b"paid\n2026-03-29 02:30", "is not a date and time"),
        (b"name\nZo\xc3\xab\nZo\xeb", "Line 3 is not UTF-8"),
        (b"[{\"id\":1},\n{\"id\":", "at line 2"),
        (b"[{\"id\":1,\"id\":2}]", "twice"),
        (b"// Customers\n[{\"id\":1}]", "Line 1 is a comment"),
        (b"name\n\xa3ukasz", "encoding: Line 2 is not UTF-8"),
        (b"price\n$1\n\xe2\x82\xac2", "“$1” is not a number"),
        (b"PK\x03\x04 cut short", "not an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
    ] {
        let problem = plainly(file).unwrap_err();
        assert!(problem.contains(says), "{says}: {problem}");
    }
}

fn written(format: Format, rows: &[Vec<Value>]) -> Vec<u8> {
    let mut writer = Writer::new(format, Vec::new(), fields()).unwrap();
    rows.iter().for_each(|row| writer.row(row).unwrap());
    writer.finish().unwrap()
}

#[test]
fn text_that_a_spreadsheet_would_run_is_guarded() {
    let text = |text: &str| Value::Text(text.into());
    let row = vec![Value::Integer(-1), text("=1+1"), text(" @a;=b"), text("-2.50")];
    assert!(String::from_utf8(written(Format::Csv, &[row])).unwrap().ends_with("\r\n-1,'=1+1,\"' @a;=b\",-2.50\r\n"));
}

fn row() -> impl Strategy<Value = Vec<Value>> {
    let text = "(Total|null|sep=;|_x000D_|e\u{301}|[ \t\r\n\"',;=+@0aé😀\u{1}-]){0,4}";
    let date = "(18|19|20)[0-9]{2}-0[1-9]-[12][0-8]";
    let time = "[01][0-9]:[0-5][0-9]:[0-5][0-9](\\.[0-9]{1,6})?";
    let patterns = [
        "-?[0-9]{1,18}",
        text,
        text,
        "-?[0-9]{1,20}\\.[0-9]{2}",
        date,
        "true|false",
        &format!("{date}T{time}"),
        &format!("{date}T{time}Z"),
        time,
        "-?[0-9]\\.[0-9]{1,17}(e-?[0-9]{1,2})?",
        "\"a\"|-1\\.10|\\{\"a\": \\[1\\]\\}",
        "(AAH/|\\+\\+\\+\\+){0,2}",
    ];
    let value = |(pattern, (name, ty)): (&str, (String, FieldType))| {
        let some = proptest::string::string_regex(pattern).unwrap().prop_map(move |text| ty.parse(&text).unwrap());
        if name == "id" { some.boxed() } else { prop_oneof![4 => some, 1 => Just(Value::Null)].boxed() }
    };
    Vec::from_iter(patterns.into_iter().zip(fields()).map(value))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_reads_back_unchanged(rows in prop::collection::vec(row(), 0..6)) {
        for format in Format::ALL {
            prop_assert_eq!(plainly(written(format, &rows)), Ok(rows.clone()), "{:?}", format);
        }
    }

    #[test]
    fn no_file_causes_a_panic(body in "([0-9]{1,4}|[-/.,;: \"\nTeé\\[{}\\]]|Mar|pm){0,40}") {
        _ = plainly(format!("born,price,opens\n{body}"));
        _ = plainly(body);
    }
}
