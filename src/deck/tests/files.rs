//! Deck files as they are saved, and the bundled ones.

use super::*;
use crate::deck::{limits, read_text};

fn read(bytes: &[u8]) -> Result<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read_text(file.path())
}

#[test]
fn every_encoding_gives_the_same_text() {
    let clean = format!("# Chacón, 5 µs\n{SMALL}");
    for line_end in ["\n", "\r\n", "\r"] {
        let text = clean.replace('\n', line_end);
        let latin1: Vec<u8> = text.chars().map(|c| c as u8).collect();
        assert_eq!(read(&latin1).unwrap(), clean);
        for text in [text.clone(), format!("\u{feff}{text}")] {
            assert_eq!(read(text.as_bytes()).unwrap(), clean);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let utf16: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(read(&utf16).unwrap(), clean);
            }
        }
    }
    assert_eq!(values(&accepted(&clean, &[])), values(&accepted(SMALL, &[])));
}

#[test]
fn files_that_are_no_deck_are_refused() {
    let cases = [
        (read(b"\x89HDF\r\n\x1a\n\0\0"), "not a text file"),
        (read(b"\xff\xfeu\0n"), "damaged UTF-16"),
        (read(&vec![b'#'; limits::DECK_BYTES + 1]), "limit of 16 MiB"),
        (read_text(Path::new("no/such.toml")), "no/such.toml: cannot read"),
    ];
    for (result, expected) in cases {
        assert!(matches!(result, Err(Error::Input(why)) if why.contains(expected)), "{expected}");
    }
}

#[test]
fn every_deck_is_bundled_described_and_valid() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/decks")).unwrap();
    let files =
        folder.filter(|file| file.as_ref().unwrap().path().extension() == Some("toml".as_ref()));
    assert_eq!(examples::names().count(), files.count());
    for (name, description) in examples::names() {
        assert!(!description.is_empty(), "{name} has no comment");
        let text = examples::get(name).unwrap();
        let deck = Deck::parse(text, Path::new(name), &[]).unwrap();
        assert_reruns(&deck);
    }
}

#[test]
fn a_misspelt_example_gets_the_nearest_name() {
    assert!(examples::get("diocotorn").unwrap_err().to_string().contains("mean `diocotron`"));
    assert_eq!(examples::get("reference.toml").unwrap(), reference());
}
