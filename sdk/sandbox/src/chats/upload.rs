//! Reads the file in a `multipart/form-data` body.

/// The name and the size of the part called `file`.
pub(super) fn file_part(content_type: &str, body: &[u8]) -> Option<(String, usize)> {
    let delimiter = format!("\r\n--{}", parameter(content_type, "boundary")?);
    // The first delimiter has no line break before it.
    let body = [b"\r\n", body].concat();
    let (_, mut rest) = split_once(&body, delimiter.as_bytes())?;
    loop {
        let (part, after) = split_once(rest, delimiter.as_bytes())?;
        let (head, contents) = split_once(part, b"\r\n\r\n")?;
        let head = String::from_utf8_lossy(head);
        let disposition = head.lines().find(|line| {
            line.to_ascii_lowercase()
                .starts_with("content-disposition:")
        })?;
        if parameter(disposition, "name") == Some("file") {
            let name = parameter(disposition, "filename").unwrap_or("file");
            return Some((name.into(), contents.len()));
        }
        rest = after;
    }
}

/// The value of `; name=value` or `; name="value"` in a header.
fn parameter<'a>(header: &'a str, name: &str) -> Option<&'a str> {
    header.match_indices(';').find_map(|(at, _)| {
        let (key, value) = header[at + 1..].split_once('=')?;
        let value = match value.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => value.split(';').next().map(str::trim),
        };
        value.filter(|_| key.trim().eq_ignore_ascii_case(name))
    })
}

fn split_once<'a>(bytes: &'a [u8], separator: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = bytes
        .windows(separator.len())
        .position(|window| window == separator)?;
    Some((&bytes[..at], &bytes[at + separator.len()..]))
}
