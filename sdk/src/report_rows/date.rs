//! Rewrites a date or a time as ISO 8601 text, which `jiff` then validates and parses.

/// A buffer with room for a date, a time with nanoseconds, and an offset.
pub(super) struct Iso {
    bytes: [u8; 48],
    length: usize,
}

impl Iso {
    const EMPTY: Self = Self {
        bytes: [0; 48],
        length: 0,
    };

    /// Reads `31.12.2026`, `31-12-2026` or `2026-12-31`, each with or without a time.
    ///
    /// It refuses `01.02.26` and `01/02/2026`, because the order of their parts is ambiguous.
    pub fn date(text: &str) -> Option<Self> {
        let (first, rest) = split_digits(text.as_bytes());
        let (separator @ (b'.' | b'-' | b'/'), rest) = rest.split_first()? else {
            return None;
        };
        let (month, rest) = split_digits(rest);
        let (last, rest) = split_digits(rest.strip_prefix(&[*separator])?);
        let (year, day) = match (first.len(), last.len()) {
            (4, _) => (first, last),
            (_, 4) if *separator != b'/' => (last, first),
            _ => return None,
        };
        let mut iso = Self::EMPTY;
        iso.push(year)?;
        for part in [month, day] {
            iso.push(b"-")?;
            iso.push_two_digits(part)?;
        }
        if let [b' ' | b'T', time @ ..] | [0xc2, 0xa0, time @ ..] = rest {
            iso.push(b"T")?;
            iso.push_time(time.trim_ascii_start())?;
        } else if !rest.is_empty() {
            return None;
        }
        Some(iso)
    }

    pub fn time(text: &str) -> Option<Self> {
        let mut iso = Self::EMPTY;
        iso.push_time(text.as_bytes())?;
        Some(iso)
    }

    pub fn as_str(&self) -> Option<&str> {
        core::str::from_utf8(&self.bytes[..self.length]).ok()
    }

    /// Appends a time. A spreadsheet drops the hour's leading zero, so this adds the zero back.
    fn push_time(&mut self, time: &[u8]) -> Option<()> {
        let (hour, rest @ [b':', ..]) = split_digits(time) else {
            return None;
        };
        self.push_two_digits(hour)?;
        self.push(rest)
    }

    fn push_two_digits(&mut self, digits: &[u8]) -> Option<()> {
        match *digits {
            [ones] => self.push(&[b'0', ones]),
            [tens, ones] => self.push(&[tens, ones]),
            _ => None,
        }
    }

    fn push(&mut self, bytes: &[u8]) -> Option<()> {
        let end = self.length + bytes.len();
        self.bytes.get_mut(self.length..end)?.copy_from_slice(bytes);
        self.length = end;
        Some(())
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}
