use bakehouse_rules::{Check, Decimal, Kind, Kinds, Logic, LogicError, Operators, RuleSet, parse};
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
        (Check::required(), vec![json!(0), json!(false), json!(" ")], vec![json!(""), json!(null)]),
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
        let validator = rules.compile(Kinds::from([("a.b".into(), Kind::Number)]), &Operators::default()).unwrap();
        for (value, passes) in
            good.into_iter().map(|value| (value, true)).chain(bad.into_iter().map(|value| (value, false)))
        {
            assert_eq!(validator.check("a.b", &json!({"a.b": value})).is_none(), passes, "{rules:?} on {value}");
        }
    }
}

#[test]
fn only_rules_that_a_change_touches_are_run() {
    let mut rules = RuleSet::default();
    rules.add("name", Check::required()).add("end", Check::logic(json!({">": [{"var": "end"}, {"var": "start"}]})));
    let validator = rules.compile(Kinds::new(), &Operators::default()).unwrap();
    let messages = validator.check_changes(&json!({"name": "", "start": 5, "end": 1}), |field| field == "start");
    assert_eq!(messages.keys().collect::<Vec<_>>(), ["end"]);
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
