//! A user's words: which are fit for names, how a message quotes them, and what they meant.

use super::limits;

/// Such a name is safe, unquoted, in a CSV header, an HDF5 path and an openPMD record's name.
pub fn is_species_name(name: &str) -> bool {
    name.len() <= limits::NAME_LENGTH
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// `text` cut to a readable length, on one line, with nothing that a terminal would act on.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 100;
    let mut shown = String::new();
    for c in text.chars().take(SHOWN) {
        if c.is_control() {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    if text.chars().nth(SHOWN).is_some() {
        shown.push_str("...");
    }
    shown
}

/// Says that `word` is no known `kind`, and names the nearest of `valid`.
pub fn unknown<'a>(kind: &str, word: &str, valid: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let word = excerpt(word);
    let valid: Vec<&str> = valid.into_iter().collect();
    let Some(nearest) = valid.iter().min_by_key(|name| distance(&word, name)) else {
        return format!("unknown {kind} `{word}`; there are none");
    };
    let mut message = format!("unknown {kind} `{word}`; did you mean `{}`?", excerpt(nearest));
    if distance(&word, nearest).0 > 2 && (2..=LISTED).contains(&valid.len()) {
        message += &format!(" (valid: {})", excerpt_all(&valid));
    }
    message
}

fn excerpt_all(names: &[&str]) -> String {
    names.iter().map(|name| excerpt(name)).collect::<Vec<_>>().join(", ")
}

/// Edits between two words, first ignoring case and then minding it. An abbreviation counts as two.
fn distance(word: &str, name: &str) -> (usize, usize) {
    let name = excerpt(name);
    let (a, b) = (word.to_lowercase(), name.to_lowercase());
    let abbreviated = a.len().min(b.len()) >= 3 && (a.starts_with(&b) || b.starts_with(&a));
    let edits = strsim::osa_distance(&a, &b);
    (if abbreviated { edits.min(2) } else { edits }, strsim::osa_distance(word, &name))
}
