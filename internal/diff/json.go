package diff

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

// maxDepth is the depth below which JSON is compared as text. Each level reads its part of the data again.
const maxDepth = 24

func (c *comparison) compareJSON(path string, a, b Value, depth int) {
	if depth == 0 {
		a.Text, b.Text = string(rawjson.AppendCompact(nil, a.Text)), string(rawjson.AppendCompact(nil, b.Text))
	}
	x, y := gjson.Parse(a.Text), gjson.Parse(b.Text)
	areObjects, areArrays := x.IsObject() && y.IsObject(), x.IsArray() && y.IsArray()
	if !areObjects && !areArrays || depth == maxDepth || depth > 0 && a == b {
		c.add(path, a, b, a == b || isSameScalar(x, y))
		return
	}

	changedBefore, unchangedBefore := c.Changed.Count, c.Unchanged
	if areObjects {
		pairByName(membersOf(x), membersOf(y), func(name string, a, b Value) {
			c.compareJSON(path+"."+query.Step{Key: name}.String(), a, b, depth+1)
		})
	} else {
		c.align(elementsOf(x), elementsOf(y), func(index int, a, b Value) {
			c.compareJSON(path+"."+strconv.Itoa(index), a, b, depth+1)
		})
	}
	// A nested value that is only written differently becomes one row, like any other unchanged value.
	if c.Changed.Count == changedBefore && (depth > 0 || c.Unchanged.Count == 0) {
		c.Unchanged = unchangedBefore
		c.Unchanged.add(path, a, b)
	}
}

// isSameScalar reports whether two numbers or two strings have the same value, however they are written.
func isSameScalar(a, b gjson.Result) bool {
	switch {
	case a.Type == gjson.Number && b.Type == gjson.Number:
		return query.IsNumber(a.Raw) && query.IsNumber(b.Raw) && query.CompareNumbers(a.Raw, b.Raw) == 0
	case a.Type == gjson.String && b.Type == gjson.String:
		// Different invalid escapes all decode to the replacement character.
		return a.Str == b.Str && !strings.ContainsRune(a.Str, utf8.RuneError)
	}
	return false
}

func membersOf(object gjson.Result) (members []member) {
	for key, value := range object.ForEach {
		members = append(members, member{key.Str, value.Raw})
	}
	return members
}

func elementsOf(array gjson.Result) (elements []string) {
	for _, value := range array.ForEach {
		elements = append(elements, value.Raw)
	}
	return elements
}
