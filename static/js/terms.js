// Puts the term that a click stands for into the text of a filter.

/** Splits a query at the white space that is outside quotes and parentheses. */
function wordsOf(query) {
  const words = [""];
  let depth = 0;
  for (const piece of query.match(/"(?:\\.|[^"\\])*"|\s+|./gs) ?? []) {
    depth += { "(": 1, ")": -1 }[piece] ?? 0;
    if (depth === 0 && !piece.trim()) words.push("");
    else words[words.length - 1] += piece;
  }
  return words.filter(Boolean);
}

/** Returns the parts of a query that must all hold, with any AND between them as a part of its own. */
function conditionsOf(query) {
  const words = wordsOf(query);
  if (words.includes("OR")) return [`(${query})`];
  const conditions = [];
  for (const word of words) {
    // NOT belongs to what follows, and so does the operator in "data.amount > 100".
    const continues = /(^|\s)NOT$|\s(!=|[<>=]=?)$/.test(conditions.at(-1) ?? "") || /^(!=|[<>=])/.test(word);
    conditions.push(continues && conditions.length ? `${conditions.pop()} ${word}` : word);
  }
  return conditions;
}

/** Puts a term in the place of the first condition that it supersedes, and drops the others. Without one, it comes last. */
function withTermInPlaceOf(query, term, isSuperseded) {
  const conditions = conditionsOf(query);
  const goes = (condition) => condition === term || isSuperseded(condition);
  const first = conditions.findIndex(goes);
  if (first < 0) return [...conditions, term].join(" ");
  const isDropped = (index) => index > first && index < conditions.length && goes(conditions[index]);
  return conditions
    .with(first, term)
    .filter((condition, index) => !isDropped(condition === "AND" ? index + 1 : index))
    .join(" ");
}

/** Returns the terms that a condition offers a choice of: "type:a" and "type:b" for "type:(a OR b)". */
function alternativesOf(condition) {
  const [, field = "", list] = condition.match(/^([^-(][^(]*:)?\((.*)\)$/s) ?? [];
  if (!list) return [condition];
  const words = wordsOf(list);
  const isList = words.every((word, index) => (word === "OR") === (index % 2 === 1));
  return isList ? words.filter((word) => word !== "OR").map((word) => field + word) : [condition];
}

/** Adds a term that must also match. It replaces its own opposite, and a choice that it is one of. */
export function withTerm(query, term) {
  const opposite = term.startsWith("-") ? term.slice(1) : `-${term}`;
  return withTermInPlaceOf(query, term, (other) => other === opposite || alternativesOf(other).includes(term));
}

/** Adds a term such as "type:com.shop.*", which replaces the chosen types. */
export const withFamily = (query, term) =>
  withTermInPlaceOf(query, term, (other) => alternativesOf(other).every((choice) => choice.startsWith("type:")));

/** Adds a threshold. One on the other side stays if the two make a range, as "over 100" and "under 500" do. */
export function withThreshold(query, field, operator, bound) {
  return withTermInPlaceOf(query, `${field}:${operator}${bound}`, (other) => {
    const [, otherOperator, otherBound] =
      (other.startsWith(field) && other.slice(field.length).match(/^(?::|\s*)([<>]=?)\s*(\S+)$/)) || [];
    if (!otherOperator) return false;
    const width = (otherBound - bound) * (operator[0] === ">" ? 1 : -1);
    const isRange = width > 0 || (width === 0 && operator.endsWith("=") && otherOperator.endsWith("="));
    return otherOperator[0] === operator[0] || !isRange;
  });
}
