import { BLOCK_OPEN, attributes, closed, list, nameOrDigits, opened } from './shared.js';

/** @typedef {import('./shared.js').Symbols} Symbols */

/**
 * The start of most declarations, as in `@Axiom ghost function {:opaque} F`.
 * @param {Symbols} $
 * @param {RuleOrLiteral} keywords
 */
const head = ($, keywords) =>
  seq(repeat($._prefix), keywords, $._name);

/** @param {Symbols} $ */
const typeHead = $ => seq(optional($.type_parameters), optional($.extends_clause));

/** @param {RuleOrLiteral[]} kinds */
const clause = (...kinds) => prec.right(seq(choice(...kinds), optional(';')));

/** @type {import('./shared.js').Rules} */
export const declarations = {
  include: $ => seq('include', $.string),

  _declaration: $ => choice(
    $.module, $.import, $.export, $.class, $.datatype, $.type_definition,
    $.field, $.constant, $.function, $.method, $.iterator,
  ),
  ...closed('members', $ => seq(BLOCK_OPEN, repeat($._declaration)), '}'),

  _name: $ => seq(attributes($), field('name', nameOrDigits($))),
  _prefix: $ => choice($.modifier, $.at_attribute),
  modifier: () => choice('abstract', 'replaceable', 'ghost', 'static', 'opaque'),
  at_attribute: $ => seq('@', $.identifier, optional($.arguments)),
  ...closed('attribute', $ => opened(seq(token(prec(1, '{:')), reserved('none', $.identifier)), $._expression), '}'),

  module: $ => seq(
    repeat($._prefix), 'module', attributes($), field('name', $.path),
    optional(choice(seq('refines', field('refines', $.path)), seq('replaces', $.path))),
    $.members,
  ),
  path: $ => list($.identifier, '.'),
  import: $ => seq(
    repeat($._prefix), 'import', optional('opened'),
    optional(seq(field('name', $.identifier), choice('=', ':'))),
    $.path, optional($.export_sets), optional(';'),
  ),
  export_sets: $ => seq('`', choice(nameOrDigits($), seq('{', list(nameOrDigits($)), '}'))),
  export: $ => seq(
    repeat($._prefix), 'export', optional(field('name', nameOrDigits($))), optional('...'),
    repeat($.export_clause),
  ),
  export_clause: $ => seq(choice('provides', 'reveals', 'extends'), list($.exported), optional(',')),
  exported: $ => choice('*', list(nameOrDigits($), '.')),

  class: $ => seq(head($, choice('class', 'trait')), typeHead($), optional('...'), $.members),
  extends_clause: $ => seq('extends', list($._type)),
  datatype: $ => seq(
    head($, choice('datatype', 'codatatype')),
    choice($.unreadable, seq(
      typeHead($),
      choice('...', seq('=', optional('...'), optional('|'), list($.variant, '|'))),
      optional($.members),
    )),
  ),
  variant: $ => seq(
    optional('ghost'), $._name, optional($.parameters),
  ),
  // A synonym, a subset type, a newtype or an abstract type.
  type_definition: $ => seq(
    head($, choice('type', 'newtype')),
    choice($.unreadable, seq(
      repeat($.characteristics), typeHead($),
      optional(choice('...', seq('=', optional('...'), $._aliased))),
      optional($.members),
    )),
  ),
  _aliased: $ => seq(
    choice(
      field('type', $._type),
      seq($.variable, '|', field('constraint', $._expression_in_statement)),
    ),
    optional($.witness),
  ),
  witness: $ => seq(optional('ghost'), 'witness', choice($.wildcard, $._expression_in_statement)),

  field: $ => seq(
    repeat($._prefix), 'var', attributes($), list(seq(nameOrDigits($), ':', $._type)), optional(';'),
  ),
  constant: $ => seq(
    head($, 'const'),
    choice($.unreadable, seq(
      optional(seq(':', field('type', $._type))), optional('...'),
      optional(seq(':=', field('body', $._expression_in_statement))), optional(';'),
    )),
  ),
  function: $ => seq(
    head($, $._function_keywords),
    choice($.unreadable, seq(
      choice('...', seq($._signature, optional($._result))),
      repeat($.clause), optional($._function_body),
    )),
  ),
  _function_keywords: $ => seq(
    optional($._fixpoint), choice('function', 'predicate', 'copredicate'), optional('method'),
  ),
  _result: $ => seq(':', choice(
    field('type', $._type),
    seq('(', attributes($), field('result', $.identifier), ':', field('type', $._type), ')'),
  )),
  _function_body: $ => seq(
    choice(field('body', $.unreadable), seq(BLOCK_OPEN, field('body', $._expression), '}')),
    optional(seq('by', 'method', $.block)),
  ),
  method: $ => seq(
    choice(
      head($, choice('method', 'colemma', seq(optional($._fixpoint), 'lemma'))),
      seq(repeat($._prefix), 'constructor', choice(attributes($), $._name)),
    ),
    $._procedure,
  ),
  iterator: $ => seq(head($, 'iterator'), $._procedure),
  _procedure: $ => choice($.unreadable, seq(
    choice('...', seq(
      $._signature, optional(seq(choice('returns', 'yields'), field('returns', $.parameters))),
    )),
    repeat(seq(optional('yield'), $.clause)),
    optional(field('body', choice($.block, $.unreadable))),
  )),
  _fixpoint: () => choice('twostate', 'least', 'greatest', 'inductive'),
  _signature: $ => seq(
    optional($.type_parameters), optional(seq('[', $.identifier, ']')), field('parameters', $.parameters),
  ),
  ...closed('parameters', $ => opened('(', $.parameter), ')'),
  // A constructor's field needs no name.
  parameter: $ => seq(
    attributes($), repeat(choice('ghost', 'new', 'nameonly', 'older')),
    optional(seq(field('name', choice(nameOrDigits($), alias('older', $.identifier))), ':')),
    field('type', $._type), optional(seq(':=', field('default', $._expression))),
  ),

  clause: $ => clause(
    seq('requires', attributes($), optional($._label), $._expression_in_clause),
    seq('ensures', attributes($), $._expression_in_clause),
    seq(choice('decreases', 'reads', 'modifies'), $._frames),
  ),
  _loop_clause: $ => clause(
    seq('invariant', attributes($), $._expression_in_statement),
    seq(choice('decreases', 'modifies'), $._frames),
  ),
  _proof_clause: $ => clause(seq('ensures', attributes($), $._expression_in_clause), seq('modifies', $._frames)),
  _frames: $ => seq(attributes($), list(choice($.wildcard, $._expression_in_clause))),
  _label: $ => seq(field('label', nameOrDigits($)), ':'),
  wildcard: () => choice('*', '**', '...'),
};
