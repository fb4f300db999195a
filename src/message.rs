//! Text for a person, which knows the options that it advises.

use std::fmt;
use std::ops::Range;

/// How a command is quoted in a literal.
const COMMAND_START: &str = "`hazedb ";

/// The text of an error or a notice.
///
/// It displays with the program's flags. Another front end spells them with [`Message::spell`].
///
/// ```
/// use hazedb::{Database, Object};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// Database::build(&path, [Object::point("a", [0.0])?])?;
/// let message = Database::build(&path, []).unwrap_err().message();
/// assert!(message.to_string().ends_with("replace it with --force"));
///
/// let as_keyword = message.spell(|advice| format!("{}=True", advice.option.unwrap_or("")));
/// assert!(as_keyword.ends_with("replace it with force=True"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message {
    text: String,
    advice: Vec<Advice>,
}

/// An option, a command or both, as a [`Message`] names them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advice {
    /// The command to run, such as `export`, if it is not the one that failed.
    pub command: Option<&'static str>,
    /// The option without its leading dashes, such as `error-unit`.
    pub option: Option<&'static str>,
    /// The value to give it, such as `point`. One in capitals, like `NUMBER`, is a placeholder.
    pub value: Option<&'static str>,
    /// Where it stands in the text.
    span: Range<usize>,
}

impl Message {
    /// The options and commands that the text names, in order.
    pub fn advice(&self) -> &[Advice] {
        &self.advice
    }

    /// The text, with each piece of advice written as `spelling` gives it.
    pub fn spell(&self, mut spelling: impl FnMut(&Advice) -> String) -> String {
        let mut spelled = String::new();
        let mut copied = 0;
        for advice in &self.advice {
            spelled += self.text.get(copied..advice.span.start).unwrap_or_default();
            spelled += &spelling(advice);
            copied = advice.span.end;
        }
        spelled + self.text.get(copied..).unwrap_or_default()
    }

    /// An option with a value that no literal can give.
    pub(crate) fn option(option: &'static str, value: &'static str) -> Message {
        let text = format!("--{option} {value}");
        let advice =
            Advice { command: None, option: Some(option), value: Some(value), span: 0..text.len() };
        Message { text, advice: vec![advice] }
    }

    pub(crate) fn then(mut self, more: impl Into<Message>) -> Message {
        let more = more.into();
        let offset = self.text.len();
        self.text += &more.text;
        for advice in more.advice {
            let span = advice.span.start + offset..advice.span.end + offset;
            self.advice.push(Advice { span, ..advice });
        }
        self
    }

    pub(crate) fn from_parts(text: &str, advice: &[Advice]) -> Message {
        Message { text: text.to_owned(), advice: advice.to_vec() }
    }

    pub(crate) fn into_parts(self) -> (String, Box<[Advice]>) {
        (self.text, self.advice.into())
    }
}

/// `format!` for a message that goes on with advice: `message!("...{id}; ").then("use --replace")`.
macro_rules! message {
    ($($arguments:tt)*) => {
        $crate::message::Message::from(format!($($arguments)*))
    };
}
pub(crate) use message;

/// Computed text may hold a user's data, so nothing in it counts as advice.
impl From<String> for Message {
    fn from(text: String) -> Message {
        Message { text, advice: Vec::new() }
    }
}

/// In a literal, `--option`, `--option=value` and `` `hazedb command --option` `` are advice.
impl From<&'static str> for Message {
    fn from(literal: &'static str) -> Message {
        let mut message = Message::default();
        let mut rest = literal;
        while let Some(start) =
            [rest.find("--"), rest.find(COMMAND_START)].into_iter().flatten().min()
        {
            message.text += &rest[..start];
            let mut advice = Advice::parse(&rest[start..]);
            let end = start + advice.span.len();
            advice.span = message.text.len()..message.text.len() + advice.span.len();
            message.text += &rest[start..end].replacen('=', " ", 1);
            message.advice.push(advice);
            rest = &rest[end..];
        }
        message.text += rest;
        message
    }
}

impl Advice {
    /// Reads the advice with which a literal starts.
    fn parse(literal: &'static str) -> Advice {
        let Some(quoted) = literal.strip_prefix(COMMAND_START) else {
            return Advice::parse_option(literal);
        };
        let words = quoted.split('`').next().unwrap_or_default();
        let span = 0..literal.len().min(COMMAND_START.len() + words.len() + "`".len());
        match words.split_once(' ') {
            Some((command, option)) => {
                Advice { command: Some(command), span, ..Advice::parse_option(option) }
            }
            None => Advice { command: Some(words), option: None, value: None, span },
        }
    }

    fn parse_option(literal: &'static str) -> Advice {
        let word = literal.split([' ', ';', ')']).next().unwrap_or_default().trim_end_matches(',');
        let name = word.trim_start_matches('-');
        let (option, value) = match name.split_once('=') {
            Some((option, value)) => (option, Some(value)),
            None => (name, None),
        };
        Advice { command: None, option: Some(option), value, span: 0..word.len() }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// "1 object" or "2 objects".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    if count == 1 { format!("1 {noun}") } else { format!("{count} {noun}s") }
}

/// The start of a text that may be too long for a message.
pub(crate) fn excerpt(text: &str) -> String {
    const MAX_CHARACTERS: usize = 60;
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_give_advice_and_data_does_not() {
        let message = message!("the id {:?} is taken; ", "--force")
            .then("give --missing=point, --lonlat=a,b or --id; or run `hazedb export --salvage`.");
        assert_eq!(
            message.to_string(),
            "the id \"--force\" is taken; give --missing point, --lonlat a,b or --id; \
             or run `hazedb export --salvage`."
        );
        let spelling = |advice: &Advice| {
            let parts = [advice.command, advice.option, advice.value];
            format!("<{}>", parts.map(Option::unwrap_or_default).join("|"))
        };
        assert_eq!(
            message.spell(spelling),
            "the id \"--force\" is taken; give <|missing|point>, <|lonlat|a,b> or <|id|>; \
             or run <export|salvage|>."
        );
    }
}
