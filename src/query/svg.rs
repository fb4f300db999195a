//! What the queries' pictures share.

/// Text as XML. That cannot hold control characters, even escaped.
pub(super) fn escaped(text: &str) -> String {
    let is_barred = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(is_barred, "\u{fffd}")
}
