package catalog

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// The limits of one type's description. Beyond them it says less, but every event still passes its schema.
const (
	MaxFields = 2000
	MaxKeys   = 500
	MaxDepth  = 32
	// growthFactor is how far a tree may exceed its limit within one event or merge, before it is reduced.
	growthFactor = 5
)

// tree is the nodes below a root, of which there are at most limit between events.
type tree struct {
	root  node
	limit int
	// size is the number of nodes below the root.
	size int
}

// idKey matches a UUID, a long hexadecimal number or a number of six digits or more, after a prefix such as "user-".
var idKey = regexp.MustCompile(`(?i)^([a-z]+[-_:/])?([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{16,}|\d{6,})$`)

// isListed is false for a key that is data and no name. Half a surrogate pair reads as RuneError, so it cannot be named either.
func isListed(key string) bool {
	return len(key) <= query.MaxListedKeyBytes && !strings.ContainsRune(key, utf8.RuneError) && !idKey.MatchString(key)
}

func kindOf(value gjson.Result) Kind {
	switch {
	case value.Type == gjson.String:
		return String
	case value.Type == gjson.Number:
		return Number
	case value.Type == gjson.Null:
		return Null
	case value.Type != gjson.JSON:
		return Boolean
	case value.IsArray():
		return Array
	}
	return Object
}

// note records a value, but not what it contains.
func (n *node) note(value gjson.Result, at Sighting, possible int) Kind {
	kind := kindOf(value)
	n.add(at, possible)
	n.ofKind(kind).add(at, n.events)
	n.hasFraction = n.hasFraction || kind == Number && strings.ContainsAny(value.Raw, ".eE")
	n.hasUnmasked = n.hasUnmasked || value.Str != event.Masked
	return kind
}

// add records a value and all that it contains.
func (t *tree) add(n *node, value gjson.Result, at Sighting, possible, depth int) {
	kind := n.note(value, at, possible)
	if kind != Object && kind != Array {
		return
	}
	if kind == Object {
		n.objects++
	}
	possible = n.eventsOfKind(kind)
	value.ForEach(func(key, inner gjson.Result) bool {
		if n.isCut || depth == MaxDepth || t.isFull() {
			t.cut(n)
			return false
		}
		if kind == Array {
			t.add(t.ensure(&n.elements), inner, at, possible, depth+1)
			return true
		}
		member := t.member(n, key.Str)
		if member.lastObject != n.objects {
			member.inObjects, member.lastObject = member.inObjects+1, n.objects
		}
		t.add(member, inner, at, possible, depth+1)
		return true
	})
}

func (t *tree) isFull() bool { return t.size > growthFactor*t.limit }

// cut stops describing what the values of n contain.
func (t *tree) cut(n *node) {
	t.size -= n.count() - 1
	n.members, n.others, n.elements, n.isCut = nil, nil, nil, true
}

func (t *tree) ensure(n **node) *node {
	if *n == nil {
		*n = &node{}
		t.size++
	}
	return *n
}

// member returns the node that describes a key of n, and adds it if it is new.
func (t *tree) member(n *node, key string) *node {
	if member, known := n.members[key]; known {
		return member
	}
	if n.hasTooManyKeys || !isListed(key) {
		return t.ensure(&n.others)
	}
	if len(n.members) == MaxKeys {
		t.joinMembers(n)
		return n.others
	}
	if n.members == nil {
		n.members = map[string]*node{}
	}
	member := &node{}
	n.members[strings.Clone(key)] = member // Without the copy, the key would keep its whole event in memory.
	t.size++
	return member
}
