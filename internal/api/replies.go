package api

import "time"

// Replies is what became of the events that a gateway answered with, under keep_replies.
type Replies struct {
	Kept int `json:"kept"`
	// Seqs are those of the first replies that were kept.
	Seqs []int64 `json:"seqs,omitempty"`
	// Lost counts the responses whose events were not kept, and Reason explains the first.
	Lost   int    `json:"lost,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// Exchange is the start of what a task of one event has sent, and of the gateway's 2xx response.
type Exchange struct {
	Event  string `json:"event"`
	Answer string `json:"answer,omitempty"`
}

// Sent is the answer of /api/send.
type Sent struct {
	ID   string    `json:"id"`
	Type string    `json:"type"`
	Time time.Time `json:"time"`
	// Gateway has its credentials masked.
	Gateway string `json:"gateway"`
	// After is the newest seq before the event went out, so whatever it causes has a higher one.
	After int64 `json:"after"`
	// Status is 0 if there was no HTTP response.
	Status int `json:"status"`
	// Failure is empty if the gateway accepted the event. Otherwise Answer is the start of its response.
	Failure string  `json:"failure,omitempty"`
	Answer  string  `json:"answer,omitempty"`
	Replies Replies `json:"replies,omitzero"`
}
