// Expressions that end by themselves: names, literals, brackets, and these with suffixes.

import { closed, list, nameOrDigits, opened } from './shared.js';

/** @type {import('./shared.js').Rules} */
export const primaries = {
  _primary: $ => choice(
    $.identifier, alias(choice('least', 'greatest'), $.identifier), $._literal, $.parenthesised,
    $.empty_decreases, $.set_display, $.sequence_display, $.map_display, $.sequence_construction,
    $.to_multiset, $.size, $.heap_expression, $.member, $.instantiation, $.call, $.subscript,
    $.record_update, $.field_location,
  ),

  _literal: $ => choice($.boolean, $.null, $.integer, $.real, $.character, $.string),
  boolean: () => choice('true', 'false'),
  null: () => 'null',
  // `1.` and `.5` are two tokens each, since `s[1..]` and `pair.0` hold no real.
  real: $ => choice(
    $._decimal, prec(1, seq($.integer, token.immediate('.'))), seq('.', token.immediate(/[0-9][0-9_]*(e-?[0-9]+)?/)),
  ),

  // With other than one item, it is a tuple. So is `(a, b decreases to c, d)`, as far as we care.
  ...closed('parenthesised', $ => opened('(', $._argument), ')'),
  ...closed('empty_decreases', $ => opened(seq('(', $.decreases_operator), $._expression), ')'),
  ...closed('set_display', $ => opened(seq(optional(choice('iset', 'multiset')), '{'), $._expression), '}'),
  ...closed('sequence_display', $ => opened('[', $._expression), ']'),
  ...closed('map_display', $ => opened(
    seq(choice('map', 'imap'), '['), seq($._expression, ':=', $._expression),
  ), ']'),
  ...closed('sequence_construction', $ => seq(
    'seq', optional($.type_arguments), '(', $._expression, ',', $._expression,
  ), ')'),
  ...closed('to_multiset', $ => seq('multiset', '(', $._expression), ')'),
  ...closed('size', $ => seq('|', $._expression_in_bars), '|'),
  ...closed('heap_expression', $ => seq(
    choice('old', 'fresh', 'unchanged', 'allocated'), optional(seq('@', nameOrDigits($))),
    '(', list($._expression),
  ), ')'),

  member: $ => prec(1, seq(
    $._primary, '.', choice(nameOrDigits($), alias(choice('requires', 'reads'), $.identifier)),
  )),
  instantiation: $ => prec(1, seq($._primary, $._instantiation)),
  call: $ => prec(1, seq($._primary, $.arguments)),
  ...closed('arguments', $ => opened(seq(optional(choice($.unrolling, $.at_label)), '('), $._argument), ')'),
  // `P#[k](x)` unrolls an extreme predicate, and `F@L(x)` reads the heap at a label.
  unrolling: $ => seq('#', optional($.type_arguments), '[', $._expression, ']'),
  at_label: $ => seq(token.immediate('@'), nameOrDigits($)),
  _argument: $ => seq(optional('ghost'), choice($._expression, $.named_argument)),
  named_argument: $ => seq(nameOrDigits($), ':=', $._expression),
  subscript: $ => prec(1, seq($._primary, $._indices, ']')),
  _indices: $ => seq('[', choice(
    list($._expression),
    seq(optional($._expression), '..', optional($._expression)),
    seq($._expression, ':=', $._expression),
    seq(repeat1(seq($._expression, ':')), optional($._expression)),
  )),
  record_update: $ => prec(1, seq($._primary, '.', $._updates, ')')),
  _updates: $ => seq('(', list($.named_argument)),
  field_location: $ => prec(1, seq(optional($._primary), '`', choice(nameOrDigits($), seq($._indices, ']')))),
};
