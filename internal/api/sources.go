package api

import "time"

// SourceState says what a source is doing.
type SourceState string

// The states of a source.
const (
	SourceConnecting SourceState = "connecting"
	SourceRunning    SourceState = "running"
	SourcePaused     SourceState = "paused"
	SourceFailing    SourceState = "failing"
)

// Source is a broker's topic that the player reads. Its counts are those of all replicas, since the source was first used.
type Source struct {
	Name     string      `json:"name"`
	URL      string      `json:"url"`
	State    SourceState `json:"state"`
	Error    string      `json:"error"`
	Received int64       `json:"received"`
	Rejected int64       `json:"rejected"`
	// Lag is the number of messages that are not read yet, or nil if that is unknown.
	Lag *int64 `json:"lag"`
	// Gaps has the newest first.
	Gaps []SourceGap `json:"gaps"`
	// Removable is false for a source from the settings or the policy.
	Removable bool `json:"removable"`
	// Until is when the source ends, or nil.
	Until *time.Time `json:"until"`
}

// SourceGap says that messages were lost before a source could read them.
type SourceGap struct {
	FoundAt     time.Time `json:"found_at"`
	Description string    `json:"description"`
}

// SourceList is the answer of /api/sources.
type SourceList struct {
	Sources []Source `json:"sources"`
}

// Topic is a Kafka topic or a JetStream stream.
type Topic struct {
	Name string `json:"name"`
	// Partitions is only for Kafka, and Subjects only for a stream.
	Partitions int      `json:"partitions,omitempty"`
	Subjects   []string `json:"subjects,omitempty"`
	// Messages is nil if the broker does not say.
	Messages *int64 `json:"messages"`
}

// TopicList is the answer of /api/topics.
type TopicList struct {
	Topics []Topic `json:"topics"`
}
