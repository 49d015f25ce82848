// Package fault defines errors whose messages are safe to show to the caller. Any other error is internal: it is logged,
// and the caller learns only that something failed.
package fault

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// Kind is the category of a failure, which decides its HTTP status.
type Kind int

// The kinds of failure.
const (
	Internal Kind = iota
	Invalid
	Unauthenticated
	Forbidden
	NotFound
	TooLarge
	Unsupported
	BadFields
	TooMany
	Unavailable
	// Damaged says that stored data is lost, so trying again does not help.
	Damaged
)

// Status returns the HTTP status for the kind. The rejected list uses it for messages of any protocol.
func (k Kind) Status() int {
	return [...]int{
		Internal:        http.StatusInternalServerError,
		Invalid:         http.StatusBadRequest,
		Unauthenticated: http.StatusUnauthorized,
		Forbidden:       http.StatusForbidden,
		NotFound:        http.StatusNotFound,
		TooLarge:        http.StatusRequestEntityTooLarge,
		Unsupported:     http.StatusUnsupportedMediaType,
		BadFields:       http.StatusUnprocessableEntity,
		TooMany:         http.StatusTooManyRequests,
		Unavailable:     http.StatusServiceUnavailable,
		Damaged:         http.StatusInternalServerError,
	}[k]
}

// Field is an error in one field of a form or a JSON body.
type Field struct {
	Name    string `json:"field"`
	Message string `json:"message"`
}

// Error is a failure with a message for the caller.
type Error struct {
	Kind    Kind
	Message string
	// Hint says how to correct a common mistake.
	Hint   string
	Fields []Field
	// BadItem is the item for which a whole list was refused.
	BadItem string
	// Cause is logged, and never shown to the caller.
	Cause error
}

// New returns a failure of the given kind.
func New(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// InFields combines the errors in a form's fields into one failure.
func InFields(fields ...Field) *Error {
	parts := make([]string, len(fields))
	for i, field := range fields {
		parts[i] = field.Name + ": " + field.Message
	}
	return &Error{Kind: BadFields, Message: strings.Join(parts, "; "), Fields: fields}
}

// From returns the failure in err's chain, or an Internal one that hides err.
func From(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	return New(Internal, "something went wrong on the server").Because(err)
}

// Is reports whether err is a failure of the given kind.
func Is(err error, kind Kind) bool {
	return err != nil && From(err).Kind == kind
}

// Because records the underlying error.
func (e *Error) Because(cause error) *Error {
	e.Cause = cause
	return e
}

// WithHint adds advice.
func (e *Error) WithHint(hint string) *Error {
	e.Hint = hint
	return e
}

// At returns a copy of the failure whose message starts with a location, such as "line 3".
func (e *Error) At(format string, args ...any) *Error {
	located := *e
	located.Message = fmt.Sprintf(format, args...) + ": " + e.Message
	return &located
}

func (e *Error) Error() string {
	if e.Cause != nil && e.Cause.Error() != e.Message {
		return e.Message + ": " + e.Cause.Error()
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }
