use bakehouse_rules::{Check, Compare, Decimal, Kind, Kinds, Logic, LogicError, Operators, RuleSet, parse};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

fn load(rule: &Value) -> Result<Logic, LogicError> {
    Logic::load(rule, &Operators::default())
}

fn run(rule: Value, data: Value) -> Value {
    load(&rule).unwrap().evaluate(&data, &Kinds::new()).unwrap()
}

#[test]
fn the_official_cases_pass() {
    let Some(samples) = std::env::var_os("BAKEHOUSE_SAMPLES") else {
        return eprintln!("skipped: BAKEHOUSE_SAMPLES is not set");
    };
    let text = std::fs::read_to_string(std::path::Path::new(&samples).join("jsonlogic/tests.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_str(&text).unwrap();
    let cases: Vec<&Value> = cases.iter().filter(|case| case.is_array()).collect();
    assert_eq!(cases.len(), 277);
    for case in cases {
        assert_eq!(run(case[0].clone(), case[1].clone()), case[2], "{case}");
    }
}

#[test]
fn the_gaps_of_the_engine_are_mended() {
    for (rule, data, expected) in [
        (json!([1, {"var": "x"}, [{"+": [1, 2]}]]), json!({"x": 2}), json!([1, 2, [3]])),
        (json!({">=": [{"length": {"var": "a"}}, 3]}), json!({"a": "abc"}), json!(true)),
        (json!({"length": "é\r\n😀"}), json!(null), json!(3)),
        (json!({"some": [{"var": "a"}, {"match": [{"var": ""}, "^b+$"]}]}), json!({"a": ["ab", "bb"]}), json!(true)),
        (json!({"all": [{"var": "a"}, {"==": [{"var": ""}, 1]}]}), json!({"a": [{"+": [1, 0]}]}), json!(false)),
        (json!({"var": ["b", {"var": "a"}]}), json!({"a": {"+": [1, 1]}}), json!({"+": [1, 1]})),
        (json!({"merge": [{"var": "a"}, 1]}), json!({"a": [{"var": "a"}]}), json!([{"var": "a"}, 1])),
        (json!({"substr": ["héllo", -2]}), json!(null), json!("lo")),
        (json!({"substr": ["héllo", 1, -9]}), json!(null), json!("")),
        (json!({"in": [1.0, [1, 2]]}), json!(null), json!(true)),
        (json!({"missing": ["a", "b", "c"]}), json!({"a": "", "b": 0, "c": false}), json!(["a"])),
        (bakehouse_rules::var("a.b"), json!({"a.b": 1, "a": {"b": 2}}), json!(1)),
    ] {
        assert_eq!(run(rule.clone(), data), expected, "{rule}");
    }
}

#[test]
fn typed_fields_compare_by_their_type() {
    let kinds = Kinds::from([("n".into(), Kind::Number), ("t".into(), Kind::DateTime), ("b".into(), Kind::Boolean)]);
    for (rule, data, expected) in [
        (json!({"<": [{"var": "n"}, "10.00"]}), json!({"n": "9.00"}), true),
        (json!({"<": [{"var": "n"}, "9007199254740993"]}), json!({"n": "9007199254740992"}), true),
        (json!({"==": [{"var": "n"}, 0.1]}), json!({"n": "0.10000000000000000001"}), false),
        (json!({"in": [{"var": "n"}, [1, 2]]}), json!({"n": "2.0"}), true),
        (json!({"<": [{"var": "n"}, 5]}), json!({"n": null}), false),
        (json!({"==": [{"var": "n"}, null]}), json!({"n": ""}), true),
        (json!({"or": [{"var": "n"}, {"var": "b"}]}), json!({"n": "0.00", "b": "false"}), false),
        (json!({"==": [{"var": "t"}, "2030-01-01T00:00Z"]}), json!({"t": "2030-01-01 02:00:00+02:00"}), true),
    ] {
        assert_eq!(load(&rule).unwrap().holds(&data, &kinds), expected, "{rule}");
    }
}

#[test]
fn a_bad_rule_is_refused_when_loaded() {
    let deep = (0..40).fold(json!(1), |rule, _| json!({"!": rule}));
    for (rule, says) in [
        (json!({"if": [false, {"lenght": "a"}]}), "\"lenght\" is not a known operator"),
        (json!({"==": [1, 1], "!=": [1, 2]}), "exactly one operator"),
        (json!({"==": [1]}), "takes 2 arguments, not 1"),
        (json!({"match": ["a", "("]}), "bad pattern"),
        (json!({"is": ["a", "mail"]}), "no format \"mail\""),
        (deep, "deeper than 32"),
        (json!({"+": vec![1; 10_000]}), "more than 10000 parts"),
    ] {
        let error = load(&rule).err().unwrap().to_string();
        assert!(error.contains(says), "{error}");
    }
    assert_eq!(Operators::default().register("map", |_| Ok(json!(1))), Err(LogicError::NameTaken("map".into())));
}

#[test]
fn a_rule_that_grows_without_end_is_stopped() {
    let accumulator = json!({"var": "accumulator"});
    for step in [json!({"cat": [accumulator, accumulator]}), json!([accumulator])] {
        let logic = load(&json!({"reduce": [vec![0; 200], step, "x"]})).unwrap();
        assert_eq!(logic.evaluate(&json!(null), &Kinds::new()), Err(LogicError::TooMuchWork));
    }
}

#[test]
fn checks_pass_and_refuse() {
    for (check, good, bad) in [
        (Check::not_empty(), vec![json!(0), json!(false), json!(" ")], vec![json!(""), json!(null), json!([])]),
        (Check::equals("1.5"), vec![json!("1.50"), json!("")], vec![json!("0")]),
        (Check::not_equals(0), vec![json!("1"), json!(null)], vec![json!("0.0")]),
        (Check::greater_than(9), vec![json!("10"), json!("")], vec![json!("9"), json!(0)]),
        (Check::greater_than_or_equal(9), vec![json!("9")], vec![json!("8.99")]),
        (Check::less_than(10), vec![json!("9")], vec![json!("10.0")]),
        (Check::less_than_or_equal(10), vec![json!("10.0")], vec![json!("10.01")]),
        (Check::compare_fields(Compare::Less, "ten"), vec![json!("9")], vec![json!("10"), json!("")]),
        (Check::same_as("absent"), vec![json!(null), json!("")], vec![json!("0")]),
        (Check::not_same_as("ten"), vec![json!("")], vec![json!("10.0")]),
        (Check::length_between(2, 3), vec![json!("a\r\nb"), json!("")], vec![json!("a"), json!("abcd")]),
        (Check::in_list([1, 2]), vec![json!("2.0"), json!("")], vec![json!(0)]),
        (Check::not_in_list([0]), vec![json!("1")], vec![json!("0")]),
        (Check::has_at_least(2), vec![json!([0, 0]), json!("[1, 2]")], vec![json!(null), json!("ab")]),
        (Check::has_at_most(1), vec![json!(null), json!("ab")], vec![json!([0, 0])]),
        (
            Check::multiple_options([1, 2, 3], 1, Some(2)),
            vec![json!(["1", 3])],
            vec![json!([]), json!([4]), json!([1, 2, 3])],
        ),
        (
            Check::slug(4, 6),
            vec![json!("a--1"), json!("")],
            ["abc", "-abc", "abc-", "Abcd", "abcd ", "abcé", "abcdefg"].map(Value::from).into(),
        ),
        (Check::pattern("^a+$"), vec![json!("aa"), json!("")], vec![json!("aa\n")]),
        (Check::not_empty().when(json!({"!": {"var": "ten"}})), vec![json!("")], vec![]),
        (Check::not_empty().when(json!({"var": "ten"})), vec![], vec![json!("")]),
        (Check::not_blank(), vec![json!("a")], vec![json!(" \t"), json!(null)]),
        (Check::max_length(2), vec![json!("é\r\n"), json!(null)], vec![json!("abc")]),
        (Check::min_length(2), vec![json!("ab"), json!("")], vec![json!("😀")]),
        (Check::range(-1, 9), vec![json!("9"), json!("")], vec![json!("10"), json!("x")]),
        (Check::integer(), vec![json!("-4"), json!(4)], vec![json!("4.5"), json!("9223372036854775808")]),
        (Check::max_fraction_digits(2), vec![json!("1.500")], vec![json!("1.005")]),
        (Check::max_integer_digits(2), vec![json!("099.5")], vec![json!("1e2")]),
        (Check::date(), vec![json!("2028-02-29")], vec![json!("2029-02-29"), json!("29/02/2028")]),
        (Check::email(), vec![json!("zoë@example.com")], vec![json!("a@b"), json!("a b@example.com")]),
        (Check::url(), vec![json!("https://example.com:8/a")], vec![json!("javascript://a"), json!("http://")]),
        (Check::base64(), vec![json!("AAH/"), json!("YQ==")], vec![json!("YR=="), json!("YQ")]),
        (Check::json(), vec![json!("[1]")], vec![json!("[1"), json!("[".repeat(33) + &"]".repeat(33))]),
    ] {
        let mut rules = RuleSet::default();
        rules.add("a.b", check);
        rules.set_kind("a.b", Kind::Number);
        let validator = rules.compile(&Operators::default()).unwrap();
        for (value, passes) in
            good.into_iter().map(|value| (value, true)).chain(bad.into_iter().map(|value| (value, false)))
        {
            assert_eq!(
                validator.check("a.b", &json!({"a.b": value, "ten": "10"})).is_none(),
                passes,
                "{rules:?} on {value}"
            );
        }
    }
}

fn judge(rules: &RuleSet, before: Value, changes: Value) -> (Vec<String>, Vec<String>) {
    let verdict =
        rules.compile(&Operators::default()).unwrap().judge(before.as_object().unwrap(), changes.as_object().unwrap());
    (verdict.errors.into_keys().collect(), verdict.hidden.into_iter().collect())
}

#[test]
fn only_rules_that_a_change_touches_are_run() {
    let mut rules = RuleSet::default();
    rules.field("name").not_empty();
    rules.field("end").compare_fields(Compare::Greater, "start");
    assert_eq!(judge(&rules, json!({"name": "", "end": 1}), json!({"start": 5})).0, ["end"]);
}

#[test]
fn a_hidden_field_is_not_judged_and_its_value_shows_no_other() {
    let mut rules = RuleSet::default();
    rules.field("price").show_when(json!({"var": "for_sale"})).not_empty();
    rules.field("currency").show_when(json!({"var": "price"})).not_empty();
    assert_eq!(
        judge(&rules, json!({}), json!({"price": 5, "currency": ""})),
        (vec![], vec!["currency".into(), "price".into()])
    );
    assert_eq!(judge(&rules, json!({}), json!({"for_sale": true})), (vec!["price".into()], vec!["currency".into()]));
}

#[test]
fn a_pattern_gives_each_row_its_rules() {
    let mut rules = RuleSet::default();
    rules.field("lines.*.quantity").compare_fields(Compare::LessOrEqual, "limit");
    rules.set_kind("limit", Kind::Number);
    assert_eq!(judge(&rules, json!({}), json!({"limit": "9"})).0, [""; 0]);
    assert_eq!(judge(&rules.rows_of("lines"), json!({"limit": "9"}), json!({"quantity": "10"})).0, ["quantity"]);
    assert_eq!(rules.restrict(|_, name| name != "limit"), ["lines.*.quantity".to_owned()].into());
    assert!(!json!(rules).to_string().contains("limit"));
}

#[test]
fn a_rule_written_as_an_array_is_malformed() {
    let rules: RuleSet =
        serde_json::from_value(json!({"name": {"rules": [{"rule": ["!=", [{"var": "name"}, ""]]}]}})).unwrap();
    assert_eq!(rules.compile(&Operators::default()).err().unwrap().cause, LogicError::NotATest);
}

fn any_rule() -> impl Strategy<Value = Value> {
    let operators = "var missing missing_some if and or ! map filter all reduce in match substr length == < + - * / % max cat merge";
    let leaf = prop_oneof![
        any::<i64>().prop_map(Value::from),
        (-3..3).prop_map(Value::from),
        "[aé.1e-]{0,4}".prop_map(Value::from),
        Just(json!(null))
    ];
    leaf.prop_recursive(4, 32, 3, move |inner| {
        let operator = prop::sample::select(operators.split(' ').collect::<Vec<_>>());
        (prop::option::of(operator), prop::collection::vec(inner, 1..4)).prop_map(
            |(operator, arguments)| match operator {
                Some(operator) => json!({ operator: arguments }),
                None => json!(arguments),
            },
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn data_comes_back_as_it_went_in(rule in any_rule(), data in any_rule()) {
        let outcome = load(&rule).map(|logic| logic.evaluate(&data, &Kinds::new()));
        prop_assert!(!matches!(outcome, Ok(Err(LogicError::UnknownOperator(_)))));
        prop_assert_eq!(run(json!({"map": [[{"var": ""}], {"var": ["absent", {"var": ""}]}]}), data.clone()), json!([data]));
    }

    #[test]
    fn decimals_order_as_their_cents_do(a: i32, b: i32) {
        let decimal = |cents: i32| Decimal::parse(&format!("{cents}e-2")).unwrap();
        prop_assert_eq!(decimal(a).cmp(&decimal(b)), a.cmp(&b));
        prop_assert_eq!(Decimal::parse(&decimal(a).to_scale(4)), Some(decimal(a)));
    }

    #[test]
    fn a_date_that_is_read_prints_the_same(text in "[0-9é+]{4}-[01é][0-9]-[0-3][0-9]") {
        prop_assert!(parse::date(&text).is_none_or(|date| date.to_string() == text));
    }
}
