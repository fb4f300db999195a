//! Cuts a condition into tokens, and refuses early what is too large or has no meaning here.
//!
//! sqlparser knows all of SQL. Given only the tokens of conditions, it takes no column for one of
//! its thousand keywords, as `order` and `year` are, and its tree stays shallow enough to drop.

use sqlparser::dialect::Dialect;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use crate::message::excerpt;

/// Enough for a list of tens of thousands of names.
const MAX_BYTES: usize = 1 << 20;
/// Each can make the tree one level deeper.
const MAX_OPERATORS: usize = 2000;
pub(super) const MAX_DEPTH: usize = 32;

const OPERATORS: [Keyword; 9] = [
    Keyword::AND,
    Keyword::OR,
    Keyword::NOT,
    Keyword::IN,
    Keyword::BETWEEN,
    Keyword::LIKE,
    Keyword::ILIKE,
    Keyword::ESCAPE,
    Keyword::IS,
];
const LITERALS: [Keyword; 3] = [Keyword::NULL, Keyword::TRUE, Keyword::FALSE];

#[derive(Debug)]
pub(super) struct ConditionDialect;

impl Dialect for ConditionDialect {
    fn is_identifier_start(&self, letter: char) -> bool {
        letter.is_alphabetic() || letter == '_'
    }

    fn is_identifier_part(&self, letter: char) -> bool {
        letter.is_alphanumeric() || letter == '_'
    }

    /// Otherwise a faulty `NOT (…)` is tried again as a function, twice as often at each level.
    fn is_reserved_for_identifier(&self, keyword: Keyword) -> bool {
        keyword != Keyword::NoKeyword
    }
}

pub(super) fn read(text: &str) -> Result<Vec<TokenWithSpan>, String> {
    if text.len() > MAX_BYTES {
        return Err(format!("it is longer than the limit of {MAX_BYTES} bytes (1 MiB)"));
    }
    let mut tokenizer = Tokenizer::new(&ConditionDialect, text);
    let all = tokenizer.tokenize_with_location().map_err(|cause| excerpt(&cause.to_string()))?;
    let mut tokens: Vec<TokenWithSpan> = Vec::new();
    for mut next in all {
        let previous = tokens.last().map(|previous| &previous.token);
        match (previous, &mut next.token) {
            (_, Token::Whitespace(_)) => continue,
            (_, Token::Word(word)) => {
                if !OPERATORS.contains(&word.keyword) && !LITERALS.contains(&word.keyword) {
                    word.keyword = Keyword::NoKeyword;
                }
            }
            // A quoted time needs no `DATE` before it.
            (Some(previous), Token::SingleQuotedString(_)) if names_a_time_type(previous) => {
                tokens.pop();
            }
            (Some(previous), Token::LParen) if is_name(previous) => {
                return Err(format!("there are no functions, such as {}", quoted(previous)));
            }
            (previous, Token::Minus | Token::Plus) if previous.is_some_and(ends_an_operand) => {
                return Err(unknown(&next.token));
            }
            (_, token) if is_known(token) => {}
            (_, token) => return Err(unknown(token)),
        }
        tokens.push(next);
    }
    check_size(&tokens)?;
    Ok(tokens)
}

fn check_size(tokens: &[TokenWithSpan]) -> Result<(), String> {
    if tokens.is_empty() {
        return Err("it is empty; write one like year >= 2000".to_owned());
    }
    let mut depth: usize = 0;
    let mut operators = 0;
    for TokenWithSpan { token, .. } in tokens {
        match token {
            Token::LParen => depth += 1,
            Token::RParen => depth = depth.saturating_sub(1),
            Token::Word(word) if OPERATORS.contains(&word.keyword) => operators += 1,
            _ if is_comparison(token) => operators += 1,
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
    }
    if operators > MAX_OPERATORS {
        return Err(format!(
            "it has more than the limit of {MAX_OPERATORS} operators; list many values with IN"
        ));
    }
    Ok(())
}

pub(super) fn too_deep() -> String {
    format!("it nests deeper than the limit of {MAX_DEPTH} levels")
}

fn is_name(token: &Token) -> bool {
    matches!(token, Token::Word(word) if word.keyword == Keyword::NoKeyword)
}

fn names_a_time_type(token: &Token) -> bool {
    let Token::Word(word) = token else { return false };
    let is_type = |name: &&str| word.value.eq_ignore_ascii_case(name);
    word.quote_style.is_none() && ["date", "timestamp"].iter().any(is_type)
}

fn ends_an_operand(token: &Token) -> bool {
    match token {
        Token::Word(word) => !OPERATORS.contains(&word.keyword),
        _ => matches!(token, Token::Number(..) | Token::SingleQuotedString(_) | Token::RParen),
    }
}

fn is_comparison(token: &Token) -> bool {
    use Token::{DoubleEq, Eq, Gt, GtEq, Lt, LtEq, Neq};
    matches!(token, Eq | DoubleEq | Neq | Lt | LtEq | Gt | GtEq)
}

fn is_known(token: &Token) -> bool {
    use Token::{Comma, LParen, Minus, Number, Plus, RParen, SingleQuotedString};
    is_comparison(token)
        || matches!(
            token,
            Number(..) | SingleQuotedString(_) | LParen | RParen | Comma | Minus | Plus
        )
}

pub(super) fn quoted(token: &Token) -> String {
    format!("{:?}", excerpt(&token.to_string()))
}

fn unknown(token: &Token) -> String {
    format!(
        "{} has no meaning there; use = <> < <= > >= IN BETWEEN LIKE IS NULL AND OR NOT, \
         and put a name that has other signs in double quotes",
        quoted(token)
    )
}
