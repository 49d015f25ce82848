// Package spelling finds the name that a misspelt one was meant to be.
package spelling

import "strings"

// maxLength bounds the work, which is quadratic. Nobody types a longer name.
const maxLength = 300

// Nearest returns the first of the known names that takes the fewest edits to reach, if it is near enough to have been meant.
// Letter case does not count.
func Nearest(typed string, known []string) (nearest string, found bool) {
	if len(typed) > maxLength {
		return "", false
	}
	from := []rune(strings.ToLower(typed))
	best := 2 + min(len(from)/4, 2)
	for _, name := range known {
		to := []rune(strings.ToLower(name))
		if max(len(from)-len(to), len(to)-len(from)) >= best {
			continue
		}
		if edits := distance(from, to); edits < best {
			nearest, found, best = name, true, edits
		}
	}
	return nearest, found
}

// distance counts insertions, removals, replacements and swaps of two neighbours.
func distance(a, b []rune) int {
	beforeLast, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		beforeLast, last, row = last, row, beforeLast
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(last[j+1], row[j], last[j]) + 1
			if a[i] == b[j] {
				row[j+1] = min(row[j+1], last[j])
			}
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], beforeLast[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
