//! Bytes to text, the way Dafny reads them.

/// Honours a byte-order mark and takes the rest as UTF-8. A byte that is not UTF-8, such as Latin-1
/// in a comment, becomes U+FFFD. Every kind of line end becomes `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => encoding_rs::UTF_8.decode(bytes).0.into_owned(),
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

fn utf32(bytes: &[u8], word: fn([u8; 4]) -> u32) -> String {
    let (words, _) = bytes.as_chunks();
    let character = |bytes: &[u8; 4]| char::from_u32(word(*bytes));
    words.iter().map(|bytes| character(bytes).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
