// Dafny 3 and 4. docs/architecture.md says how to change this grammar, and how to generate `src/parser.c`.
//
// It takes a little more than Dafny does, since Dafny is the judge of what is valid.

import { declarations } from './rules/declarations.js';
import { expressions, setComprehensions } from './rules/expressions.js';
import { primaries } from './rules/primaries.js';
import { statements } from './rules/statements.js';
import { types } from './rules/types.js';

// Words such as `least`, `hide` and `seq` are left out, since they can be names too.
const RESERVED = `
  abstract assert assume by calc case class codatatype const constructor datatype decreases else ensures
  exists export extends false forall function ghost if import include invariant is iterator lemma match
  method modifies module new newtype predicate provides reads refines requires return returns reveals static
  then trait true twostate type var while witness`;

export default grammar({
  name: 'dafny',
  word: $ => $.identifier,
  extras: $ => [/[ \t\r\n\f]/, $.line_comment, $.block_comment],
  reserved: { global: () => RESERVED.trim().split(/\s+/), none: () => [] },

  // These need to count or to look far ahead. `src/scanner.c` has them in the same order.
  externals: $ => [$.block_comment, $._type_arguments_open, $._in, $._as, $._decreases, $._hide, $._in_error],

  // Here the parser tries both ways, until one fails.
  conflicts: $ => [
    // `(a, b)` is a tuple, unless `=>` follows.
    [$._primary, $.variable],
    [$._start_of_parenthesised, $.lambda_parameters],
    // After a subset type, `ghost` starts its witness or the next declaration.
    [$._aliased],
    // After `set x | P(x)`, a comma may bring another variable.
    ...setComprehensions($).map(rule => [rule]),
  ],

  rules: {
    source_file: $ => seq(repeat($.include), repeat($._declaration)),
    ...declarations,
    ...types,
    ...statements,
    ...expressions,
    ...primaries,

    integer: () => /0x[0-9a-fA-F][0-9a-fA-F_]*|[0-9][0-9_]*/,
    _decimal: () => /[0-9][0-9_]*(\.[0-9][0-9_]*(e-?[0-9][0-9_]*)?|e-?[0-9][0-9_]*)/,
    // It stands before `identifier`, so that `'a'` is a character.
    character: () => /'([^'\\\r\n]|\\[^\r\n]|\\u[0-9a-fA-F]{4}|\\U\{[0-9a-fA-F_]+\})'/,
    string: () => /"([^"\\\r\n]|\\[^\r\n])*"|@"([^"]|"")*"/,
    identifier: () => /[A-Za-z_?'][A-Za-z0-9_?']*/,
    line_comment: () => /\/\/[^\r\n]*/,
    // No Dafny holds this. `recovery.rs` writes it over text that does not parse.
    // eslint-disable-next-line no-control-regex
    unreadable: () => /\x01+/,
  },
});
