package query

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/index"
)

// Select narrows rows of a block down to those that the terms may match; the range of time is the store's to apply.
// The index cannot decide for the unsure ones among them: Confirm does, given their events.
// It reuses the memory of rows. The log starts at oldest.
func (f Filter) Select(block *index.Block, rows []int, oldest int64) (kept, unsure []int, err error) {
	// Small columns come first, and often spare the reading of the text.
	terms := slices.Concat(f.exact, f.Terms)
	slices.SortStableFunc(terms, func(a, b Term) int { return a.cost() - b.cost() })

	doubted := make([]bool, block.Len)
	for _, term := range terms {
		if len(rows) == 0 {
			break
		}
		holds, err := f.test(term, block, oldest)
		if err != nil {
			return nil, nil, err
		}
		needsEvent := term.needsEvent()
		rows = slices.DeleteFunc(rows, func(row int) bool {
			result := holds(row)
			if result && needsEvent {
				doubted[row] = true
				return false
			}
			return result == term.negated
		})
	}
	for _, row := range rows {
		if doubted[row] {
			unsure = append(unsure, row)
		}
	}
	return rows, unsure, nil
}

// needsEvent says that the index can only rule the term out, by the lack of its needles.
func (t Term) needsEvent() bool { return t.kind == attributeTerm || t.kind == dataTerm }

func (t Term) cost() int {
	if t.kind == textTerm || t.needsEvent() {
		return 1
	}
	return 0
}

func (f Filter) test(term Term, block *index.Block, oldest int64) (func(row int) bool, error) {
	switch term.kind {
	case columnTerm:
		// An absent attribute is empty in its column. No wildcard matches it, but "" does.
		return testColumn(block, term.part, func(value string) bool {
			return term.pattern.matches(value) && (value != "" || len(term.pattern) == 1)
		})
	case generatedTerm:
		return testColumn(block, index.Tasks, func(task string) bool { return task != "" })
	case mineTerm:
		return testColumn(block, index.Tasks, func(task string) bool { return f.IsMine != nil && f.IsMine(task) })
	case warnedTerm:
		markOf, err := block.Marks()
		return func(row int) bool { return markOf(row).Warned() }, err
	case duplicateTerm:
		markOf, err := block.Marks()
		return func(row int) bool { return markOf(row).IsDuplicate(block.First+int64(row), oldest) }, err
	default:
		found, err := block.Containing(term.needles)
		return func(row int) bool { return found[row] }, err
	}
}

func testColumn(block *index.Block, part index.Part, holds func(value string) bool) (func(row int) bool, error) {
	column, err := block.Column(part)
	byCode := make([]bool, len(column.Values))
	for code, value := range column.Values {
		byCode[code] = holds(value)
	}
	return func(row int) bool { return byCode[column.Code(row)] }, err
}

// Confirm tests the terms that Select could not.
func (f Filter) Confirm(e *event.Event) bool {
	return !slices.ContainsFunc(f.Terms, func(term Term) bool {
		return term.needsEvent() && term.holdsFor(e) == term.negated
	})
}

func (t Term) holdsFor(e *event.Event) bool {
	if t.kind == attributeTerm {
		value, found := e.Attribute(t.name)
		return found && t.pattern.matches(value)
	}
	data := e.Data()
	if data.Kind != event.JSONData {
		return false
	}
	switch value := lookUp(gjson.Parse(data.Text), t.name); {
	case !value.Exists():
		return false
	case value.Type == gjson.String:
		return t.pattern.matches(value.Str)
	case value.Type == gjson.JSON: // an object or a list has no text, so only a lone wildcard finds it
		return len(t.pattern) > 1 && t.pattern.matches("")
	default:
		return t.pattern.matches(value.Raw)
	}
}

// lookUp follows a dotted path, on which a key may itself have dots. gjson's own paths give meaning to * # @ and more.
func lookUp(container gjson.Result, path string) (found gjson.Result) {
	if container.Type != gjson.JSON {
		return found
	}
	isArray, position := container.IsArray(), 0
	container.ForEach(func(key, value gjson.Result) bool {
		name := key.Str
		if isArray {
			name, position = strconv.Itoa(position), position+1
		}
		if path == name {
			found = value
		} else if rest, leads := strings.CutPrefix(path, name); leads && rest[0] == '.' {
			if inner := lookUp(value, rest[1:]); inner.Exists() {
				found = inner
			}
		}
		return !isArray || !found.Exists()
	})
	return found
}
