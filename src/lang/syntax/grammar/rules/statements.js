import { BLOCK_OPEN, attributes, closed, list, nameOrDigits, opened } from './shared.js';

/** @typedef {import('./shared.js').Symbols} Symbols */

/**
 * A statement ends with `;`, or with the proof that it is well-formed.
 * @param {Symbols} $
 */
const end = $ => choice(';', seq('by', $.block));

/**
 * @param {RuleOrLiteral} open
 * @param {RuleOrLiteral} arm
 */
const arms = (open, arm) => choice(seq(open, repeat1(arm), '}'), repeat1(arm));

/** @param {Symbols} $ */
const loopClause = $ => alias($._loop_clause, $.clause);

/** @param {Symbols} $ */
const proofClause = $ => alias($._proof_clause, $.clause);

/** @type {import('./shared.js').Rules} */
export const statements = {
  ...closed('block', $ => seq(BLOCK_OPEN, repeat($._statement)), '}'),
  _statement: $ => choice(
    $.block, $._proof_step, $.assignment, $.local_variables, $.if_statement, $.match_statement,
    $.while_statement, $.for_statement, $.forall_statement, $.opaque_block, $.labelled_statement,
    $.jump_statement, $.simple_statement,
  ),

  // These can also stand before an expression.
  _proof_step: $ => choice($.assertion, $.reveal_statement, $.calculation),
  assertion: $ => seq($._asserted, end($)),
  _asserted: $ => seq(choice('assert', 'assume', 'expect'), attributes($), optional($._label), list($._condition)),
  _condition: $ => choice($.wildcard, $._expression_in_statement),
  ...closed('reveal_statement', $ => seq(choice('reveal', alias($._hide, 'hide')), list($._condition)), ';'),
  ...closed('calculation', $ => seq(
    'calc', attributes($), optional($._calculation_operator), BLOCK_OPEN, repeat($._calculation_line),
  ), '}'),
  _calculation_line: $ => prec.right(seq(
    $._expression_in_statement, ';', optional($._calculation_operator), repeat($._calculation_hint),
  )),
  _calculation_hint: $ => prec(1, choice($.block, $.calculation)),
  _calculation_operator: $ => choice(
    '==', '!=', '<', '<=', '>', '>=', '==>', '<==', '<==>', $.prefix_equality,
  ),

  // A call is an assignment with no right side.
  assignment: $ => seq(
    choice(seq(list($._primary), choice(attributes($), $._assigned)), $._or_fail), end($),
  ),
  local_variables: $ => seq(
    optional('ghost'), 'var', list(seq(attributes($), $._pattern)),
    optional(seq(attributes($), $._assigned)), end($),
  ),
  _assigned: $ => choice(
    seq(':=', list($._value)),
    seq(':|', optional($.justification), attributes($), $._expression_in_statement),
    $._or_fail,
  ),
  _or_fail: $ => seq(':-', optional($.justification), attributes($), list($._value)),
  justification: () => prec(1, choice('assume', 'assert', 'expect')),
  _value: $ => seq(choice($.allocation, $.wildcard, $._expression_in_statement), attributes($)),
  allocation: $ => seq('new', choice(
    seq($._type, optional($.arguments)),
    seq(optional($._type), $._dimensions, optional(choice($.arguments, $._dimensions))),
  )),
  ...closed('_dimensions', $ => opened('[', $._expression), ']'),

  if_statement: $ => prec.right(seq('if', attributes($), choice(
    arms('{', $.guarded_case),
    seq(
      choice($._guard, $.binding_guard), $.block,
      optional(seq('else', choice($.if_statement, seq(attributes($), $.block)))),
    ),
  ))),
  _guard: $ => choice($._expression, $.wildcard, seq('(', $.wildcard, ')')),
  binding_guard: $ => seq(list($.variable), attributes($), ':|', $._expression_in_clause),
  guarded_case: $ => prec.right(seq(
    'case', attributes($), choice($._expression_in_clause, $.binding_guard), '=>', repeat($._statement),
  )),
  match_statement: $ => choice(
    prec.right(seq($._match, choice(arms(BLOCK_OPEN, $.statement_case), seq(BLOCK_OPEN, '}')))),
    $._empty_match,
  ),
  statement_case: $ => prec.right(seq($._case, '=>', repeat($._statement))),

  while_statement: $ => prec.right(seq('while', attributes($), choice(
    arms('{', $.guarded_case),
    seq(repeat1(loopClause($)), choice(arms(BLOCK_OPEN, $.guarded_case), seq(BLOCK_OPEN, '}'))),
    seq($._guard, repeat(loopClause($)), optional(choice($.block, '...'))),
  ))),
  for_statement: $ => prec.right(seq(
    'for', attributes($), $.variable, ':=', $._expression_in_clause, choice('to', 'downto'),
    choice($.wildcard, $._expression_in_clause), repeat(loopClause($)), optional($.block),
  )),
  forall_statement: $ => prec.right(seq($._forall_head, repeat(proofClause($)), optional($.block))),
  _forall_head: $ => prec.right(seq('forall', optional(choice($._domain, seq('(', optional($._domain), ')'))))),
  _proved_forall: $ => seq($._forall_head, repeat(proofClause($)), $.block),
  opaque_block: $ => seq('opaque', repeat(proofClause($)), $.block),

  labelled_statement: $ => prec.right(seq('label', $._label, optional($._statement))),
  jump_statement: $ => seq(
    repeat1(choice('break', 'continue')), attributes($), optional(field('label', nameOrDigits($))), ';',
  ),
  simple_statement: $ => choice(
    seq(choice('return', 'yield', 'print'), attributes($), optional(list($._value)), ';'),
    seq('modify', attributes($), list($._condition), choice(';', $.block)),
    seq(choice('new', '...'), ';'),
  ),
};
