//! The patterns of `LIKE`: `%` stands for any text, and `_` for one character.

use memchr::memmem::Finder;

/// At worst, matching takes the pattern's length times the text's.
const MAX_CHARACTERS: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LetterCase {
    Matters,
    Ignored,
}

#[derive(Clone, Copy, PartialEq)]
enum Symbol {
    Byte(u8),
    AnyCharacter,
}

/// What stands between two `%`, or between one and an end of the pattern.
struct Part {
    symbols: Vec<Symbol>,
    /// Finds the bytes before its first `_`.
    start: Finder<'static>,
}

pub(crate) struct Pattern {
    /// Never empty.
    parts: Vec<Part>,
    case: LetterCase,
}

impl Pattern {
    pub(super) fn new(text: &str, escape: Option<char>, case: LetterCase) -> Result<Self, String> {
        if text.chars().count() > MAX_CHARACTERS {
            return Err(format!(
                "a pattern has more than the limit of {MAX_CHARACTERS} characters"
            ));
        }
        let mut parts = Vec::new();
        let mut symbols = Vec::new();
        let mut letters = text.chars();
        while let Some(letter) = letters.next() {
            let literal = match letter {
                _ if Some(letter) == escape => {
                    letters.next().ok_or("a pattern ends in its escape")?
                }
                '%' => {
                    parts.push(Part::new(std::mem::take(&mut symbols)));
                    continue;
                }
                '_' => {
                    symbols.push(Symbol::AnyCharacter);
                    continue;
                }
                _ => letter,
            };
            let literal = if case == LetterCase::Ignored { lower_case(literal) } else { literal };
            symbols.extend(literal.to_string().bytes().map(Symbol::Byte));
        }
        parts.push(Part::new(symbols));
        Ok(Pattern { parts, case })
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        if self.case == LetterCase::Matters {
            return self.matches_bytes(text);
        }
        let lowered: String = String::from_utf8_lossy(text).chars().map(lower_case).collect();
        self.matches_bytes(lowered.as_bytes())
    }

    fn matches_bytes(&self, text: &[u8]) -> bool {
        let Some(mut rest) = self.parts[0].strip_from_start(text) else { return false };
        let Some((last, inner)) = self.parts[1..].split_last() else { return rest.is_empty() };
        // A part's earliest place leaves the most room for those that follow.
        for part in inner {
            match part.after_first_match(rest) {
                Some(after) => rest = after,
                None => return false,
            }
        }
        last.ends(rest)
    }
}

/// One character for another, so that `_` counts the same.
fn lower_case(letter: char) -> char {
    letter.to_lowercase().next().unwrap_or(letter)
}

fn starts_a_character(byte: u8) -> bool {
    !(0x80..0xc0).contains(&byte)
}

impl Part {
    fn new(symbols: Vec<Symbol>) -> Part {
        let literal = |symbol: &Symbol| match *symbol {
            Symbol::Byte(byte) => Some(byte),
            Symbol::AnyCharacter => None,
        };
        let start: Vec<u8> = symbols.iter().map_while(literal).collect();
        Part { symbols, start: Finder::new(&start).into_owned() }
    }

    fn strip_from_start<'t>(&self, mut text: &'t [u8]) -> Option<&'t [u8]> {
        for &symbol in &self.symbols {
            let first = *text.split_off_first()?;
            match symbol {
                Symbol::Byte(byte) if byte == first => {}
                Symbol::AnyCharacter if starts_a_character(first) => {
                    let next = text.iter().position(|&byte| starts_a_character(byte));
                    text = &text[next.unwrap_or(text.len())..];
                }
                _ => return None,
            }
        }
        Some(text)
    }

    fn after_first_match<'t>(&self, mut text: &'t [u8]) -> Option<&'t [u8]> {
        loop {
            text = &text[self.start.find(text)?..];
            if let Some(after) = self.strip_from_start(text) {
                return Some(after);
            }
            text = text.get(1..)?;
        }
    }

    fn ends(&self, mut text: &[u8]) -> bool {
        for &symbol in self.symbols.iter().rev() {
            let start = match symbol {
                Symbol::Byte(byte) => text.ends_with(&[byte]).then(|| text.len() - 1),
                Symbol::AnyCharacter => text.iter().rposition(|&byte| starts_a_character(byte)),
            };
            let Some(start) = start else { return false };
            text = &text[..start];
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn by_definition(pattern: &[char], text: &[char]) -> bool {
        match (pattern.split_first(), text.split_first()) {
            (None, _) => text.is_empty(),
            (Some(('%', rest)), _) => (0..=text.len()).any(|at| by_definition(rest, &text[at..])),
            (Some((wanted, rest)), Some((found, later))) => {
                (*wanted == '_' || wanted == found) && by_definition(rest, later)
            }
            (Some(_), None) => false,
        }
    }

    #[test]
    fn patterns_match_as_they_are_defined() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(5);
        let mut matched = 0;
        for _ in 0..20_000 {
            let mut word = |letters: &[char]| -> Vec<char> {
                (0..rng.random_range(0..7)).map(|_| *letters.choose(&mut rng).unwrap()).collect()
            };
            let pattern = word(&['a', 'Å', '€', '%', '%', '_']);
            let text = word(&['a', 'Å', '€']);
            let compiled = Pattern::new(&String::from_iter(&pattern), None, LetterCase::Matters);
            let found = compiled.unwrap().matches(String::from_iter(&text).as_bytes());
            assert_eq!(found, by_definition(&pattern, &text), "{pattern:?} on {text:?}");
            matched += usize::from(found);
        }
        assert!(matched > 2000);
    }
}
