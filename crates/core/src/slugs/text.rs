use bakehouse_entity::Slug;

/// Numbered endings are tried up to this. Past it they are random, so that a common title costs few queries.
const LAST_NUMBER: u32 = 20;
const RANDOM_TRIES: usize = 10;

fn slugify(text: &str) -> String {
    let latin = deunicode::deunicode_with_tofu(&text.chars().take(2000).collect::<String>(), " ")
        .to_lowercase()
        .replace('\'', "");
    latin
        .split(|letter: char| !letter.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-")
}

/// At most `most` long, and cut between words when that leaves at least `least`.
fn fitted(slug: &str, least: usize, most: usize) -> &str {
    if slug.len() <= most {
        return slug;
    }
    let between_words = slug[..=most].rfind('-').filter(|end| *end >= least.max(most / 2));
    slug[..between_words.unwrap_or(most)].trim_end_matches('-')
}

/// Well-formed slugs for `source`, best first. `noun` fills in for a source that gives too little.
pub(crate) fn candidates(
    source: &str,
    noun: &str,
    Slug { min, max, .. }: &Slug,
) -> impl Iterator<Item = String> + use<> {
    let (min, max, mut base) = (*min, *max, slugify(source));
    let noun = Some(slugify(noun)).filter(|noun| !noun.is_empty()).unwrap_or_else(|| "item".into());
    while base.len() < min {
        base = if base.is_empty() { noun.clone() } else { format!("{base}-{noun}") };
    }
    let random = (0..RANDOM_TRIES)
        .filter_map(|_| bakehouse_auth::random_token().ok())
        .map(|token| slugify(&token).replace('-', "").chars().take(6).collect());
    let endings =
        std::iter::once(String::new()).chain((2..=LAST_NUMBER).map(|number| number.to_string())).chain(random);
    endings.map(move |ending: String| {
        let stem = fitted(&base, min, max.saturating_sub(ending.len() + usize::from(!ending.is_empty())));
        let slug = [stem, &ending[..ending.len().min(max)]].join("-");
        format!("{:0<min$}", slug.trim_matches('-'))
    })
}

#[cfg(test)]
mod tests {
    use bakehouse_rules::{Check, Operators, RuleSet, json};
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_title_becomes_a_slug() {
        for (title, slugs) in [
            ("Crème brûlée!", ["creme-brulee", "creme-brulee-2"]),
            ("Shepherd’s Pie", ["shepherds-pie", "shepherds-pie-2"]),
            ("Борщ", ["borshch", "borshch-2"]),
            ("Tea", ["tea-recipe", "tea-recipe-2"]),
            ("?!", ["recipe", "recipe-2"]),
            ("Beetroot, feta and wheat salad", ["beetroot-feta-and-wheat", "beetroot-feta-and-2"]),
        ] {
            assert_eq!(candidates(title, "Recipe", &Slug::default()).take(2).collect::<Vec<_>>(), slugs);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_candidate_is_well_formed(source in "(\\PC|[ a-c-]){0,30}", noun in "\\PC{0,3}", min in 1..12usize, more in 0..12usize) {
            let mut slug = Slug::default();
            (slug.min, slug.max) = (min, min + more);
            let validator = RuleSet::default().add("s", Check::not_empty()).add("s", Check::slug(slug.min, slug.max)).compile(&Operators::default()).unwrap();
            for candidate in candidates(&source, &noun, &slug) {
                prop_assert_eq!(validator.check("s", &json!({"s": candidate})), None, "{}", candidate);
            }
        }
    }
}
