// Indents the generator's JSON data. Only white space changes: parsing and printing it would round big numbers.
import { byId, on, toast } from "./page.js";

const placeholderPattern = /\{\{(?:"(?:[^"\\]|\\.)*"|[^"{}])*\}\}/g;
const tokenPattern = /"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g;
/** Deeper levels get no further indentation, or the spaces could take many times the size of the data. */
const maxIndentedDepth = 32;
const maxRows = 30;

function indent(json) {
  JSON.parse(json); // This throws if it is not JSON.
  let depth = 0;
  const lineBreak = () => `\n${"  ".repeat(Math.min(depth, maxIndentedDepth))}`;
  const formatToken = (token) => {
    switch (token) {
      case "{":
      case "[":
        depth++;
        return token + lineBreak();
      case "}":
      case "]":
        depth--;
        return lineBreak() + token;
      case ",":
        return token + lineBreak();
      case ":":
        return ": ";
      default:
        return token.startsWith('"') ? token : token.replace(/\s/g, "");
    }
  };
  return json.match(tokenPattern).map(formatToken).join("");
}

/** Replaces each placeholder with a number while formatting, since a number is valid inside and outside a string. */
function indentWithPlaceholders(template) {
  const marker = `9${crypto.getRandomValues(new Uint32Array(2)).join("")}0`;
  const placeholders = template.match(placeholderPattern);
  let next = 0;
  return indent(template.replace(placeholderPattern, marker)).replaceAll(marker, () => placeholders[next++]);
}

on("click", "#format-data", () => {
  const textarea = byId("event_data");
  try {
    textarea.value = byId("template").checked ? indentWithPlaceholders(textarea.value) : indent(textarea.value);
  } catch {
    toast("The data is not valid JSON, so it cannot be formatted.", "failure");
    return;
  }
  // Browsers with CSS field-sizing grow the text area by themselves. The others need this.
  textarea.rows = Math.max(textarea.rows, Math.min(textarea.value.split("\n").length, maxRows));
  textarea.dispatchEvent(new Event("input", { bubbles: true }));
});
