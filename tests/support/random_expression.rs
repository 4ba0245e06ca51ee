//! Random closed Dafny expressions that are well typed and, nearly always, well defined.

use fastrand::Rng;

pub const DECLARATIONS: &str = "
  datatype Maybe<T> = Nothing | Just(value: T) {
    function Or(other: T): T { if Just? then value else other }
  }
  datatype Frame = Data(seqno: bv8, size: int := 2) | Ack(size: int, seqno: bv8)
  type Even = n: int | n % 2 == 0
  newtype Tiny = n: int | -2 <= n <= 3
  const Three: nat := 3
  const Top: bv8 := 255
  const Naturals: set<nat> := {0, 2}
  function Same<T>(value: T): T { value }
  function Inc(b: bv8): bv8 { b + 1 }
  function Twice(f: int -> int, n: int): int { f(f(n)) }
  predicate Small(n: nat) { n < 2 }
  predicate Large(n: int) { n > 1 }
  predicate Zero(n: Even) { n == 0 }
  predicate Seen<T>(value: T) { true }
";

/// The types, by the letter that stands for them in a form: name, simple forms, nested forms.
///
/// In a form, `$i` is any expression of the type `i`, and `@i` is one whose type does not depend on its
/// context. `#` is a fresh name, and `?` is a formula about the latest such name.
const GRAMMAR: &[(char, &str, &[&str], &[&str])] = &[
    (
        'i',
        "int",
        &["0", "1", "2", "-1", "7", "-7", "Three", "0x7fff_ffff_ffff_ffff"],
        &[
            "$i + $i",
            "$i - $i",
            "-3 * $i",
            "$i / -2",
            "$i % 3",
            "-$i",
            "@c as int",
            "|@q|",
            "($q + [$i])[0]",
            "@m[1 := $i][1]",
            "@u[1]",
            "@f.size",
            "@t as int",
            "Top as int + 1",
            "Twice(# => # - 2, $i)",
            "var #: nat := Three; # - 4",
            "var # :| Seen(#) && # == Three - 4; #",
            "match @w case 0 => $i case 255 => 5 case _ => $i",
            "match @o case Nothing => $i case Just(3) => 0 case Just(#) => # + 1",
            "match @f case Data(_, #) => # case Ack(#, _) => -#",
        ],
    ),
    (
        'w',
        "bv8",
        &["0", "1", "3", "128", "254", "255", "Top"],
        &[
            "$w + $w",
            "$w - $w",
            "$w * $w",
            "$w / 3",
            "$w % 7",
            "$w & $w",
            "$w | $w",
            "$w ^ $w",
            "@w << 3",
            "@w >> 2",
            "-@w",
            "!@w",
            "Inc($w)",
            "@f.seqno + 1",
            "@n as bv8 + $w",
            "var # := 200; # + # + Top",
            "Same<bv8>(255) + $w",
        ],
    ),
    ('n', "bv3", &["0", "1", "5", "7"], &["$n + $n", "$n - $n", "$n * $n", "!@n", "@n << 1"]),
    ('t', "Tiny", &["-2", "0", "3"], &["@t / 2", "1 - @t", "($i % 3) as Tiny"]),
    (
        'c',
        "char",
        &["'a'", "'z'", r"'\n'", r"'\U{1F600}'"],
        &["(98 + $i % 3) as char", r#""ab"[1]"#],
    ),
    (
        'b',
        "bool",
        &["true", "false"],
        &[
            "!$b",
            "$b && $b",
            "$b || $b",
            "$b ==> $b",
            "$b <==> $b",
            "$i < $i",
            "$i <= $i < $i",
            "$i == $i",
            "@w < $w",
            "@w + 1 > Top",
            "@n == $n",
            "$c < $c",
            "$i in @s",
            "$i in @q",
            "$i !in @m",
            "$i in @u",
            "@o == $o",
            "@f == $f",
            "@f.Ack?",
            "var #: bv8 := 255; # + 1 == 0",
            "exists # {:trigger Seen(#)} :: Seen(#) && -2 <= # <= 3 && ?",
            "exists # {:trigger Seen(#)} :: Seen(#) && -2 <= # < 0 && ?",
            "forall # {:trigger Seen(#)} | Seen(#) && -2 <= # <= 3 :: ?",
            "forall # {:trigger Seen(#)} | Seen(#) && -2 <= # < 2 && ? :: 0 <= #",
            "exists # {:trigger Seen(#)} :: Seen(#) && # > 5 && # + @n == $n",
            "exists # {:trigger Seen(#)} :: Seen(#) && # > 2 && # != @t",
            "-1 in set # {:trigger Seen(#)} | Seen(#) && -2 <= # <= 3 && ?",
        ],
    ),
    (
        's',
        "set<int>",
        &["{}", "{1}", "{-1, 2}"],
        &["{$i, $i}", "$s + $s", "$s - $s", "$s * $s", "@m.Keys", "set # | # in @s && # < 2"],
    ),
    (
        'u',
        "multiset<int>",
        &["multiset{}", "multiset{1, 1}"],
        &["multiset{$i, 1}", "$u + $u", "$u - $u"],
    ),
    (
        'q',
        "seq<int>",
        &["[]", "[1, 2]"],
        &["[$i]", "$q + $q", "([$i] + $q)[1..]", "seq(2, # => # - 1)"],
    ),
    (
        'm',
        "map<int, int>",
        &["map[]", "map[1 := 2]"],
        &["map[1 := $i, 1 := $i]", "@m[$i := $i]", "$m + $m", "@m - {1}"],
    ),
    ('o', "Maybe<int>", &["Nothing", "Just(3)"], &["Just($i)"]),
    (
        'f',
        "Frame",
        &["Data(255)", "Ack(1, 0)"],
        &["Data($w, $i)", "Ack(seqno := $w, size := $i)", "@f.(seqno := $w)"],
    ),
    ('p', "(bv8, int)", &["(255, 255)"], &["($w, $i)"]),
];

/// Forms of every type, in which `$$` is an expression of that same type.
const GENERIC: &[&str] =
    &["if $b then $$ else $$", "Same($$)", "Just($$).Or($$)", "($$, $b).0", "var # := $$; #"];

/// Formulas about an untyped variable. Each use pulls its type another way.
const USES: &[&str] = &[
    "Small(#)",
    "Large(#)",
    "Zero(#)",
    "# < 0",
    "# == -1",
    "# < Three",
    "# != Three",
    "Three + # == 2",
    "# in Naturals",
    "# !in Naturals",
    "!({#} <= Naturals)",
    "# % 2 == 1",
    "(# < 0 || Small(#))",
    "(# >= 0 && Small(#))",
    "(# % 2 == 1 || Zero(#))",
    "(? && ?)",
    "(? || ?)",
    "(? ==> ?)",
];

pub struct Expression {
    pub ty: &'static str,
    pub text: String,
}

pub fn expression(seed: u64) -> Expression {
    let mut generator = Generator { random: Rng::with_seed(seed), names: 0 };
    // Formulas hold the quantifiers, and so most of what can go wrong.
    let letter =
        generator.random.choice("bbbbbbbbiiiwwwwntcsuqmofp".chars().collect::<Vec<_>>()).unwrap();
    Expression { ty: rules(letter).1, text: generator.of_type(letter, 3) }
}

fn rules(
    letter: char,
) -> &'static (char, &'static str, &'static [&'static str], &'static [&'static str]) {
    GRAMMAR.iter().find(|rules| rules.0 == letter).unwrap()
}

struct Generator {
    random: Rng,
    names: usize,
}

impl Generator {
    fn of_type(&mut self, letter: char, depth: usize) -> String {
        let &(_, _, simple, nested) = rules(letter);
        let forms = match self.random.usize(..8) {
            _ if depth == 0 => simple,
            0 => GENERIC,
            1..4 if depth < 3 => simple,
            _ => nested,
        };
        let form = self.random.choice(forms).unwrap().replace("$$", &format!("${letter}"));
        self.names += 1;
        format!("({})", self.expand(&form, &format!("x{}", self.names), depth.saturating_sub(1)))
    }

    fn expand(&mut self, form: &str, name: &str, depth: usize) -> String {
        let (mut text, mut rest) = (String::new(), form.chars());
        while let Some(symbol) = rest.next() {
            text += &match symbol {
                '$' => self.of_type(rest.next().unwrap(), depth),
                '@' => {
                    let letter = rest.next().unwrap();
                    let value = self.of_type(letter, depth);
                    format!("(var typed: {} := {value}; typed)", rules(letter).1)
                }
                '#' => name.into(),
                // After a letter, it is the test for a variant.
                '?' if !text.ends_with(char::is_alphabetic) => {
                    let form = self.random.choice(USES).unwrap();
                    self.expand(form, name, depth)
                }
                _ => symbol.into(),
            };
        }
        text
    }
}
