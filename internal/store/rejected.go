package store

import (
	"context"
	"database/sql"
	"slices"
	"strconv"
	"strings"
	"time"

	"cloudevent-player/internal/event"
)

// These constants limit the rejected list.
// MaxRejectedBytes applies once to the request line and headers, once to the body, and once to a batch's bad event.
const (
	MaxRejected      = 1000
	MaxRejectedBytes = 64 << 10
)

// Rejection is a request that the sink rejected, or a broker's message that was not accepted as an event.
type Rejection struct {
	// ID stays the same when the request is repeated. Position rises, and orders the list.
	ID, Position int64
	// Times counts the requests with this Fingerprint. All other fields describe the latest.
	Times       int64
	Fingerprint string
	ReceivedAt  time.Time
	Status      int
	Reason      string
	Hint        string
	// Sender is the address that the request came from.
	Sender  string
	Request event.Request
	Body    string
	// BodyCut reports whether Body is truncated.
	BodyCut bool
	// Source and Type are what the message claims, or empty. BadEvent is the event for which a batch was rejected.
	Source, Type, BadEvent string
}

// Reject adds requests to the rejected list, or moves the entries that they repeat to its top.
// When the list is full, the entries that were seen least recently are deleted.
func (s *Store) Reject(ctx context.Context, rejections ...Rejection) error {
	groups, hasTrimmed := groupRepeats(rejections), false
	err := s.change(ctx, rejectedTopic, func(tx transaction) error {
		for _, r := range groups {
			if err := addRejection(tx, r); err != nil {
				return err
			}
		}
		return tx.each(func(scanner) error {
			hasTrimmed = true
			return nil
		}, `DELETE FROM rejected WHERE id <= (SELECT id FROM rejected ORDER BY id DESC LIMIT 1 OFFSET $1) RETURNING id`, MaxRejected)
	})
	if hasTrimmed {
		s.cleanups.Add(1)
	}
	return err
}

// groupRepeats returns the last of each set of repeats, in order, and no more than the list holds.
func groupRepeats(rejections []Rejection) (groups []Rejection) {
	indexOf := map[string]int{}
	for _, r := range slices.Backward(rejections) {
		if i, isRepeat := indexOf[r.Fingerprint]; isRepeat {
			groups[i].Times++
		} else if len(groups) < MaxRejected {
			r.Times, indexOf[r.Fingerprint] = 1, len(groups)
			groups = append(groups, r)
		}
	}
	slices.Reverse(groups)
	return groups
}

func addRejection(tx transaction, r Rejection) error {
	var firstID sql.NullInt64
	var earlier int64
	_, err := hasRow(tx.row(`DELETE FROM rejected WHERE fingerprint = $1 RETURNING coalesce(first_id, id), times`, r.Fingerprint).
		Scan(&firstID, &earlier))
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO rejected (received_at, status, reason, hint, sender, request, body_cut, body,
			first_id, times, fingerprint, event_source, event_type, bad_event)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)`,
		time.Now().UnixMicro(), r.Status, r.Reason, r.Hint, r.Sender, blob(event.Clip(string(r.Request), MaxRejectedBytes)),
		r.BodyCut || len(r.Body) > MaxRejectedBytes, blob(event.Prefix(r.Body, MaxRejectedBytes)),
		firstID, earlier+r.Times, r.Fingerprint, blob(r.Source), blob(r.Type), blob(event.Clip(r.BadEvent, MaxRejectedBytes)))
}

// Rejections returns the rejections with a position above after and a time at or after since, newest first. Each contains
// all words of search, in any letter case. To keep the result small, it omits Body and BadEvent and truncates Request.
func (s *Store) Rejections(ctx context.Context, after int64, since time.Time, search string) (list []Rejection, err error) {
	words, columns := strings.Fields(strings.ToLower(search)), `substr(request, 1, 300), NULL, NULL`
	if len(words) > 0 {
		columns = `request, body, bad_event`
	}
	err = s.eachRejection(ctx, func(r Rejection) {
		if r.contains(words) {
			r.Request, r.Body, r.BadEvent = event.Request(strings.Clone(event.Prefix(string(r.Request), 300))), "", ""
			list = append(list, r)
		}
	}, columns+` FROM rejected WHERE id > $1 AND received_at >= $2 ORDER BY id DESC`, after, since.UnixMicro())
	return list, err
}

func (r Rejection) contains(lowerCaseWords []string) bool {
	text := strings.ToLower(strings.Join([]string{
		strconv.Itoa(r.Status), r.Reason, r.Sender, r.Source, r.Type, string(r.Request), r.Body, r.BadEvent,
	}, "\n"))
	return !slices.ContainsFunc(lowerCaseWords, func(word string) bool { return !strings.Contains(text, word) })
}

// LastRejectedAt returns the time of the newest rejection that a sender would not try again, or nil.
func (s *Store) LastRejectedAt(ctx context.Context) (at *time.Time, err error) {
	err = s.eachRejection(ctx, func(r Rejection) { at = new(r.ReceivedAt.UTC()) },
		`NULL, NULL, NULL FROM rejected WHERE status < 500 AND status <> 429 ORDER BY id DESC LIMIT 1`)
	return at, err
}

// Rejection returns one rejection, with its full request and body.
func (s *Store) Rejection(ctx context.Context, id int64) (rejection Rejection, err error) {
	err = s.eachRejection(ctx, func(r Rejection) { rejection = r },
		`request, body, bad_event FROM rejected WHERE coalesce(first_id, id) = $1`, id)
	if err == nil && rejection.ID == 0 {
		err = found(sql.ErrNoRows, "request on the rejected list")
	}
	return rejection, err
}

func (s *Store) eachRejection(ctx context.Context, visit func(Rejection), queryEnd string, args ...any) error {
	return s.db.each(ctx, func(rows scanner) error {
		var r Rejection
		var receivedAt int64
		var source, eventType, request, body, badEvent sql.RawBytes
		err := rows.Scan(&r.ID, &r.Position, &r.Times, &receivedAt, &r.Status, &r.Reason, &r.Hint, &r.Sender, &r.BodyCut,
			&source, &eventType, &request, &body, &badEvent)
		if err != nil {
			return err
		}
		r.ReceivedAt, r.Request, r.Body = time.UnixMicro(receivedAt), event.Request(request), string(body)
		r.Source, r.Type, r.BadEvent = string(source), string(eventType), string(badEvent)
		visit(r)
		return nil
	}, `SELECT coalesce(first_id, id), id, times, received_at, status, reason, hint, sender, body_cut, event_source, event_type, `+
		queryEnd, args...)
}
