package query

// FieldCount is a field's name, the number of events that have it, and the types of its values.
type FieldCount struct {
	Name  string
	Count int
	Kinds Kinds
}

// Tally counts the values that some events have for a field.
type Tally struct {
	// Values leaves out null, objects and arrays. It may list a text twice, for different events.
	// The texts share memory with a whole column, so one that is kept for long should be cloned.
	Values []ValueCount
	// Present is the number of events with a value other than null.
	Present int
	// IsSorted says that the values are numbers in rising order.
	IsSorted bool
}

// ValueCount is a value as canonical text, and the number of events that have it.
type ValueCount struct {
	Text  string
	Count int
}
