package avro

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/query"
)

// errAmbiguous keeps the encoder from guessing between records, which can mean opposite things with the same fields.
var errAmbiguous = errors.New("fits more than one record of its union")

// union writes the branch that the value names, or else the one that it had before an edit, or else the first that fits.
func (e *encoder) union(n *node, value gjson.Result, was *original, depth int) error {
	start := len(e.bytes)
	write := func(index int, value gjson.Result, was *original) error {
		e.bytes = binary.AppendVarint(e.bytes[:start], int64(index))
		return e.changed(n.branches[index], value, was, depth)
	}
	if was != nil && n.branches[was.branch].mayKeep(query.Value(e.source.jsonOf(was)), value) {
		if err := write(was.branch, value, was); err == nil || n.isOptional() || isFinal(err) {
			return err
		}
	}
	var failure error
	if index, inner := n.namedBranch(value); index >= 0 {
		if failure = write(index, inner, nil); failure == nil || isFinal(failure) {
			return failure
		}
		failure = transcode.In(n.branches[index].branchName(), failure)
	}
	order := n.branchesToTry(value)
	for i, index := range order {
		err := write(index, value, nil)
		if err == nil {
			return e.checkIsOnly(n, index, order[i+1:], value, depth)
		}
		if isFinal(err) {
			return err
		}
		if progress(err) > progress(failure) {
			failure = err
		}
	}
	return cmp.Or(failure, transcode.Mismatch(n.describe(), value))
}

// mayKeep reports whether a branch should be tried for the value that replaces its old one. The two must be of one JSON kind,
// and a number must not be rounded.
func (n *node) mayKeep(old query.Value, value gjson.Result) bool {
	if old.Kind() != query.Value(value.Raw).Kind() {
		return false
	}
	if bits := map[kind]int{floatKind: 32, doubleKind: 64}[n.kind]; bits > 0 && value.Type == gjson.Number {
		number, err := strconv.ParseFloat(value.Raw, bits)
		return err == nil && query.CompareNumbers(strconv.FormatFloat(number, 'g', -1, bits), value.Raw) == 0
	}
	return true
}

func isFinal(err error) bool { return errors.Is(err, errTooManySteps) || errors.Is(err, errAmbiguous) }

// checkIsOnly fails if a later record fits a value as well as the chosen one does.
func (e *encoder) checkIsOnly(n *node, index int, later []int, value gjson.Result, depth int) error {
	chosen, end := n.branches[index], len(e.bytes)
	for _, other := range later {
		rival := n.branches[other]
		if chosen.kind != recordKind || rival.kind != recordKind || rival.isComplete(value) != chosen.isComplete(value) {
			continue
		}
		err := e.changed(rival, value, nil, depth)
		e.bytes = e.bytes[:end]
		if err == nil {
			return fmt.Errorf("%w; write it as {%q: …} or {%q: …}", errAmbiguous, chosen.name, rival.name)
		}
		if isFinal(err) {
			return err
		}
	}
	return nil
}

// progress is 0 for a branch of another type. A record that lacks one of the fields is less likely to have been meant.
func progress(err error) int {
	if errors.Is(err, transcode.ErrNoField) {
		return 2*transcode.DepthOf(err) - 1
	}
	return 2 * transcode.DepthOf(err)
}

// branchesToTry orders the branches by their kind, and puts a record that needs no defaults before one that does.
func (n *node) branchesToTry(value gjson.Result) []int {
	order, ranks := make([]int, len(n.branches)), make([]int, len(n.branches))
	for i, branch := range n.branches {
		order[i], ranks[i] = i, 2*int(branch.kind)
		if branch.kind == recordKind && !branch.isComplete(value) {
			ranks[i]++
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(ranks[a], ranks[b]) })
	return order
}

// isComplete reports whether a value has as many members as a record has fields.
func (n *node) isComplete(value gjson.Result) bool {
	count := 0
	for range value.ForEach {
		count++
	}
	return count == len(n.fields)
}

// namedBranch reads a value that is wrapped as in Avro's JSON encoding, such as {"shop.Cancelled": {}}. It returns -1 for
// another.
func (n *node) namedBranch(value gjson.Result) (index int, inner gjson.Result) {
	index = -1
	if n.isOptional() || !value.IsObject() {
		return index, inner
	}
	for name, member := range value.ForEach {
		if inner.Exists() {
			return -1, inner
		}
		index, inner = slices.IndexFunc(n.branches, func(branch *node) bool { return branch.branchName() == name.Str }), member
	}
	return index, inner
}

func (n *node) branchName() string {
	for name, kind := range kinds {
		if n.name == "" && kind == n.kind {
			return name
		}
	}
	return n.name
}

func (n *node) isOptional() bool { return len(n.branches) == 2 && n.nullBranch() >= 0 }

func (n *node) nullBranch() int {
	return slices.IndexFunc(n.branches, func(branch *node) bool { return branch.kind == nullKind })
}
