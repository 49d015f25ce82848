// Package scenario tests flows of events from files, and stands in for services with mocks.
// It runs in the client, and reaches the player only through the public API.
package scenario

import (
	_ "embed" // The schema is a file.
	"fmt"
	"time"

	"cloudevent-player/internal/query"
)

// Schema is the JSON Schema of a scenario, for editors.
//
//go:embed scenario.schema.json
var Schema []byte

// Scenario is one document of a file, whole and checked.
type Scenario struct {
	Name, File string

	place place
	vars  []variable
	// about is nil if every event counts.
	about          *filter
	within, settle time.Duration
	mocks          []*mock
	steps          []*step
	never          []*filter
}

// IsIsolated reports whether the scenario's events can be told from those of any other run.
func (s *Scenario) IsIsolated() bool { return s.about != nil && s.about.isRandom }

type variable struct {
	name  string
	value jsonTemplate
}

// step has either send or expect.
type step struct {
	place  place
	number int
	send   *send
	// expect needs an event for each filter, in any order.
	expect []*filter
	save   []saving
	// within is zero if only the scenario's limit applies.
	within time.Duration
}

type saving struct {
	name  string
	field query.Field
}

type mock struct {
	place place
	when  *filter
	send  *send
	delay time.Duration
	// times is zero for no limit.
	times int64
}

// place is a line of a file, or the whole file if line is 0.
type place struct {
	file string
	line int
}

func (p place) String() string {
	if p.line == 0 {
		return p.file
	}
	return fmt.Sprint(p.file, ":", p.line)
}

// Problem is why a scenario did not pass.
type Problem struct {
	// Message starts with the place in the file.
	Message string
	// IsFailure says that the system under test is at fault. Otherwise the outcome is unknown, or the file has a mistake.
	IsFailure bool
	// Details are further lines.
	Details []string

	cause error
}

func (p *Problem) Error() string { return p.Message }
func (p *Problem) Unwrap() error { return p.cause }

// problem returns a mistake in the file, or a reason why the outcome is unknown.
func (p place) problem(format string, args ...any) *Problem {
	cause := fmt.Errorf(format, args...)
	return &Problem{Message: p.String() + ": " + cause.Error(), cause: cause}
}

func (p place) failure(format string, args ...any) *Problem {
	problem := p.problem(format, args...)
	problem.IsFailure = true
	return problem
}
