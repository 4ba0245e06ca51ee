//! Decoding, `#if` lines, paths and line numbers.

use super::{Sources, Span, decode, paths};
use std::path::Path;

#[test]
fn each_encoding_gives_the_same_text() {
    let text = "\u{feff}é\r\nb\rc";
    let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let utf32 = |order: fn(u32) -> [u8; 4]| text.chars().map(u32::from).flat_map(order).collect();
    let encodings: [Vec<u8>; 5] = [
        text.into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        utf32(u32::to_le_bytes),
        utf32(u32::to_be_bytes),
    ];
    for bytes in encodings {
        assert_eq!(decode(&bytes), "é\nb\nc", "{bytes:?}");
    }
    assert_eq!(decode(b"// caf\xe9"), "// caf\u{fffd}");
}

#[test]
fn lines_that_are_left_out_keep_their_offsets() {
    let text = "a\n#if X\nb\n#elsif !X\nc\n#if X\nd\n#endif\n#else\ne\n#endif\nf";
    let mut sources = Sources::default();
    let file = sources.add("test.dfy".as_ref(), text.into()).unwrap();
    let kept = &sources.file(file).text;
    assert_eq!(Vec::from_iter(kept.split_whitespace()), ["a", "c", "f"]);
    let last = Span::new(file, text.len() - 1, text.len());
    assert_eq!((sources.text(last), sources.line(last)), ("f", 12));
}

#[test]
fn a_misplaced_directive_is_an_error_at_its_line() {
    for (text, line) in [("a\n#endif", 2), ("#if X\n#else\n#else\n#endif", 3), ("\n#if X\na", 2)] {
        let mut sources = Sources::default();
        let error = sources.add("test.dfy".as_ref(), text.into()).unwrap_err();
        assert_eq!(sources.line(error.labels[0].0), line, "{text}");
    }
}

#[test]
fn paths_are_folded_without_the_file_system() {
    let path = Path::new;
    assert_eq!(paths::absolute(path("a/./missing/../b")), paths::absolute(path("a/b")));
    assert_eq!(paths::relative(path("a/b/c.dfy"), path("a/d")), "../b/c.dfy");
    assert_eq!(paths::relative(path("a"), path("a")), ".");
}
