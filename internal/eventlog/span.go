package eventlog

// Span is a range of seqs, without its two ends. A zero Before stands for the end of the log when reading starts.
type Span struct {
	After, Before int64
	NewestFirst   bool
	// OnLoss, if set, is called when retention has removed events that reading from the oldest on had not reached yet.
	OnLoss func()
}

// reportLossBefore reports a loss if seq, at which reading goes on, is not the span's first.
func (s Span) reportLossBefore(seq int64) {
	if s.OnLoss != nil && seq > s.After+1 {
		s.OnLoss()
	}
}

// within returns the part of the span that the log holds.
func (s Span) within(extent Extent) Span {
	s.reportLossBefore(extent.Oldest)
	s.After = min(max(s.After, extent.Oldest-1), extent.Newest)
	if s.Before <= 0 || s.Before > extent.Newest {
		s.Before = extent.Newest + 1
	}
	return s
}

// Count returns the number of seqs in a span whose Before is set.
func (s Span) Count() int64 { return max(0, s.Before-s.After-1) }

func (s Span) contains(seq int64) bool { return seq > s.After && seq < s.Before }

// start returns the first seq in the span's order.
func (s Span) start() int64 {
	if s.NewestFirst {
		return s.Before - 1
	}
	return s.After + 1
}

// past returns what is left of the span once the seqs from first to last have been read.
func (s Span) past(first, last int64) Span {
	if s.NewestFirst {
		s.Before = min(first, last)
	} else {
		s.After = max(first, last)
	}
	return s
}

// UpTo returns the part of the span that ends with a seq, in the span's order.
func (s Span) UpTo(seq int64) Span {
	if s.NewestFirst {
		s.After = seq - 1
	} else {
		s.Before = seq + 1
	}
	return s
}
