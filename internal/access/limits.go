package access

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"cloudevent-player/internal/endpoint"

	"github.com/dustin/go-humanize"
	"go.yaml.in/yaml/v3"
)

// Limits restrict what one user can make the player do.
type Limits struct {
	// Gateways lists the gateways that the user may send to. If it is nil, the configured list applies.
	Gateways           []string
	MaxIterations      int
	MaxConcurrentTasks int
	// RateLimit is the maximum number of events sent in any minute, or zero for no limit.
	RateLimit      int
	MaxStoredBytes int64
	// MaxEventAge is the age of the oldest event that the user may read, or zero for no limit.
	MaxEventAge    time.Duration
	TaskHistory    int
	CancelOwnTasks bool
	Visibility
}

// MaxIterations is the maximum number of events in a task. No policy can raise it.
const MaxIterations = 1_000_000_000

func defaultLimits(role Role) Limits {
	limits := Limits{MaxIterations: 100_000, MaxConcurrentTasks: 5, TaskHistory: 100, MaxStoredBytes: 100 << 20}
	if role == Admin {
		limits.MaxIterations = 10_000_000
		limits.MaxConcurrentTasks = 50
	}
	return limits
}

// HasGroupLimits reports whether a user's limits can depend on their groups.
func (p Policy) HasGroupLimits() bool { return len(p.groups) > 0 }

// limitOverrides holds the limits that a policy entry or the Authorization Manager sets. A nil field changes nothing.
type limitOverrides struct {
	Gateways           *[]string   `json:"allowed_gateways"     yaml:"allowed_gateways"`
	MaxIterations      *limitValue `json:"max_iterations"       yaml:"max_iterations"`
	MaxConcurrentTasks *limitValue `json:"max_concurrent_tasks" yaml:"max_concurrent_tasks"`
	RateLimit          *limitValue `json:"rate_limit"           yaml:"rate_limit"`
	MaxStoredBytes     *byteLimit  `json:"max_stored_bytes"     yaml:"max_stored_bytes"`
	RetentionSeconds   *limitValue `json:"retention_seconds"    yaml:"retention_seconds"`
	TaskHistory        *limitValue `json:"task_history"         yaml:"task_history"`
	CancelOwnTasks     *bool       `json:"cancel_own_tasks"     yaml:"cancel_own_tasks"`

	Visibility visibilityOverrides `json:"-" yaml:",inline"`
}

func (o limitOverrides) check() error {
	// Zero is refused because it is ambiguous: it could mean "no limit" or "nothing allowed".
	if o.RateLimit != nil && *o.RateLimit == 0 {
		return errors.New("rate_limit must be 1 or more, or the word unlimited")
	}
	if o.RetentionSeconds != nil && *o.RetentionSeconds == 0 {
		return errors.New("retention_seconds must be 1 or more, or the word unlimited")
	}
	for i := 0; o.Gateways != nil && i < len(*o.Gateways); i++ {
		if err := endpoint.CheckAllowedGateway((*o.Gateways)[i]); err != nil {
			return fmt.Errorf("entry %d of allowed_gateways %w", i+1, err)
		}
	}
	return nil
}

// applyManager is like applyTo for the Authorization Manager's answer, whose visible and masked limits simply replace others.
func (o limitOverrides) applyManager(limits Limits) Limits {
	limits.Visibility = o.Visibility.applyTo(limits.Visibility, "the Authorization Manager")
	return o.applyTo(limits)
}

// applyTo returns limits with the overridden fields replaced, except for the visibility.
func (o limitOverrides) applyTo(limits Limits) Limits {
	set := func(target *int, given *limitValue) {
		if given != nil {
			*target = int(min(*given, MaxIterations))
		}
	}
	set(&limits.MaxIterations, o.MaxIterations)
	set(&limits.MaxConcurrentTasks, o.MaxConcurrentTasks)
	set(&limits.TaskHistory, o.TaskHistory)
	if o.Gateways != nil {
		limits.Gateways = append([]string{}, *o.Gateways...)
	}
	if o.RateLimit != nil {
		limits.RateLimit = int(o.RateLimit.zeroIfAtLeast(MaxIterations))
	}
	if o.RetentionSeconds != nil {
		limits.MaxEventAge = time.Duration(o.RetentionSeconds.zeroIfAtLeast(math.MaxInt32)) * time.Second
	}
	if o.MaxStoredBytes != nil {
		limits.MaxStoredBytes = int64(*o.MaxStoredBytes)
	}
	if o.CancelOwnTasks != nil {
		limits.CancelOwnTasks = *o.CancelOwnTasks
	}
	return limits
}

// mostGenerous merges two sets of overrides, taking the more generous value of each field.
func (o limitOverrides) mostGenerous(other limitOverrides) limitOverrides {
	greater := func(a, b limitValue) limitValue { return max(a, b) }
	return limitOverrides{
		Gateways:           combine(o.Gateways, other.Gateways, func(a, b []string) []string { return slices.Concat(a, b) }),
		MaxIterations:      combine(o.MaxIterations, other.MaxIterations, greater),
		MaxConcurrentTasks: combine(o.MaxConcurrentTasks, other.MaxConcurrentTasks, greater),
		RateLimit:          combine(o.RateLimit, other.RateLimit, greater),
		MaxStoredBytes:     combine(o.MaxStoredBytes, other.MaxStoredBytes, func(a, b byteLimit) byteLimit { return max(a, b) }),
		RetentionSeconds:   combine(o.RetentionSeconds, other.RetentionSeconds, greater),
		TaskHistory:        combine(o.TaskHistory, other.TaskHistory, greater),
		CancelOwnTasks:     combine(o.CancelOwnTasks, other.CancelOwnTasks, func(a, b bool) bool { return a || b }),
	}
}

// combine merges two optional values. It calls merge only if both are set.
func combine[T any](a, b *T, merge func(T, T) T) *T {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return new(merge(*a, *b))
}

// limitValue is a whole number of zero or more, or the word unlimited.
type limitValue int64

const unlimited = 1 << 50

// zeroIfAtLeast returns the value, or zero if it reaches the ceiling. In Limits, zero means no limit.
func (a *limitValue) zeroIfAtLeast(ceiling limitValue) limitValue {
	if *a >= ceiling {
		return 0
	}
	return *a
}

func (a *limitValue) parse(text string) error {
	number, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	switch {
	case text == "unlimited":
		number = unlimited
	case err != nil || number < 0 || number != math.Trunc(number) || math.IsInf(number, 0):
		return errors.New("a limit must be a whole number, or the word unlimited")
	}
	*a = limitValue(min(number, unlimited))
	return nil
}

func (a *limitValue) UnmarshalJSON(text []byte) error {
	if string(text) == `"unlimited"` {
		return a.parse("unlimited")
	}
	return a.parse(string(text))
}

func (a *limitValue) UnmarshalYAML(node *yaml.Node) error {
	if err := a.parse(node.Value); err != nil {
		return fmt.Errorf("line %d: %w", node.Line, err)
	}
	return nil
}

// byteLimit is a limitValue that the policy file may also give as a size, such as 50MiB.
type byteLimit limitValue

func (b *byteLimit) UnmarshalJSON(text []byte) error { return (*limitValue)(b).UnmarshalJSON(text) }

func (b *byteLimit) UnmarshalYAML(node *yaml.Node) error {
	if size, err := humanize.ParseBytes(node.Value); err == nil && strings.HasSuffix(node.Value, "B") {
		*b = byteLimit(min(size, unlimited))
		return nil
	}
	return (*limitValue)(b).UnmarshalYAML(node)
}
