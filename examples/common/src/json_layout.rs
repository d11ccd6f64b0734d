//! Changes the white space of JSON text, and escapes the characters that are unsafe in a terminal.

use crate::output::{is_unsafe, push_escaped};

/// How JSON text is laid out. Only the space between its tokens changes.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    AsItIs,
    OneLine,
    Indented,
}

/// Formats one valid JSON value. It accepts the text in pieces, so a large value need not be
/// copied.
pub(crate) struct Formatter {
    layout: Layout,
    in_string: bool,
    after_backslash: bool,
    depth: usize,
    /// The last character outside a string, other than white space.
    previous: char,
}

impl Formatter {
    pub(crate) fn new(layout: Layout) -> Self {
        Self {
            layout,
            in_string: false,
            after_backslash: false,
            depth: 0,
            previous: ' ',
        }
    }

    /// Formats the next piece of the value, and appends it to `text`.
    pub(crate) fn push(&mut self, piece: &str, text: &mut String) {
        for character in piece.chars() {
            if self.in_string {
                self.in_string = self.after_backslash || character != '"';
                self.after_backslash = !self.after_backslash && character == '\\';
            } else if self.layout != Layout::AsItIs {
                if character.is_ascii_whitespace() {
                    continue;
                }
                if self.layout == Layout::Indented {
                    self.indent_before(character, text);
                }
                (self.in_string, self.previous) = (character == '"', character);
            }
            // In valid JSON, an ASCII control character can only be white space between tokens.
            if character > ' ' && is_unsafe(character) {
                push_escaped(character, text);
            } else {
                text.push(character);
            }
        }
    }

    fn indent_before(&mut self, character: char, text: &mut String) {
        let has_opened = matches!(self.previous, '{' | '[');
        let closes = matches!(character, '}' | ']');
        self.depth = self.depth + usize::from(has_opened) - usize::from(closes);
        if has_opened != closes || self.previous == ',' {
            text.push('\n');
            text.extend(std::iter::repeat_n("  ", self.depth));
        } else if self.previous == ':' {
            text.push(' ');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Formatter, Layout};

    /// Formats `json`, passing it to the formatter one character at a time.
    fn laid_out(json: &str, layout: Layout) -> String {
        let (mut formatter, mut text) = (Formatter::new(layout), String::new());
        for piece in json.split_inclusive(|_| true) {
            formatter.push(piece, &mut text);
        }
        text
    }

    #[test]
    fn a_layout_is_the_one_that_serde_json_gives() {
        let json = r#"{"a":[],"b":{},"c":[1,{"d":"x, [y]: \"{\\"},[null]],"e":"z:"}"#;
        let value: serde_json::Value = serde_json::from_str(json).unwrap();
        let pretty = serde_json::to_string_pretty(&value).unwrap();
        assert_eq!(laid_out(json, Layout::Indented), pretty);
        assert_eq!(laid_out(&pretty, Layout::OneLine), json);
        assert_eq!(laid_out(&pretty, Layout::AsItIs), pretty);
    }

    #[test]
    fn every_layout_escapes_what_could_reorder_a_line() {
        for layout in [Layout::AsItIs, Layout::OneLine, Layout::Indented] {
            assert_eq!(
                laid_out("\"я\u{202e}\u{9b}\"", layout),
                r#""я\u202e\u009b""#
            );
        }
    }
}
