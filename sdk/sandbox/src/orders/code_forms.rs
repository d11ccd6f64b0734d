//! The documented forms of marking codes, which identify single units of goods. Chestny ZNAK is
//! Russia's product marking system, and the API calls its codes CIS.

/// Separates the parts of a Chestny ZNAK code.
const SEPARATOR: char = '\u{1d}';

/// A Chestny ZNAK code is `01`, a GTIN of 14 digits, `21` and a serial number. A tail may follow:
/// an optional part `240`, and then a part `91` or `93`.
pub(super) fn is_cis(code: &str) -> bool {
    let mut parts = code
        .strip_prefix(SEPARATOR)
        .unwrap_or(code)
        .split(SEPARATOR)
        .peekable();
    let is_head_valid = parts.next().and_then(serial_number).is_some_and(|serial| {
        matches!(serial.len(), 6..=8 | 13 | 20)
            && serial.bytes().all(|byte| byte.is_ascii_graphic())
    });
    let has_tail = parts.peek().is_some();
    parts.next_if(|part| value_of(part, "240").is_some_and(|value| value.len() <= 30));
    let is_signed = parts
        .next()
        .is_some_and(|part| value_of(part, "91").or(value_of(part, "93")).is_some());
    code.len() <= 256 && is_head_valid && (is_signed || !has_tail)
}

/// The code without its tail.
pub(super) fn short_cis(code: &str) -> &str {
    code.split(SEPARATOR)
        .find(|part| !part.is_empty())
        .unwrap_or(code)
}

pub(super) fn is_uin(code: &str) -> bool {
    code.len() == 16 && is_number(code)
}

/// A customs declaration has three numbers with slashes between them, and a batch number has four.
pub(super) fn has_numbers(code: &str, count: usize) -> bool {
    code.split('/').count() == count && code.split('/').all(is_number)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn serial_number(head: &str) -> Option<&str> {
    let (gtin, rest) = value_of(head, "01")?.split_at_checked(14)?;
    value_of(rest, "21").filter(|_| is_number(gtin))
}

/// What follows the identifier of a part. The identifier may be in parentheses.
fn value_of<'a>(part: &'a str, identifier: &str) -> Option<&'a str> {
    let value = match part.strip_prefix('(') {
        Some(rest) => rest.strip_prefix(identifier)?.strip_prefix(')')?,
        None => part.strip_prefix(identifier)?,
    };
    (!value.is_empty()).then_some(value)
}
