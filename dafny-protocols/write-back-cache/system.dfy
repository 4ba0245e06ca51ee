// A write-back cache in front of a disk. Its users cannot tell it from a plain memory: it refines one.
module Memory {
  type Address(==, !new)
  type Word(==, !new)

  // What a user sees of a step. Both systems take it, and must agree on it.
  datatype Event = Load(address: Address, word: Word) | Store(address: Address, word: Word) | Quiet

  datatype Cells = Cells(words: map<Address, Word>)

  ghost predicate Init(m: Cells) {
    m.words == map[]
  }

  ghost predicate Next(m: Cells, m': Cells, event: Event) {
    match event
    case Load(address, word) => address in m.words && m.words[address] == word && m' == m
    case Store(address, word) => m' == Cells(m.words[address := word])
    case Quiet => m' == m
  }
}

module Cache {
  import opened Spec = Memory

  // A line is dirty if the disk does not have its word yet.
  datatype State = State(disk: map<Address, Word>, lines: map<Address, Word>, dirty: set<Address>)

  ghost predicate Init(s: State) {
    s == State(map[], map[], {})
  }

  ghost predicate Hit(s: State, s': State, address: Address, word: Word) {
    address in s.lines && s.lines[address] == word && s' == s
  }

  ghost predicate Write(s: State, s': State, address: Address, word: Word) {
    s' == s.(lines := s.lines[address := word], dirty := s.dirty + {address})
  }

  ghost predicate Fill(s: State, s': State, address: Address) {
    && address !in s.lines && address in s.disk
    && s' == s.(lines := s.lines[address := s.disk[address]])
  }

  ghost predicate Flush(s: State, s': State, address: Address) {
    && address in s.lines
    && s' == s.(disk := s.disk[address := s.lines[address]], dirty := s.dirty - {address})
  }

  ghost predicate Evict(s: State, s': State, address: Address) {
    address !in s.dirty && s' == s.(lines := s.lines - {address})
  }

  ghost predicate Tidy(s: State, s': State, address: Address) {
    Fill(s, s', address) || Flush(s, s', address) || Evict(s, s', address)
  }

  ghost predicate Next(s: State, s': State, event: Event) {
    match event
    case Load(address, word) => Hit(s, s', address, word)
    case Store(address, word) => Write(s, s', address, word)
    case Quiet => exists address :: Tidy(s, s', address)
  }

  // The memory that a user sees: the cache's word where it has one, and otherwise the disk's.
  ghost function Abstraction(s: State): Cells {
    Cells(s.disk + s.lines)
  }
}
