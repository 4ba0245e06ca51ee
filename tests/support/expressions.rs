//! Closed expressions and their values. The evaluator's tests and Dafny both go through them.

pub const DECLARATIONS: &str = "
  datatype Maybe<T> = Nothing | Just(value: T) {
    function Or(other: T): T { if Just? then value else other }
  }
  datatype Point = Point(x: int, y: int) {
    const sum: int := x + y
    static function Origin(): Point { Point(0, 0) }
    function Shifted(by_: int := 1): Point { this.(x := x + by_) }
  }
  datatype Colour = Red | Green | Blue
  datatype List = Nil | Cons(head: int, tail: List)
  datatype Shape = Circle(size: nat) | Box(corner: Point, size: nat) | Pair(int, bool)
  type Even = n: int | n % 2 == 0
  type Digit = n: nat | n < 10
  newtype Byte = n: int | 0 <= n < 256
  newtype Offset = n: int | -2 <= n <= 2
  const Limit: nat := 3
  function Factorial(n: nat): nat { if n == 0 then 1 else n * Factorial(n - 1) }
  function Sum(s: seq<int>): int { if s == [] then 0 else s[0] + Sum(s[1..]) }
  function Length(l: List): nat { match l case Nil => 0 case Cons(_, rest) => 1 + Length(rest) }
  predicate IsEven(n: nat) { n == 0 || IsOdd(n - 1) }
  predicate IsOdd(n: nat) { n != 0 && IsEven(n - 1) }
  function Twice(f: int -> int, n: int): int { f(f(n)) }
  function Double(n: int): int { 2 * n }
  function Same<T>(value: T): T { value }
  datatype Packet = Packet(seqno: bv8)
  const Top: bv8 := 255
  const Later := Latest + 1
  const Latest: bv8 := Top
  function Inc(b: bv8): bv8 { b + 1 }
  function Wraps(b: bv4 := 15): bool { b + 1 < b }
  function Empty<T>(): seq<T> { [] }
  predicate Small(n: nat) { n < 2 }
  predicate Drift(d: int) { -1 <= d <= 0 }
  ghost predicate Full<T(!new)>(s: set<T>) { forall t: T :: t in s }
  ghost predicate Some2(p: int -> bool) { exists n | n in {1, 2} :: p(n) }
  opaque function Hidden(n: int): int { n + 1 }
";

/// A topic, then expressions with their values as `explore` shows them.
pub const TOPICS: &[(&str, &[(&str, &str)])] = &[
    (
        "integers",
        &[
            ("2 + 3 * 4 - 20", "-6"),
            ("[7 / 2, -7 / 2, 7 / -2, -7 / -2]", "[3, -4, -3, 4]"),
            ("[7 % 2, -7 % 2, 7 % -2, -7 % -2]", "[1, 1, 1, 1]"),
            ("0x10 + 1_000", "1016"),
            ("1 < Limit <= 3 != 4", "true"),
        ],
    ),
    (
        "big_integers",
        &[
            ("9223372036854775807 + 1", "9223372036854775808"),
            ("-9223372036854775807 - 2", "-9223372036854775809"),
            ("4294967296 * 4294967296", "18446744073709551616"),
            ("(-9223372036854775807 - 1) / -1", "9223372036854775808"),
            ("-18446744073709551617 % 10", "3"),
            ("18446744073709551616 - 18446744073709551615 in {1}", "true"),
        ],
    ),
    (
        "logic",
        &[
            ("Limit < 3 && [1][Limit] == 1", "false"),
            ("Limit == 3 || 1 / (Limit - 3) == 1", "true"),
            ("Limit > 5 ==> Limit > 6 ==> false", "true"),
            ("Limit > 5 <== Limit > 2", "false"),
            ("Limit > 5 <==> Limit > 6", "true"),
            ("var a, b := Limit, 4; if a < b then b - a else 0", "1"),
        ],
    ),
    (
        "datatypes",
        &[
            ("Point(y := 1, x := 2).(y := 5)", "Point(2, 5)"),
            ("Point.Origin().Shifted().Shifted(4).sum", "5"),
            ("[Just(1).Or(2), Nothing.Or(2)]", "[1, 2]"),
            ("[Circle(1), Box(Point(0, 0), 2)][1].size", "2"),
            ("Same(Box(Point(0, 0), 2)).(size := 3)", "Box(Point(0, 0), 3)"),
            ("match [Pair(4, true)][0] case Pair(n, true) => n case _ => 0", "4"),
            ("match [Just(Blue)][0] case Just(Red) | Nothing => 1 case Just(_) => 2", "2"),
            ("var (a, Point(_, b)) := [(1, Point(2, 3))][0]; (b, a)", "(3, 1)"),
        ],
    ),
    (
        "sets",
        &[
            ("{3, 1} + {2, 1}", "{1, 2, 3}"),
            ("{1, 2, 3} * {2, 3, 4} - {3}", "{2}"),
            ("|{1, 1, 2}|", "2"),
            (
                "[{1} < {1, 2}, {1} < {1}, {1} <= {1}, {1, 3} <= {1, 2}]",
                "[true, false, true, false]",
            ),
            ("[{1} !! {2}, {1} !! {2} !! {1}]", "[true, false]"),
            ("{2, 1} in {{1, 2}}", "true"),
        ],
    ),
    (
        "multisets",
        &[
            ("multiset{1, 2} + multiset{1}", "multiset{1, 1, 2}"),
            ("multiset{1, 1, 2} - multiset{1, 3}", "multiset{1, 2}"),
            ("multiset{1, 1, 2} * multiset{1, 1, 1}", "multiset{1, 1}"),
            ("multiset([2, 1, 2])[2]", "2"),
            ("|multiset({1, 2})[1 := 3]|", "4"),
            ("multiset{1, 1} <= multiset{1, 2}", "false"),
        ],
    ),
    (
        "sequences",
        &[
            ("([1, 2] + [3])[1 := 7]", "[1, 7, 3]"),
            ("var s := [1, 2, 3]; [s[1..], s[..1], s[1..2], s[3..]]", "[[2, 3], [1], [2], []]"),
            ("[[1] < [1, 2], [2] <= [1, 2], 2 in [1, 2]]", "[true, false, true]"),
            ("seq(3, i => i + i)", "[0, 2, 4]"),
            (r#""ab" + "c\n""#, r#""abc\n""#),
            (r#"("ab"[1], 'a' < 'b', 'a' as int, 98 as char)"#, "('b', true, 97, 'b')"),
            (r#"['\0', '\U{7f}', '\'', @"\"[0]]"#, r#""\0\U{7f}'\\""#),
            ("'c' - 'a' + 'A'", "'C'"),
        ],
    ),
    (
        "maps",
        &[
            ("map[1 := 2, 1 := 3][1]", "3"),
            ("map[2 := 0][1 := 5]", "map[1 := 5, 2 := 0]"),
            ("map[1 := 1, 2 := 2] + map[2 := 3] - {1}", "map[2 := 3]"),
            ("var m := map[1 := 5, 2 := 5]; (m.Keys, m.Values, |m|)", "({1, 2}, {5}, 2)"),
            ("(1, true) in map[1 := true].Items", "true"),
            ("5 !in map[1 := 5]", "true"),
        ],
    ),
    (
        "comprehensions",
        &[
            ("set n | 0 <= n < 5 && IsEven(n)", "{0, 2, 4}"),
            ("|set i | 0 <= i < 3 && [true, false, true][i]|", "2"),
            ("|[(set n | n in {1, 2}), {3}] + []|", "2"),
            ("set n <- [1, 2, 3] :: n / 2", "{0, 1}"),
            ("set a, b | a in {1, 2} && b in {1, 2} && a < b :: (a, b)", "{(1, 2)}"),
            ("set colour: Colour | colour != Green", "{Red, Blue}"),
            ("map n | n in {1, 2} :: n + 1", "map[1 := 2, 2 := 3]"),
            ("map n | n in {1, 2} :: Just(n) := n", "map[Just(1) := 1, Just(2) := 2]"),
            ("var n :| n in {4, 5} && n > 4; n", "5"),
        ],
    ),
    (
        "quantifiers",
        &[
            ("forall i | 0 <= i < 3 :: [1, 2, 3][i] > i", "true"),
            ("forall i, j :: 0 <= i < j < 3 ==> [1, 3, 2][i] < [1, 3, 2][j]", "false"),
            (
                "forall i, j, k | 0 <= i < j < k < Limit :: [1, 2, 3][i] < [1, 2, 3][j] < [1, 2, 3][k]",
                "true",
            ),
            ("exists n: nat :: n < Limit && Double(n) == 4", "true"),
            ("exists n: nat :: n < Limit && Double(n) == 6", "false"),
            ("exists n | -2 <= n < 0 :: Double(n) == -4", "true"),
            ("exists n :: n < 0 && Same(n) == Limit - 4", "true"),
            ("forall a <- {1, 2} :: exists b <- Same({2, 3}) :: a < b", "true"),
            ("forall b: bool :: Same(b) || !b", "true"),
            ("exists s: set<int> :: s <= {1, 2, 3} && |s| == 2 && 1 !in s", "true"),
            ("forall n: int :: Double(n) < 2", "false"),
        ],
    ),
    (
        "recursion",
        &[
            ("Factorial(5)", "120"),
            ("Sum([1, 2, 3])", "6"),
            ("Length(Cons(1, Cons(2, Nil)))", "2"),
            ("IsOdd(3)", "true"),
        ],
    ),
    (
        "functions",
        &[
            ("Twice(Double, 3)", "12"),
            ("var k := Limit; Twice(n => n + k, 1)", "7"),
            ("Hidden(1)", "2"),
        ],
    ),
    (
        "bit_vectors",
        &[
            ("var n: bv8 := 255; n + 1 == 0", "true"),
            ("var n := 255; n + 1 == Inc(Top)", "true"),
            ("[Inc(255), Top * 2, 0 - Top, -Top, !Top, Later]", "[0, 254, 1, 1, 0, 0]"),
            ("[Top / 2, Top % 7, Top & 12, Top ^ 1, 1 | Inc(1)]", "[127, 3, 12, 254, 3]"),
            ("[Top << 4, Top >> 7, Top << 8, 1 << 1 + 1]", "[240, 1, 0, 4]"),
            ("Packet(255).seqno + 1 < 1", "true"),
            ("Just(255).Or(Top) + 2", "1"),
            ("Same<bv8>(255) + 1", "0"),
            ("Maybe<bv4>.Just(15).value + 1", "0"),
            ("Wraps()", "true"),
            ("(Top as int + 1, Top as bv16 + 1, 'a' as int as bv8)", "(256, 256, 97)"),
            ("match Inc(Top) - 1 case Top => 1 case _ => 2", "1"),
            ("(0xffff_ffff_ffff_ffff_ffff as bv80) + 2", "1"),
            ("exists b :: Inc(b) < b && b == Top", "true"),
        ],
    ),
    (
        "inferred_types",
        &[
            ("exists d :: Limit + d == 2 && Drift(d)", "true"),
            ("exists d :: d < Limit && Drift(d) && d != 0", "true"),
            ("var n: int := 1; match Just(n) case Just(m) => m - 2 case Nothing => 0", "-1"),
            ("Empty() + [Top + 1]", "[0]"),
        ],
    ),
    (
        "subset_types",
        &[
            ("set n: Even | -3 <= n < 3 && Same(n) == n", "{-2, 0, 2}"),
            ("forall n: Digit :: Double(n) < 20", "true"),
            ("exists n: Digit :: Double(n) == 18", "true"),
            ("exists n: Even :: Same(n) == 3", "false"),
            ("(200 as Byte + 55) as int + 1", "256"),
            ("exists n: Offset :: Double(n as int) == -4", "true"),
            ("forall n: Byte :: Same(n) < 255", "false"),
        ],
    ),
];
