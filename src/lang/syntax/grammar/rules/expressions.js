// Operators, and the expressions that reach as far to the right as they can, such as `if` and `forall`.
//
// Where one of those ends depends on its place. In `|set x | P(x)|` the last bar is no operator, and in
// `assert F(x); y := 1;` the `;` ends a statement. So each place has a copy of these rules, whose nodes
// have the same names.

import { BLOCK_OPEN, attributes, list } from './shared.js';

/** @typedef {import('./shared.js').Symbols} Symbols */
/** @typedef {import('./shared.js').Rules} Rules */

/**
 * @typedef {object} Place
 * @property {string} suffix ends the names of its rules
 * @property {boolean} [lemmas] whether `Lemma(x); value` is one expression
 * @property {boolean} [lambdas] whether `x => value` and `x requires ...` start a lambda
 * @property {boolean} [bars] whether `|` is an operator
 */

/** @type {Place[]} */
const PLACES = [
  { suffix: '', lemmas: true, lambdas: true, bars: true },
  { suffix: '_in_statement', lambdas: true, bars: true },
  { suffix: '_in_clause', bars: true },
  { suffix: '_in_bars', lemmas: true, lambdas: true },
  { suffix: '_in_domain' },
];

/** From the loosest to the tightest. Each but the last two has a hidden rule of its name. */
const LEVELS = [
  'decreasing', 'equivalence', 'explication', 'implication', 'junction', 'relation', 'shift', 'sum', 'product',
  'bits', 'conversion', 'unary',
];

/** @param {string} name */
const level = name => LEVELS.indexOf(name) + 1;

/**
 * Each takes a function that gives a rule's copy for the same place.
 * @type {Record<string, ($: Symbols, here: (name: string) => Rule, place: Place) => RuleOrLiteral>}
 */
const FORMS = {
  binary: ($, here, place) => choice(...LEVELS.slice(0, -2).map(name => {
    const operator = name === 'bits' && place.bars ? choice($._bits, '|') : $[`_${name}`];
    const associate = ['implication', 'decreasing'].includes(name) ? prec.right : prec.left;
    // Nothing need follow `decreases to`.
    const right = name === 'decreasing' ? optional(here('operand')) : here('operand');
    return associate(level(name), seq(here('operand'), operator, right));
  })),
  // The first `&&` of a bulleted list.
  bullet: ($, here) => prec.left(level('junction'), seq($._junction, here('operand'))),
  conversion: ($, here) => prec.right(
    level('conversion'), seq(here('operand'), choice(alias($._as, 'as'), 'is'), $._type_in_expression),
  ),
  unary: (_, here) => prec(level('unary'), seq(choice('!', '-'), here('operand'))),

  if_expression: ($, here) => prec.right(seq($._if_then, 'else', here('expression'))),
  match_expression: ($, here) => choice(
    prec.right(seq($._match, choice(seq($._braced_cases, '}'), repeat1(here('expression_case'))))),
    $._empty_match,
  ),
  expression_case: ($, here) => prec.right(seq($._case, '=>', here('expression'))),
  let_expression: ($, here) => prec.right(seq($._let, ';', here('expression'))),
  quantifier: ($, here) => prec.right(seq($._quantified, '::', here('expression'))),
  map_comprehension: ($, here) => prec.right(seq(
    $._mapped, '::', here('expression'), optional(seq(':=', here('expression'))),
  )),
  // With one variable it needs no `::`. So in `F(set x | P(x), y)` the comma belongs to the call.
  set_comprehension: ($, here) => {
    const start = seq(choice('set', 'iset'), here('bound_variable'));
    const term = seq('::', here('expression'));
    return choice(start, seq(prec(1, start), term), seq(start, $._more_variables, term));
  },
  bound_variable: ($, here) => prec.right(seq(
    field('name', $.identifier), optional(seq(':', field('type', $._type))),
    optional(seq('<-', field('domain', $._expression_in_domain))), attributes($),
    optional(seq('|', field('range', here('expression')))),
  )),
  hinted: ($, here) => prec.right(seq(
    choice($._proof_step, alias($._proved_forall, $.forall_statement)), here('expression'),
  )),
  lambda: ($, here) => prec.right(seq($._lambda_head, '=>', here('expression'))),
  lemma_call: ($, here) => prec.right(seq($.call, ';', here('expression'))),
};

const OPERANDS = [
  'binary', 'bullet', 'conversion', 'unary', 'if_expression', 'match_expression', 'let_expression',
  'quantifier', 'map_comprehension', 'set_comprehension', 'hinted',
];

/**
 * @param {Place} place
 * @returns {Rules}
 */
function rulesOf(place) {
  /** @type {(name: string) => string} */
  const named = name => (name in FORMS && !place.suffix ? name : `_${name}${place.suffix}`);
  /** @type {($: Symbols) => (name: string) => Rule} */
  const copies = $ => name => {
    const copy = $[named(name)];
    return name in FORMS && place.suffix ? alias(copy, $[name]) : copy;
  };
  /** @type {Rules} */
  const rules = {};
  for (const [name, form] of Object.entries(FORMS)) {
    if ((name !== 'lambda' || place.lambdas) && (name !== 'lemma_call' || place.lemmas)) {
      rules[named(name)] = $ => form($, copies($), place);
    }
  }
  const operands = place.lambdas ? [...OPERANDS, 'lambda'] : OPERANDS;
  rules[named('operand')] = $ => prec.right(choice($._primary, ...operands.map(copies($))));
  rules[named('expression')] = $ => {
    const here = copies($);
    return prec.right(place.lemmas ? choice(here('operand'), here('lemma_call')) : here('operand'));
  };
  return rules;
}

/** @param {Symbols} $ */
export const setComprehensions = $ => PLACES.map(({ suffix }) => $[`${suffix && '_'}set_comprehension${suffix}`]);

/** @type {Rules} */
export const expressions = {
  ...Object.assign({}, ...PLACES.map(rulesOf)),

  _decreasing: $ => $.decreases_operator,
  _equivalence: () => '<==>',
  _explication: () => '<==',
  _implication: () => '==>',
  _junction: () => choice('&&', '||'),
  _relation: $ => choice('==', '!=', '<', '<=', '>', '>=', alias($._in, 'in'), '!in', '!!', $.prefix_equality),
  _shift: () => choice('<<', '>>'),
  _sum: () => choice('+', '-'),
  _product: () => choice('*', '/', '%'),
  _bits: () => choice('&', '^'),

  // The starts of those forms, which all places share.
  _if_then: $ => seq('if', choice($._expression, $.binding_guard), 'then', $._expression),
  _match: $ => seq('match', attributes($), $._expression),
  // A value that cannot exist needs no case.
  _empty_match: $ => prec(-1, seq('match', $.identifier)),
  _braced_cases: $ => seq(BLOCK_OPEN, repeat($.expression_case)),
  _case: $ => seq('case', attributes($), $._case_pattern),
  _quantified: $ => seq(choice('forall', 'exists'), $._domain),
  _mapped: $ => seq(choice('map', 'imap'), $._domain),
  _lambda_head: $ => seq(choice($.identifier, $.lambda_parameters), repeat($.lambda_clause)),
  _domain: $ => list($.bound_variable),
  _more_variables: $ => seq(',', $._domain),
  // In `(ghost var x := 1; x)` it is the variable that is ghost.
  _let: $ => choice($._definitions, prec(1, seq('ghost', $._definitions))),
  _definitions: $ => seq(
    choice(':-', seq('var', list($._pattern), attributes($), choice(':=', ':|', ':-'))),
    list($._expression_in_statement),
  ),
  lambda_parameters: $ => seq('(', optional(list($.variable)), ')'),
  lambda_clause: $ => choice(
    seq('requires', $._expression_in_clause),
    seq('reads', list(choice($.wildcard, $._expression_in_clause))),
  ),
  prefix_equality: $ => seq(choice('==', '!='), '#', '[', $._expression, ']'),
  decreases_operator: $ => seq($._decreases, 'to'),
};
