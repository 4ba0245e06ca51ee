//! Reads and writes character and string literals, with their escapes.

/// The characters of a literal with its quotes. `None` for an escape that is no character.
pub fn read(literal: &str) -> Option<Vec<char>> {
    if let Some(verbatim) = literal.strip_prefix('@') {
        return Some(verbatim[1..verbatim.len() - 1].replace("\"\"", "\"").chars().collect());
    }
    let (mut rest, mut characters) = (literal[1..literal.len() - 1].chars(), Vec::new());
    let coded = |digits: String| char::from_u32(u32::from_str_radix(&digits, 16).ok()?);
    while let Some(character) = rest.next() {
        characters.push(match if character == '\\' { rest.next() } else { None } {
            None => character,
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
    Some(characters)
}

pub fn write(characters: impl IntoIterator<Item = char>, quote: char) -> String {
    let escaped = |character: char| match character {
        '\n' | '\r' | '\t' | '\0' | '\\' => character.escape_debug().to_string(),
        _ if character == quote => format!("\\{quote}"),
        _ if character.is_control() => format!("\\U{{{:x}}}", character as u32),
        _ => character.into(),
    };
    format!("{quote}{}{quote}", characters.into_iter().map(escaped).collect::<String>())
}
