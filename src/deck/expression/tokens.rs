//! Splits an expression into numbers, names and symbols.

use super::located;
use crate::deck::limits;

pub const KEYWORDS: [&str; 5] = ["and", "or", "not", "if", "else"];

/// Longer ones first, so that `**` is not taken for two `*`.
const SYMBOLS: [&str; 17] =
    ["**", "//", "<=", ">=", "==", "!=", "+", "-", "*", "/", "%", "^", "<", ">", "(", ")", ","];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// Punctuation or a keyword.
    Symbol(&'a str),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    pub token: Token<'a>,
    /// In bytes from the start of the expression.
    pub offset: usize,
}

/// The last token is always [`Token::End`].
pub fn split(text: &str) -> Result<Vec<Placed<'_>>, String> {
    if text.len() > limits::EXPRESSION_BYTES {
        return Err(format!(
            "the expression exceeds the limit of {} bytes",
            limits::EXPRESSION_BYTES
        ));
    }
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let offset = text.len() - rest.len();
        let (token, length) = first_token(rest).map_err(|why| located(&why, text, offset))?;
        tokens.push(Placed { token, offset });
        rest = rest[length..].trim_start();
    }
    tokens.push(Placed { token: Token::End, offset: text.len() });
    Ok(tokens)
}

pub fn is_name(text: &str) -> bool {
    !text.is_empty() && name_length(text) == text.len()
}

fn first_token(text: &str) -> Result<(Token<'_>, usize), String> {
    if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        let digits = &text[..number_length(text)];
        let number = digits.replace('_', "").parse().map_err(|_| "malformed number")?;
        return Ok((Token::Number(number), digits.len()));
    }
    let name = &text[..name_length(text)];
    if !name.is_empty() {
        let token = if KEYWORDS.contains(&name) { Token::Symbol(name) } else { Token::Name(name) };
        return Ok((token, name.len()));
    }
    match SYMBOLS.iter().find(|&symbol| text.starts_with(symbol)) {
        Some(symbol) => Ok((Token::Symbol(symbol), symbol.len())),
        None => Err(stray(text.chars().next().unwrap_or_default())),
    }
}

fn stray(c: char) -> String {
    let meant = match c {
        '&' => "and",
        '|' => "or",
        '!' => "not",
        '=' => "==",
        '−' | '–' => "-",
        '×' | '·' => "*",
        'π' => "pi",
        _ => return format!("unexpected `{}`", c.escape_debug()),
    };
    format!("unexpected `{c}`; did you mean `{meant}`?")
}

fn name_length(text: &str) -> usize {
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return 0;
    }
    text.bytes().take_while(|&b| b.is_ascii_alphanumeric() || b == b'_').count()
}

/// Digits with an optional fraction and exponent. An `_` may stand between two digits.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digit = |i: usize| bytes.get(i).is_some_and(u8::is_ascii_digit);
    let skip_digits = |start: usize| {
        let separator = |i: usize| i > start && bytes.get(i) == Some(&b'_') && digit(i + 1);
        (start..bytes.len()).find(|&i| !digit(i) && !separator(i)).unwrap_or(bytes.len())
    };
    let mut end = skip_digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = skip_digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digit(exponent) {
            end = skip_digits(exponent);
        }
    }
    end
}
