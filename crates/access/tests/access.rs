use bakehouse_access::{
    Effect, Permission, ROOT, Resource, ResourceNode, Role, RoleError, RoleTree, RowCondition, Rulebook, Source,
};
use bakehouse_entity::{Entity, Field, FieldType};
use proptest::{prelude::*, test_runner::RngSeed};

const PATHS: [&str; 12] = [
    "Site",
    "Site/Data",
    "Site/Data/a",
    "Site/Data/ab",
    "Site/Data/a/view",
    "Site/Data/a/edit",
    "Site/Data/a/view/x",
    "Site/Data/a/edit/x",
    "Site/System",
    "Site/System/jobs",
    "Site/System/jobs/list",
    "Site/Systems",
];

/// Roles 2, 3, … have the given parents.
fn rulebook(parents: &[i64], records: &[(i64, &str, bool)], default: Effect) -> Rulebook {
    let roles = parents.iter().zip(2..).map(|(parent, id)| Role::new(id, format!("Role {id}"), Some(*parent)));
    let mut book = Rulebook::new(
        RoleTree::new(roles.chain([Role::new(ROOT, "Root", None)]).collect()),
        Default::default(),
        default,
    );
    for &(role, path, allowed) in records {
        book.records
            .entry(role)
            .or_default()
            .insert(Resource::at(path), if allowed { Permission::ALLOW } else { Permission::DENY });
    }
    book
}

/// Ranks every record, where the resolver walks and stops early.
fn naive<'a>(
    parents: &[i64],
    records: &[(i64, &'a str, bool)],
    default: bool,
    role: i64,
    path: &str,
) -> (bool, Option<(i64, &'a str)>) {
    if role == ROOT {
        return (true, None);
    }
    let mut chain = vec![role];
    while let Some(&parent) = parents.get(chain[chain.len() - 1] as usize - 2).filter(|parent| **parent != ROOT) {
        chain.push(parent);
    }
    let parts: Vec<&str> = path.split('/').collect();
    let in_system = parts.get(1) == Some(&"System");
    let ranked = records.iter().enumerate().filter_map(|(written, &(owner, at, allowed))| {
        let at_parts: Vec<&str> = at.split('/').collect();
        let distance = chain.iter().position(|role| *role == owner)?;
        let applies = parts.starts_with(&at_parts)
            && records[written + 1..].iter().all(|later| (later.0, later.1) != (owner, at));
        let opens_system = in_system && allowed && at == "Site";
        (applies && !opens_system)
            .then_some(((at_parts.len() != 5, distance, 5 - at_parts.len()), (allowed, Some((owner, at)))))
    });
    ranked.min().map_or((default && !in_system, None), |best| best.1)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_resolver_agrees_with_a_naive_one(
        picks in prop::array::uniform5(0..60i64),
        records in prop::collection::vec((1..7i64, prop::sample::select(&PATHS[..]), any::<bool>()), 0..16),
        default: bool,
    ) {
        let parents: Vec<i64> = picks.iter().zip(1..).map(|(pick, earlier)| 1 + pick % earlier).collect();
        let book = rulebook(&parents, &records, if default { Effect::Allow } else { Effect::Deny });
        for (role, path) in (1..7).flat_map(|role| PATHS.map(|path| (role, path))) {
            let decision = book.resolve(role, &Resource::at(path));
            let decider = if let Source::Record { role, resource } = decision.source { Some((role, resource.as_str())) } else { None };
            prop_assert_eq!((decision.allowed, decider), naive(&parents, &records, default, role, path), "{} on {}", role, path);
        }
    }
}

#[test]
fn an_own_deny_on_a_group_beats_a_parents_allow_on_an_action() {
    let book = rulebook(&[1, 2], &[(2, "Site/Data/a/edit", true), (3, "Site/Data/a", false)], Effect::Allow);
    let edit = Resource::at("Site/Data/a/edit");
    assert_eq!([2, 3, 99].map(|role| book.resolve(role, &edit).allowed), [true, false, false]);
}

#[test]
fn the_role_tree_stays_a_tree() {
    let roles = rulebook(&[1, 2], &[], Effect::Allow).roles;
    assert_eq!(roles.check(Some(2), "Role 2", 3), Err(RoleError::Cycle));
    assert_eq!(roles.check(Some(2), "Role 2", 2), Err(RoleError::Cycle));
    assert_eq!(roles.check(Some(ROOT), "Boss", 2), Err(RoleError::Root));
    assert_eq!(roles.check(None, " ROLE 3", 1), Err(RoleError::NameTaken("Role 3".into())));
    assert_eq!(roles.check(None, "a\nb", 1), Err(RoleError::BadName));
    assert_eq!(roles.check(Some(3), "role 3", 1), Ok(()));
}

#[test]
fn a_slash_in_a_name_is_not_a_level() {
    let resource = Resource::of_entity(&Entity::new("a/view"));
    assert_eq!(resource.lineage().collect::<Vec<_>>(), ["Site/Data/a%2Fview", "Site/Data", "Site"]);
}

#[test]
fn what_cannot_become_sql_is_refused_with_its_cause() {
    let mut entity = Entity::new("t");
    entity.fields = vec![Field::new("n", FieldType::Integer { min: 0, max: 9 }), Field::new("d", FieldType::Date)];
    for (json, says) in [
        ("{", "not JSON"),
        ("[]", "is not a test"),
        (r#"{"==": [{"+": [{"var": "record.n"}, 1]}, 2]}"#, "\"+\" cannot become SQL"),
        (r#"{"some": [[1], true]}"#, "\"some\" cannot become SQL"),
        (r#"{"==": [{"var": "record.m"}, 2]}"#, "no field \"m\""),
        (r#"{"in": [{"var": "record.m"}, []]}"#, "no field \"m\""),
        (r#"{"==": [{"var": "n"}, 2]}"#, "is not record.<field>"),
        (r#"{"==": [{"var": "record.n"}, "two"]}"#, "holds a whole number"),
        (r#"{"<": [{"var": "record.n"}, {"var": "record.d"}]}"#, "different types"),
        (r#"{"==": [{"var": ["user.rep", 1]}, {"var": "record.n"}]}"#, "no default"),
    ] {
        let error = RowCondition::compile(json, &entity).unwrap_err().to_string();
        assert!(error.contains(says), "{json}: {error}");
    }
}

#[test]
fn a_change_affects_only_the_roles_that_inherit_it() {
    let mut tree = ResourceNode::site();
    tree.add_entity(&Entity::new("a"));
    let own = (3, "Site/Data/a", true);
    let [before, after] = [vec![own], vec![own, (2, "Site/Data/a/edit", false)]]
        .map(|records| rulebook(&[1, 2, 2, 4], &records, Effect::Allow));
    assert_eq!(before.affected_below(&after, 2, tree.find(&Resource::at("Site/Data/a")).unwrap()), [4, 5]);
}
