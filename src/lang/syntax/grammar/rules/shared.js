/** @typedef {RuleBuilders<string, never>} Rules */
/** @typedef {GrammarSymbols<string>} Symbols */

/**
 * One or more items, with `separator` between them.
 * @param {RuleOrLiteral} item
 * @param {RuleOrLiteral} separator
 */
export const list = (item, separator = ',') => seq(item, repeat(seq(separator, item)));

/**
 * The rule `name`, which is `start` and then `close`. With the start as a hidden rule of its own, its states
 * do not depend on what follows the whole. That makes the parser's tables several times smaller.
 * @param {string} name
 * @param {($: Symbols) => RuleOrLiteral} start
 * @param {string} close
 * @returns {Rules}
 */
export const closed = (name, start, close) => {
  const hidden = `_start_of_${name.replace(/^_/, '')}`;
  return { [name]: $ => seq($[hidden], close), [hidden]: start };
};

/**
 * An opening bracket, and any number of items.
 * @param {RuleOrLiteral} open
 * @param {RuleOrLiteral} item
 */
export const opened = (open, item) => seq(open, optional(list(item)));

/** Where `{` could open a block or a set, it opens a block. */
export const BLOCK_OPEN = token(prec(1, '{'));

/**
 * Fields, constructors and labels may be called `0`.
 * @param {Symbols} $
 */
export const nameOrDigits = $ => choice($.identifier, $.integer);

/** @param {Symbols} $ */
export const attributes = $ => repeat($.attribute);
