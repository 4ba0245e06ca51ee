//! Files as people save them, the limits on input, and input that is plain garbage.

use crate::HOSTS;
use crate::support::random_host::Random;
use crate::support::{Sandbox, entries, generated_in, repository};

fn output_of(sandbox: &Sandbox, hosts: &str) -> Vec<String> {
    sandbox.run(&["gen", hosts, "--out", "out"]).exits(0);
    let body = |path| {
        std::fs::read_to_string(path).unwrap().lines().skip(2).collect::<Vec<_>>().join("\n")
    };
    generated_in(&sandbox.path("out")).into_iter().map(body).collect()
}

fn plain_output() -> Vec<String> {
    output_of(&Sandbox::with_hosts(HOSTS), "hosts.dfy")
}

#[test]
fn the_way_a_file_is_saved_makes_no_difference() {
    let accented = format!("// café\n{HOSTS}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{accented}").encode_utf16().flat_map(bytes).collect()
    };
    let ways: [(&str, Vec<u8>); 9] = [
        ("a byte-order mark", format!("\u{FEFF}{HOSTS}").into()),
        ("CRLF", HOSTS.replace('\n', "\r\n").into()),
        ("CR", accented.replace('\n', "\r").into()),
        ("UTF-16 LE", utf16(u16::to_le_bytes)),
        ("UTF-16 BE", utf16(u16::to_be_bytes)),
        ("Latin-1", [b"// caf\xE9\n/* \xFF\xE9*/", HOSTS.as_bytes()].concat()),
        ("tabs", HOSTS.replace("  ", "\t").into()),
        (
            "nested comments",
            HOSTS.replace("module Host", "/* a /* b */ } \" */ module Host // /*\n").into(),
        ),
        (
            "#if",
            format!(
                "#if DEBUG\nrubbish\n#elsif !DEBUG\n{HOSTS}\n#else\n  #if !X\n}}\n  #endif\n#endif"
            )
            .into(),
        ),
    ];
    let expected = plain_output();
    for (way, bytes) in ways {
        let sandbox = Sandbox::new();
        sandbox.write("hosts.dfy", bytes);
        assert!(output_of(&sandbox, "hosts.dfy") == expected, "{way}");
    }
}

#[test]
fn a_file_included_twice_or_in_a_cycle_is_read_once() {
    let (types, host) = HOSTS.split_at(HOSTS.find("module Host").unwrap());
    let sandbox = Sandbox::new();
    sandbox.write("a \"b\"/types.dfy", types);
    sandbox
        .write("c/more.dfy", "include \"../hosts.dfy\" include @\"../c/../a \"\"b\"\"/types.dfy\"");
    sandbox.write(
        "hosts.dfy",
        format!("include \"a \\\"b\\\"/types.dfy\"\ninclude \"./c/more.dfy\"\n{host}"),
    );
    assert_eq!(output_of(&sandbox, "hosts.dfy"), plain_output());
}

#[test]
fn a_file_name_stays_text_in_the_marker_and_the_include() {
    let name = "we\"ird \\ na\nme *.dfy";
    let sandbox = Sandbox::new();
    sandbox.write(name, HOSTS);
    assert_eq!(output_of(&sandbox, name), plain_output());
    assert!(
        sandbox
            .read("out/distributedSystem.dfy")
            .contains("\ninclude \"../we\\\"ird \\\\ na\\nme *.dfy\"\n")
    );
    assert!(sandbox.run(&["gen", name, "--out", "out"]).exits(0).stderr.contains("up to date"));
}

#[cfg(unix)]
#[test]
fn an_include_is_found_next_to_the_symlink_not_its_target() {
    let (types, host) = HOSTS.split_at(HOSTS.find("module Host").unwrap());
    let sandbox = Sandbox::new();
    sandbox.write("types.dfy", types);
    sandbox.write("elsewhere/real.dfy", format!("include \"types.dfy\"\n{host}"));
    std::os::unix::fs::symlink("elsewhere/real.dfy", sandbox.path("hosts.dfy")).unwrap();
    assert_eq!(output_of(&sandbox, "hosts.dfy"), plain_output());
}

#[test]
fn past_a_limit_the_input_is_refused() {
    let with_guard = |guard: String| HOSTS.replace("m.Ping?", &guard);
    let doubling: String = (1..40).map(|n| format!("var x{n} := x{0} + x{0}; ", n - 1)).collect();
    let helpers: String = (1..40)
        .map(|n| format!("function F{n}(x: int): int {{ F{0}(F{0}(x + x)) }}\n", n - 1))
        .collect();
    let inputs = [
        (format!("{HOSTS}//{}", " ".repeat(17 << 20)), "limit of 16 MiB"),
        (with_guard("(".repeat(100_000)), "nested deeper"),
        (with_guard("! ".repeat(100_000) + " true"), "nested deeper"),
        (with_guard("1 + ".repeat(100_000) + "1 == 0"), "nested deeper"),
        ("module A {".repeat(100_000), "nested deeper"),
        (format!("type T = {}int", "seq<".repeat(100_000)), "nested deeper"),
        (with_guard("(v'.pings > 1 || v'.pings < 1) && ".repeat(40) + "true"), "branches"),
        (with_guard(format!("var x0 := v.pings; {doubling} x39 > 0")), "parts"),
        (
            with_guard("F39(v.pings) > 0".into()).replace(
                "  datatype Step",
                &format!("function F0(x: int): int {{ x }}\n{helpers} datatype Step"),
            ),
            "parts",
        ),
    ];
    for (text, complaint) in inputs {
        let run = Sandbox::with_hosts(&text).run(&["gen", "hosts.dfy"]).exits(2);
        assert!(run.stderr.contains(complaint), "{complaint}: {:.500}", run.stderr);
    }
}

/// `FUZZ_ROUNDS` makes it a long run.
#[test]
fn mutated_input_gets_output_or_an_error_with_a_place() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let folders = entries(&repository("tests/styles"));
    let seeds: Vec<_> = folders
        .iter()
        .map(|folder| std::fs::read_to_string(folder.join("hosts.dfy")).unwrap())
        .collect();
    let is_boundary = |letter: char| !letter.is_alphanumeric() && letter != '\'';
    let mut accepted = 0;
    for round in 0..rounds {
        let mut random = Random(round);
        let seed = &seeds[random.below(seeds.len())];
        let mut pieces: Vec<&str> = seed
            .split_inclusive(is_boundary)
            .flat_map(|piece| {
                <[_; 2]>::from(piece.split_at(piece.find(is_boundary).unwrap_or(piece.len())))
            })
            .filter(|piece| !piece.is_empty())
            .collect();
        for _ in 0..=random.below(2) {
            let (at, other) = (random.below(pieces.len()), random.below(pieces.len()));
            let is_word = |piece: &&str| piece.starts_with(char::is_alphabetic);
            let word_from =
                |from: usize| pieces[from..].iter().position(is_word).map_or(0, |skip| from + skip);
            match (
                random.below(8),
                word_from(at),
                word_from((at + random.below(60)) % pieces.len()),
            ) {
                (0, ..) => drop(pieces.remove(at)),
                (1, ..) => pieces.insert(at, pieces[other]),
                (2, ..) => {
                    pieces[at] =
                        ["é", "\"", "'", "/*", "{:", "#if", "<", "|", "\0", "0x"][random.below(10)]
                }
                (_, word, nearby) => pieces[word] = pieces[nearby],
            }
        }
        let text = pieces.concat();
        let sandbox = Sandbox::with_hosts(&text);
        crate::support::copy_tree(
            &repository("tests/styles/scattered/parts"),
            &sandbox.path("parts"),
        );
        let run = sandbox.run(&["gen", "hosts.dfy"]);
        let is_explained = run.stderr.contains("--> ")
            && run.stderr.contains("help:")
            && !run.stderr.contains("panicked");
        assert!(
            run.code == Some(0) || run.code.is_some() && is_explained,
            "round {round}:\n{text}\n{}",
            run.stderr
        );
        accepted += u64::from(run.code == Some(0));
    }
    assert!(accepted > rounds / 20, "only {accepted} mutants reached the analyses");
}
