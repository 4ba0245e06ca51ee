import { closed, list, nameOrDigits, opened } from './shared.js';

/** @typedef {import('./shared.js').Symbols} Symbols */

/**
 * @param {Symbols} $
 * @param {RuleOrLiteral} typeArguments
 */
const namedType = ($, typeArguments) => prec.right(seq(
  $.identifier, optional(typeArguments), repeat(seq('.', nameOrDigits($), optional(typeArguments))),
));

const ARROW = choice('->', '-->', '~>');

/** @type {import('./shared.js').Rules} */
export const types = {
  _type: $ => choice($.named_type, $.tuple_type, $.arrow_type),
  named_type: $ => namedType($, $.type_arguments),
  ...closed('type_arguments', $ => seq('<', list($._type)), '>'),
  ...closed('tuple_type', $ => opened('(', seq(optional('ghost'), $._type)), ')'),
  arrow_type: $ => prec.right(seq($._type, ARROW, $._type)),

  // In an expression `<` may compare, as in `x as T < y`. The scanner looks ahead to tell.
  _type_in_expression: $ => choice(
    alias($._named_type_in_expression, $.named_type),
    alias($._arrow_type_in_expression, $.arrow_type),
    $.tuple_type,
  ),
  _named_type_in_expression: $ => namedType($, $._instantiation),
  _arrow_type_in_expression: $ => prec.right(seq($._type_in_expression, ARROW, $._type_in_expression)),
  _instantiation: $ => alias($._type_arguments_in_expression, $.type_arguments),
  ...closed('_type_arguments_in_expression', $ => seq(alias($._type_arguments_open, '<'), list($._type)), '>'),

  type_parameters: $ => seq('<', list($.type_parameter), '>'),
  type_parameter: $ => seq(
    optional(choice('*', '+', '!', '-')), field('name', $.identifier),
    repeat($.characteristics), repeat(seq('extends', $._type)),
  ),
  characteristics: $ => seq('(', list(choice('==', $.integer, seq('!', 'new'))), ')'),

  variable: $ => seq(field('name', $.identifier), optional(seq(':', field('type', $._type)))),
  _pattern: $ => choice($.variable, $.constructor_pattern, $.tuple_pattern),
  ...closed('constructor_pattern', $ => opened(seq($.identifier, '('), $._case_pattern), ')'),
  ...closed('tuple_pattern', $ => opened('(', $._case_pattern), ')'),
  literal_pattern: $ => seq(optional('-'), $._literal),
  _case_pattern: $ => choice($._pattern, $.literal_pattern, $.alternative_patterns),
  alternative_patterns: $ => {
    const single = choice($._pattern, $.literal_pattern);
    return seq(optional(single), repeat1(seq('|', single)));
  },
};
