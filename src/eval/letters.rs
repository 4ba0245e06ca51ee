//! The text between Dafny's quotes, read and written.

/// The characters of a literal with its quotes. `None` for an escape that is no character.
pub fn read(literal: &str) -> Option<Vec<char>> {
    if let Some(verbatim) = literal.strip_prefix('@') {
        return Some(verbatim[1..verbatim.len() - 1].replace("\"\"", "\"").chars().collect());
    }
    let (mut rest, mut letters) = (literal[1..literal.len() - 1].chars(), Vec::new());
    let coded = |digits: String| char::from_u32(u32::from_str_radix(&digits, 16).ok()?);
    while let Some(letter) = rest.next() {
        letters.push(match if letter == '\\' { rest.next() } else { None } {
            None => letter,
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('0') => '\0',
            Some('u') => coded(rest.by_ref().take(4).collect())?,
            Some('U') => {
                let code = rest.by_ref().take_while(|digit| *digit != '}');
                coded(code.filter(char::is_ascii_hexdigit).collect())?
            }
            Some(itself) => itself,
        });
    }
    Some(letters)
}

pub fn write(letters: impl IntoIterator<Item = char>, quote: char) -> String {
    let escaped = |letter: char| match letter {
        '\n' | '\r' | '\t' | '\0' | '\\' => letter.escape_debug().to_string(),
        _ if letter == quote => format!("\\{quote}"),
        _ if letter.is_control() => format!("\\U{{{:x}}}", letter as u32),
        _ => letter.into(),
    };
    format!("{quote}{}{quote}", letters.into_iter().map(escaped).collect::<String>())
}
