//! The decks of `decks/`, bundled into the program.

use super::spelling;
use crate::error::{Error, Result};

/// Names and texts in alphabetical order, listed by `build.rs`.
const DECKS: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// Each deck's name and its first line of comment.
pub fn names() -> impl Iterator<Item = (&'static str, &'static str)> {
    DECKS.iter().map(|&(name, text)| {
        (name, text.lines().find_map(|line| line.strip_prefix('#')).unwrap_or_default().trim())
    })
}

/// The text of a deck, named with or without `.toml`.
pub fn get(name: &str) -> Result<&'static str> {
    let name = name.strip_suffix(".toml").unwrap_or(name);
    let text = DECKS.iter().find(|(known, _)| *known == name).map(|&(_, text)| text);
    text.ok_or_else(|| Error::Input(spelling::unknown("example", name, names().map(|(n, _)| n))))
}
