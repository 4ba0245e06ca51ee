// The tokens that a regular expression cannot tell. Each is decided by looking ahead, so there is no state.

#include "tree_sitter/parser.h"
#include <string.h>

// In the order of `externals` in grammar.js.
enum Token { BLOCK_COMMENT, TYPE_ARGUMENTS_OPEN, IN, AS, DECREASES, HIDE, IN_ERROR };

// Each `<` is followed to its `>`. Without a limit, that is quadratic in a long `a < b < c < ...`.
enum { DEEPEST_TYPE = 32, LONGEST_LIST = 64, LONGEST_KEYWORD = 15 };

typedef struct {
  char text[LONGEST_KEYWORD + 1];
} Word;

static bool is_one_of(int32_t letter, const char *letters) {
  return letter > 0 && letter < 128 && strchr(letters, letter) != NULL;
}

static bool is_space(int32_t letter) {
  return letter == ' ' || (letter >= '\t' && letter <= '\r');
}

static bool starts_word(int32_t letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') || is_one_of(letter, "_?'");
}

static bool take(TSLexer *lexer, int32_t letter) {
  bool is_next = lexer->lookahead == letter;
  if (is_next) {
    lexer->advance(lexer, false);
  }
  return is_next;
}

// A longer word than any keyword is cut short.
static Word take_word(TSLexer *lexer) {
  Word word = {{0}};
  size_t length = 0;
  while (starts_word(lexer->lookahead) || (length > 0 && lexer->lookahead >= '0' && lexer->lookahead <= '9')) {
    if (length < LONGEST_KEYWORD) {
      word.text[length++] = (char)lexer->lookahead;
    }
    lexer->advance(lexer, false);
  }
  return word;
}

// Each of `words` has a space before it and after it.
static bool is_among(const Word *word, const char *words) {
  size_t length = strlen(word->text);
  for (const char *at = words; length > 0 && (at = strstr(at + 1, word->text)) != NULL;) {
    if (at[-1] == ' ' && at[length] == ' ') {
      return true;
    }
  }
  return false;
}

// Takes what follows `/*`. Comments nest.
static bool take_rest_of_comment(TSLexer *lexer) {
  size_t depth = 1;
  while (depth > 0 && !lexer->eof(lexer)) {
    if (take(lexer, '*')) {
      depth -= take(lexer, '/');
    } else if (take(lexer, '/')) {
      depth += take(lexer, '*');
    } else {
      lexer->advance(lexer, false);
    }
  }
  return depth == 0;
}

// Takes spaces and comments. Gives the letter after them, which is taken too if it is `/`.
static int32_t next_letter(TSLexer *lexer) {
  for (;;) {
    if (is_space(lexer->lookahead)) {
      lexer->advance(lexer, false);
    } else if (!take(lexer, '/')) {
      return lexer->lookahead;
    } else if (take(lexer, '*')) {
      take_rest_of_comment(lexer);
    } else if (take(lexer, '/')) {
      while (!lexer->eof(lexer) && !is_one_of(lexer->lookahead, "\r\n")) {
        lexer->advance(lexer, false);
      }
    } else {
      return '/';
    }
  }
}

static bool take_token(TSLexer *lexer, int32_t letter) {
  return next_letter(lexer) == letter && take(lexer, letter);
}

static bool take_types(TSLexer *lexer, int32_t close, int depth);

// A type such as `A.B<C>` or `(A, B)`, but without an arrow.
static bool take_simple_type(TSLexer *lexer, int depth) {
  if (take_token(lexer, '(')) {
    return take_token(lexer, ')') || take_types(lexer, ')', depth + 1);
  }
  do {
    if (!starts_word(next_letter(lexer))) {
      return false;
    }
    Word name = take_word(lexer);
    if (is_among(&name, " ghost ")) {
      return depth < DEEPEST_TYPE && take_simple_type(lexer, depth + 1);
    }
    if (take_token(lexer, '<') && !take_types(lexer, '>', depth + 1)) {
      return false;
    }
  } while (take_token(lexer, '.'));
  return true;
}

// Types with commas or arrows between them, and then `close`.
static bool take_types(TSLexer *lexer, int32_t close, int depth) {
  for (int count = 0; count < LONGEST_LIST && depth < DEEPEST_TYPE && take_simple_type(lexer, depth); count++) {
    if (take_token(lexer, '~') || take_token(lexer, '-')) {
      take(lexer, '-');
      if (!take(lexer, '>')) {
        return false;
      }
    } else if (!take_token(lexer, ',')) {
      return take_token(lexer, close);
    }
  }
  return false;
}

// After the `>` of `F<A, B>` comes `(`, or something that cannot start an operand. So `F(a < b, c > d)`
// has two comparisons.
static bool ends_type_arguments(TSLexer *lexer) {
  int32_t letter = next_letter(lexer);
  if (starts_word(letter)) {
    Word word = take_word(lexer);
    return is_among(&word, " as by case class codatatype colemma const constructor copredicate datatype decreases else"
                           " ensures export function ghost greatest import in inductive invariant is iterator least"
                           " lemma method modifies module newtype predicate reads requires static then trait twostate"
                           " type var witness ");
  }
  if (take(lexer, '!')) {
    return take(lexer, '=');
  }
  if (take(lexer, '|')) {
    return take(lexer, '|');
  }
  return lexer->eof(lexer) || is_one_of(letter, "()[]{}.,:;@=<>&");
}

// `decreases` is an operator before `to`, and `hide` is a keyword before a name or `*`.
// As ordinary tokens, `in` and `as` would be prefixes of `invariant` and `assert`, which triples the tables.
static bool scan_keyword(TSLexer *lexer, const bool *is_valid) {
  Word word = take_word(lexer);
  lexer->mark_end(lexer);
  if (is_among(&word, " in as ")) {
    lexer->result_symbol = word.text[0] == 'i' ? IN : AS;
    return is_valid[lexer->result_symbol];
  }
  if (is_valid[HIDE] && is_among(&word, " hide ")) {
    lexer->result_symbol = HIDE;
    bool is_all = take_token(lexer, '*');
    word = take_word(lexer);
    return is_all ? take_token(lexer, ';') : word.text[0] != 0 && !is_among(&word, " as case else in is then ");
  }
  if (is_valid[DECREASES] && is_among(&word, " decreases nonincreases ")) {
    lexer->result_symbol = DECREASES;
    next_letter(lexer);
    word = take_word(lexer);
    return is_among(&word, " to ");
  }
  return false;
}

bool tree_sitter_dafny_external_scanner_scan(void *state, TSLexer *lexer, const bool *is_valid) {
  (void)state;
  while (is_space(lexer->lookahead)) {
    lexer->advance(lexer, true);
  }
  if (take(lexer, '/')) {
    lexer->result_symbol = BLOCK_COMMENT;
    return take(lexer, '*') && take_rest_of_comment(lexer);
  }
  if (is_valid[IN_ERROR]) {
    return false;
  }
  if (is_valid[TYPE_ARGUMENTS_OPEN] && take(lexer, '<')) {
    lexer->mark_end(lexer);
    lexer->result_symbol = TYPE_ARGUMENTS_OPEN;
    return take_types(lexer, '>', 0) && ends_type_arguments(lexer);
  }
  return is_one_of(lexer->lookahead, "adhin") && scan_keyword(lexer, is_valid);
}

void *tree_sitter_dafny_external_scanner_create(void) {
  return NULL;
}

void tree_sitter_dafny_external_scanner_destroy(void *state) {
  (void)state;
}

unsigned tree_sitter_dafny_external_scanner_serialize(void *state, char *buffer) {
  (void)state;
  (void)buffer;
  return 0;
}

void tree_sitter_dafny_external_scanner_deserialize(void *state, const char *buffer, unsigned length) {
  (void)state;
  (void)buffer;
  (void)length;
}
