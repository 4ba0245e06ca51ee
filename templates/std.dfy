// What basilisk knows of Dafny's standard library, whose sources are not on disk.
//
// Dafny never reads this file: it verifies against the real library. A test has it prove that each
// definition here agrees with the real one.

module Std.Wrappers {
  datatype Option<T> = None | Some(value: T) {
    predicate IsFailure() { None? }
    function PropagateFailure<U>(): Option<U> requires None? { None }
    function Extract(): T requires Some? { value }
    function GetOr(default: T): T { if Some? then value else default }
    function ToResult<E>(error: E): Result<T, E> { if Some? then Success(value) else Failure(error) }
    function ToOutcome<E>(error: E): Outcome<E> { if Some? then Pass else Fail(error) }
  }

  datatype Result<R, E> = Success(value: R) | Failure(error: E) {
    predicate IsFailure() { Failure? }
    function PropagateFailure<U>(): Result<U, E> requires Failure? { Failure(error) }
    function Extract(): R requires Success? { value }
    function GetOr(default: R): R { if Success? then value else default }
    function ToOption(): Option<R> { if Success? then Some(value) else None }
    function ToOutcome(): Outcome<E> { if Success? then Pass else Fail(error) }
    function MapFailure<F>(change: E -> F): Result<R, F> { if Success? then Success(value) else Failure(change(error)) }
  }

  datatype Outcome<E> = Pass | Fail(error: E) {
    predicate IsFailure() { Fail? }
    function PropagateFailure(): Outcome<E> requires Fail? { this }
    function ToOption<R>(r: R): Option<R> { if Pass? then Some(r) else None }
    function ToResult<R>(r: R): Result<R, E> { if Pass? then Success(r) else Failure(error) }
    static function Need(condition: bool, error: E): Outcome<E> { if condition then Pass else Fail(error) }
  }

  datatype OutcomeResult<E> = Pass' | Fail'(error: E) {
    predicate IsFailure() { Fail'? }
    function PropagateFailure<U>(): Result<U, E> requires Fail'? { Failure(error) }
  }

  function Need<E>(condition: bool, error: E): OutcomeResult<E> { if condition then Pass' else Fail'(error) }
}

module Std.Math {
  function Min(a: int, b: int): int { if b < a then b else a }
  function Max(a: int, b: int): int { if b > a then b else a }
  function Min3(a: int, b: int, c: int): int { Min(Min(a, b), c) }
  function Max3(a: int, b: int, c: int): int { Max(Max(a, b), c) }
  function Abs(a: int): int { Max(a, -a) }
}

module Std.Arithmetic.Power {
  function Pow(b: int, e: nat): int decreases e { if e > 0 then b * Pow(b, e - 1) else 1 }
}

module Std.BoundedInts {
  const TWO_TO_THE_7: int := 128
  const TWO_TO_THE_8: int := 256
  const TWO_TO_THE_15: int := 128 * 256
  const TWO_TO_THE_16: int := 256 * 256
  const TWO_TO_THE_31: int := TWO_TO_THE_15 * TWO_TO_THE_16
  const TWO_TO_THE_32: int := TWO_TO_THE_16 * TWO_TO_THE_16
  const TWO_TO_THE_63: int := TWO_TO_THE_31 * TWO_TO_THE_32
  const TWO_TO_THE_64: int := TWO_TO_THE_32 * TWO_TO_THE_32
  const TWO_TO_THE_128: int := TWO_TO_THE_64 * TWO_TO_THE_64

  newtype uint8 = n: int | 0 <= n < TWO_TO_THE_8
  newtype uint16 = n: int | 0 <= n < TWO_TO_THE_16
  newtype uint32 = n: int | 0 <= n < TWO_TO_THE_32
  newtype uint64 = n: int | 0 <= n < TWO_TO_THE_64
  newtype uint128 = n: int | 0 <= n < TWO_TO_THE_128
  newtype int8 = n: int | -TWO_TO_THE_7 <= n < TWO_TO_THE_7
  newtype int16 = n: int | -TWO_TO_THE_15 <= n < TWO_TO_THE_15
  newtype int32 = n: int | -TWO_TO_THE_31 <= n < TWO_TO_THE_31
  newtype int64 = n: int | -TWO_TO_THE_63 <= n < TWO_TO_THE_63
  newtype nat8 = n: int | 0 <= n < TWO_TO_THE_7
  newtype nat16 = n: int | 0 <= n < TWO_TO_THE_15
  newtype nat32 = n: int | 0 <= n < TWO_TO_THE_31
  newtype nat64 = n: int | 0 <= n < TWO_TO_THE_63
  type byte = uint8
  type bytes = seq<uint8>

  const UINT8_MAX: uint8 := (TWO_TO_THE_8 - 1) as uint8
  const UINT16_MAX: uint16 := (TWO_TO_THE_16 - 1) as uint16
  const UINT32_MAX: uint32 := (TWO_TO_THE_32 - 1) as uint32
  const UINT64_MAX: uint64 := (TWO_TO_THE_64 - 1) as uint64
  const INT8_MIN: int8 := (-TWO_TO_THE_7) as int8
  const INT8_MAX: int8 := (TWO_TO_THE_7 - 1) as int8
  const INT16_MIN: int16 := (-TWO_TO_THE_15) as int16
  const INT16_MAX: int16 := (TWO_TO_THE_15 - 1) as int16
  const INT32_MIN: int32 := (-TWO_TO_THE_31) as int32
  const INT32_MAX: int32 := (TWO_TO_THE_31 - 1) as int32
  const INT64_MIN: int64 := (-TWO_TO_THE_63) as int64
  const INT64_MAX: int64 := (TWO_TO_THE_63 - 1) as int64
  const NAT8_MAX: nat8 := (TWO_TO_THE_7 - 1) as nat8
  const NAT16_MAX: nat16 := (TWO_TO_THE_15 - 1) as nat16
  const NAT32_MAX: nat32 := (TWO_TO_THE_31 - 1) as nat32
  const NAT64_MAX: nat64 := (TWO_TO_THE_63 - 1) as nat64
}

module Std.Relations {
  ghost predicate Reflexive<T(!new)>(r: (T, T) -> bool) { forall a: T :: r(a, a) }
  ghost predicate Irreflexive<T(!new)>(r: (T, T) -> bool) { forall a: T :: !r(a, a) }
  ghost predicate Symmetric<T(!new)>(r: (T, T) -> bool) { forall a: T, b: T :: r(a, b) == r(b, a) }
  ghost predicate AntiSymmetric<T(!new)>(r: (T, T) -> bool) {
    forall a: T, b: T | a != b :: !(r(a, b) && r(b, a))
  }
  ghost predicate Asymmetric<T(!new)>(r: (T, T) -> bool) { forall a: T, b: T :: !(r(a, b) && r(b, a)) }
  ghost predicate Connected<T(!new)>(r: (T, T) -> bool) {
    forall a: T, b: T | a != b :: r(a, b) || r(b, a)
  }
  ghost predicate StronglyConnected<T(!new)>(r: (T, T) -> bool) {
    forall a: T, b: T :: r(a, b) || r(b, a)
  }
  ghost predicate Transitive<T(!new)>(r: (T, T) -> bool) {
    forall a: T, b: T, c: T | r(a, b) && r(b, c) :: r(a, c)
  }
  ghost predicate PreOrdering<T(!new)>(r: (T, T) -> bool) { Transitive(r) && Reflexive(r) }
  ghost predicate PartialOrdering<T(!new)>(r: (T, T) -> bool) { PreOrdering(r) && AntiSymmetric(r) }
  ghost predicate TotalOrdering<T(!new)>(r: (T, T) -> bool) {
    PartialOrdering(r) && StronglyConnected(r)
  }
  ghost predicate StrictTotalOrdering<T(!new)>(r: (T, T) -> bool) {
    Transitive(r) && Irreflexive(r) && AntiSymmetric(r) && Connected(r)
  }
  ghost predicate EquivalenceRelation<T(!new)>(r: (T, T) -> bool) { PreOrdering(r) && Symmetric(r) }
  ghost predicate IsLeast<T>(r: (T, T) -> bool, a: T, xs: set<T>) { a in xs && forall b <- xs :: r(a, b) }
  ghost predicate IsGreatest<T>(r: (T, T) -> bool, a: T, xs: set<T>) { a in xs && forall b <- xs :: r(b, a) }
  ghost predicate IsMinimal<T>(r: (T, T) -> bool, a: T, xs: set<T>) {
    a in xs && forall b <- xs :: r(a, b) || !r(b, a)
  }
  ghost predicate IsMaximal<T>(r: (T, T) -> bool, a: T, xs: set<T>) {
    a in xs && forall b <- xs :: r(b, a) || !r(a, b)
  }
  ghost predicate SortedBy<T>(r: (T, T) -> bool, xs: seq<T>) {
    forall a, b | 0 <= a < b < |xs| :: r(xs[a], xs[b])
  }
}

module Std.Collections.Seq {
  import opened Wrappers
  import Math

  function First<T>(xs: seq<T>): T requires xs != [] { xs[0] }
  function Last<T>(xs: seq<T>): T requires xs != [] { xs[|xs| - 1] }
  function DropFirst<T>(xs: seq<T>): seq<T> requires xs != [] { xs[1..] }
  function DropLast<T>(xs: seq<T>): seq<T> requires xs != [] { xs[..|xs| - 1] }
  ghost predicate IsPrefix<T>(xs: seq<T>, ys: seq<T>) { xs <= ys }
  ghost predicate IsSuffix<T>(xs: seq<T>, ys: seq<T>) { |xs| <= |ys| && ys[|ys| - |xs|..] == xs }
  ghost function ToSet<T>(xs: seq<T>): set<T> { set x | x in xs }
  ghost predicate HasNoDuplicates<T>(xs: seq<T>) {
    forall a, b | 0 <= a < b < |xs| :: xs[a] != xs[b]
  }
  ghost function IndexOf<T>(xs: seq<T>, v: T): nat requires v in xs {
    if xs[0] == v then 0 else IndexOf(xs[1..], v) + 1
  }
  ghost function IndexOfOption<T>(xs: seq<T>, v: T): Option<nat> {
    if v in xs then Some(IndexOf(xs, v)) else None
  }
  ghost function IndexByOption<T>(xs: seq<T>, p: T -> bool): Option<nat> {
    if xs == [] then None else if p(xs[0]) then Some(0) else var at :- IndexByOption(xs[1..], p); Some(at + 1)
  }
  ghost function LastIndexOf<T>(xs: seq<T>, v: T): nat requires v in xs {
    if Last(xs) != v then LastIndexOf(DropLast(xs), v) else |xs| - 1
  }
  ghost function LastIndexOfOption<T>(xs: seq<T>, v: T): Option<nat> {
    if v in xs then Some(LastIndexOf(xs, v)) else None
  }
  ghost function RemoveValue<T>(xs: seq<T>, v: T): seq<T> { if v in xs then Remove(xs, IndexOf(xs, v)) else xs }
  ghost predicate All<T>(xs: seq<T>, p: T -> bool) { forall at | 0 <= at < |xs| :: p(xs[at]) }
  ghost predicate AllNot<T>(xs: seq<T>, p: T -> bool) { !exists at | 0 <= at < |xs| :: p(xs[at]) }
  function Remove<T>(xs: seq<T>, pos: nat): seq<T> requires pos < |xs| { xs[..pos] + xs[pos + 1..] }
  function Insert<T>(xs: seq<T>, a: T, pos: nat): seq<T> requires pos <= |xs| {
    xs[..pos] + [a] + xs[pos..]
  }
  function Reverse<T>(xs: seq<T>): seq<T> { seq(|xs|, at requires 0 <= at < |xs| => xs[|xs| - at - 1]) }
  function Repeat<T>(v: T, length: nat): seq<T> { seq(length, at => v) }
  function Zip<A, B>(xs: seq<A>, ys: seq<B>): seq<(A, B)> requires |xs| == |ys| {
    seq(|xs|, at requires 0 <= at < |xs| => (xs[at], ys[at]))
  }
  function Unzip<A, B>(xs: seq<(A, B)>): (seq<A>, seq<B>) {
    if xs == [] then ([], []) else var rest := Unzip(DropLast(xs)); (rest.0 + [Last(xs).0], rest.1 + [Last(xs).1])
  }
  function Max(xs: seq<int>): int requires xs != [] {
    if |xs| == 1 then xs[0] else Math.Max(Max(xs[1..]), xs[0])
  }
  function Min(xs: seq<int>): int requires xs != [] {
    if |xs| == 1 then xs[0] else Math.Min(Min(xs[1..]), xs[0])
  }
  function Flatten<T>(xs: seq<seq<T>>): seq<T> { if |xs| == 0 then [] else xs[0] + Flatten(xs[1..]) }
  function Join<T>(xs: seq<seq<T>>, between: seq<T>): seq<T> {
    if |xs| > 1 then xs[0] + between + Join(xs[1..], between) else if |xs| == 1 then xs[0] else []
  }
  function Map<T, R>(f: T -> R, xs: seq<T>): seq<R> { seq(|xs|, at requires 0 <= at < |xs| => f(xs[at])) }
  function Filter<T>(f: T -> bool, xs: seq<T>): seq<T> {
    if |xs| == 0 then [] else if f(xs[0]) then [xs[0]] + Filter(f, xs[1..]) else Filter(f, xs[1..])
  }
  function FoldLeft<A, T>(f: (A, T) -> A, init: A, xs: seq<T>): A decreases |xs| {
    if |xs| == 0 then init else FoldLeft(f, f(init, xs[0]), xs[1..])
  }
  function FoldRight<A, T>(f: (T, A) -> A, xs: seq<T>, init: A): A {
    if |xs| == 0 then init else f(xs[0], FoldRight(f, xs[1..], init))
  }
  function MergeSortBy<T(!new)>(r: (T, T) -> bool, xs: seq<T>): seq<T> {
    var half := |xs| / 2;
    if half == 0 then xs else MergeSortedWith(MergeSortBy(r, xs[..half]), MergeSortBy(r, xs[half..]), r)
  }
  function MergeSortedWith<T(!new)>(xs: seq<T>, ys: seq<T>, r: (T, T) -> bool): seq<T> {
    if xs == [] || ys == [] then xs + ys
    else if r(xs[0], ys[0]) then [xs[0]] + MergeSortedWith(xs[1..], ys, r)
    else [ys[0]] + MergeSortedWith(xs, ys[1..], r)
  }
}

module Std.Collections.Set {
  ghost function Map<X(!new), Y>(f: X -> Y, xs: set<X>): set<Y> { set x | x in xs :: f(x) }
  ghost function Filter<X(!new)>(f: X -> bool, xs: set<X>): set<X> { set x | x in xs && f(x) }
  ghost predicate IsSingleton<T>(xs: set<T>) { xs != {} && forall a <- xs, b <- xs :: a == b }
  ghost function ExtractFromSingleton<T>(xs: set<T>): T requires |xs| == 1 { var x :| x in xs; x }
  ghost function ExtractFromNonEmptySet<T>(xs: set<T>): T requires |xs| > 0 { var x :| x in xs; x }
  function SetRange(a: int, b: int): set<int> requires a <= b decreases b - a {
    if a < b then SetRange(a, b - 1) + {b - 1} else {}
  }
  function SetRangeZeroBound(n: int): set<int> requires 0 <= n { SetRange(0, n) }
}

module Std.Collections.Multiset {
  ghost function ExtractFromNonEmptyMultiset<T>(xs: multiset<T>): T requires |xs| > 0 { var x :| x in xs; x }
}

module Std.Collections.Map {
  import opened Wrappers

  function Get<X, Y>(m: map<X, Y>, x: X): Option<Y> { if x in m then Some(m[x]) else None }
  function RemoveKeys<X, Y>(m: map<X, Y>, xs: set<X>): map<X, Y> { m - xs }
  function Remove<X, Y>(m: map<X, Y>, x: X): map<X, Y> { m - {x} }
  function Restrict<X, Y>(m: map<X, Y>, xs: set<X>): map<X, Y> { m - (m.Keys - xs) }
  ghost predicate EqualOnKey<X, Y>(m: map<X, Y>, other: map<X, Y>, x: X) { Get(m, x) == Get(other, x) }
  ghost predicate Monotonic(m: map<int, int>) { forall a <- m.Keys, b <- m.Keys | a <= b :: m[a] <= m[b] }
  function Union<X, Y>(m: map<X, Y>, other: map<X, Y>): map<X, Y> { m + other }
  ghost predicate IsSubset<X, Y>(m: map<X, Y>, other: map<X, Y>) {
    forall x | x in m :: x in other && other[x] == m[x]
  }
  ghost predicate Injective<X, Y>(m: map<X, Y>) {
    forall a, b | a in m && b in m && m[a] == m[b] :: a == b
  }
  ghost predicate Total<X(!new), Y>(m: map<X, Y>) { forall x: X :: x in m }
}

module Std.Collections.Imap {
  import opened Wrappers

  function Get<X, Y>(m: imap<X, Y>, x: X): Option<Y> { if x in m then Some(m[x]) else None }
  ghost function RemoveKey<X, Y>(m: imap<X, Y>, x: X): imap<X, Y> { imap key | key != x && key in m :: m[key] }
  ghost function Restrict<X, Y>(m: imap<X, Y>, xs: iset<X>): imap<X, Y> { imap key | key in m && key in xs :: m[key] }
  ghost predicate Total<X(!new), Y>(m: imap<X, Y>) { forall x: X :: x in m }
}
