package cli

import (
	"fmt"
	"sync"
	"time"

	"cloudevent-player/internal/scenario"
)

// testReport prints the results of scenarios that may run side by side.
type testReport struct {
	console *console
	results []scenario.Result
	// printing keeps the lines of one result together.
	printing sync.Mutex
}

func (r *testReport) notice(text string) {
	r.printing.Lock()
	defer r.printing.Unlock()
	r.console.notice(text)
}

func (r *testReport) show(result scenario.Result) {
	r.printing.Lock()
	defer r.printing.Unlock()
	title := fmt.Sprintf("%s (%s)", result.Name, result.Duration.Round(time.Millisecond))
	problem := result.Problem
	switch {
	case problem == nil:
		r.console.succeed("PASS  %s", title)
		return
	case problem.IsFailure:
		r.console.message(red, "FAIL  "+title)
	default:
		r.console.message(yellow, "ERROR "+title)
	}
	r.console.message(plain, problem.Message)
	for _, line := range problem.Details {
		r.console.message(plain, "  "+line)
	}
}

// conclude puts a failure before an unknown outcome, since no further run could turn it into a pass.
func (r *testReport) conclude() error {
	var failures int
	var unknown []error
	for _, result := range r.results {
		if result.Problem != nil && result.Problem.IsFailure {
			failures++
		} else if result.Problem != nil {
			unknown = append(unknown, result.Problem)
		}
	}
	all := pluralize(len(r.results), "scenario")
	switch {
	case failures > 0 && len(unknown) > 0:
		return failed("%d of %s failed, and %d had no outcome", failures, all, len(unknown))
	case failures > 0:
		return failed("%d of %s failed", failures, all)
	case len(unknown) > 0:
		return summary{fmt.Sprintf("%d of %s had no outcome", len(unknown), all), unknown[0]}
	}
	r.console.succeed("%s passed.", all)
	return nil
}

// summary is an error whose cause has been printed already, but may still call for a hint.
type summary struct {
	message string
	cause   error
}

func (s summary) Error() string { return s.message }
func (s summary) Unwrap() error { return s.cause }

func (r *testReport) say(text string) {
	r.printing.Lock()
	defer r.printing.Unlock()
	r.console.message(plain, text)
}
