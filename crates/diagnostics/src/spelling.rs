//! "Did you mean …?", by one rule for every language and file format.

/// Longer names get no suggestion, because a comparison costs the product of two lengths.
const LONGEST_NAME_BYTES: usize = 100;
const MOST_EDITS: usize = 3;

/// Returns the help for an unknown `name`, if one of `known` is close to it.
pub fn suggestion(name: &str, known: impl IntoIterator<Item: AsRef<str>>) -> Option<String> {
    let known = Vec::from_iter(known);
    suggestion_by_alias(name, known.iter().map(|own| (own.as_ref(), own.as_ref())))
}

/// Works like [`suggestion`], on pairs of a spelling and the name that it stands for.
pub fn suggestion_by_alias<'a>(
    name: &str,
    known: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Option<String> {
    let rank = |(alias, meant)| Some((edit_distance(name, alias)?, meant));
    let (_, meant) = known.into_iter().filter_map(rank).min()?;
    Some(format!("did you mean `{meant}`?"))
}

/// Counts the letters that are wrong, missing, extra or swapped, whatever their case. Returns None
/// if those are more than one in three, or all of `name`.
fn edit_distance(name: &str, other: &str) -> Option<usize> {
    if name.len().max(other.len()) > LONGEST_NAME_BYTES {
        return None;
    }
    let length = name.chars().count();
    let all_but_one = length.checked_sub(1)?;
    let most = length.div_ceil(3).min(all_but_one).min(MOST_EDITS);
    if other.chars().count().abs_diff(length) > most {
        return None;
    }
    let edit_distance = strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    (edit_distance <= most).then_some(edit_distance)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_close_name_is_suggested() {
        let long = "a".repeat(LONGEST_NAME_BYTES + 1);
        let known = ["Queues", "Queue", "x", "größe", &long];
        for (name, meant) in [
            ("qeueu", Some("Queue")),
            ("X", Some("x")),
            ("grose", Some("größe")),
            ("y", None),
            ("é", None),
            ("", None),
            ("Stack", None),
            (&long[1..], None),
        ] {
            let help = meant.map(|meant| format!("did you mean `{meant}`?"));
            assert_eq!(suggestion(name, known), help, "{name}");
        }
    }

    #[test]
    fn an_alias_leads_to_its_name() {
        let help = suggestion_by_alias("Queu", [("Queue", "Page'Queue")]);
        assert_eq!(help.unwrap(), "did you mean `Page'Queue`?");
    }
}
