package store

import (
	"context"
	"database/sql"
	"time"

	"cloudevent-player/internal/event"
)

// These constants limit the rejected list.
// MaxRejectedBytes applies once to the request line and headers, and once to the body.
const (
	MaxRejected      = 1000
	MaxRejectedBytes = 64 << 10
)

// Rejection is a request that the sink rejected, or a broker's message that was not accepted as an event.
type Rejection struct {
	ID         int64
	ReceivedAt time.Time
	Status     int
	Reason     string
	Hint       string
	// Sender is the address that the request came from.
	Sender  string
	Request event.Request
	Body    string
	// BodyCut reports whether Body is truncated.
	BodyCut bool
}

// Reject adds requests to the rejected list. When the list is full, the oldest entries are deleted.
func (s *Store) Reject(ctx context.Context, rejections ...Rejection) error {
	var newest int64
	err := s.change(ctx, rejectedTopic, func(tx transaction) error {
		for _, r := range rejections[max(0, len(rejections)-MaxRejected):] {
			err := tx.row(`INSERT INTO rejected (received_at, status, reason, hint, sender, request, body_cut, body)
				VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id`,
				time.Now().UnixMicro(), r.Status, r.Reason, r.Hint, r.Sender, blob(event.Clip(string(r.Request), MaxRejectedBytes)),
				r.BodyCut || len(r.Body) > MaxRejectedBytes, blob(event.Prefix(r.Body, MaxRejectedBytes))).Scan(&newest)
			if err != nil {
				return err
			}
		}
		return tx.exec(`DELETE FROM rejected WHERE id <= $1`, newest-MaxRejected)
	})
	if newest > MaxRejected {
		s.cleanups.Add(1)
	}
	return err
}

// Rejections returns the rejections with an id above after and a time at or after since, newest first.
// To keep the result small, it omits Body and truncates Request.
func (s *Store) Rejections(ctx context.Context, after int64, since time.Time) ([]Rejection, error) {
	return s.rejections(ctx, `substr(request, 1, 300), NULL FROM rejected WHERE id > $1 AND received_at >= $2
		ORDER BY id DESC`, after, since.UnixMicro())
}

// Rejection returns one rejection, with its full request and body.
func (s *Store) Rejection(ctx context.Context, id int64) (Rejection, error) {
	rejections, err := s.rejections(ctx, `request, body FROM rejected WHERE id = $1`, id)
	if err != nil {
		return Rejection{}, err
	}
	if len(rejections) == 0 {
		return Rejection{}, found(sql.ErrNoRows, "request on the rejected list")
	}
	return rejections[0], nil
}

func (s *Store) rejections(ctx context.Context, queryEnd string, args ...any) ([]Rejection, error) {
	var rejections []Rejection
	err := s.db.each(ctx, func(rows scanner) error {
		var r Rejection
		var receivedAt int64
		var request, body sql.RawBytes
		err := rows.Scan(&r.ID, &receivedAt, &r.Status, &r.Reason, &r.Hint, &r.Sender, &r.BodyCut, &request, &body)
		r.ReceivedAt, r.Request, r.Body = time.UnixMicro(receivedAt), event.Request(request), string(body)
		rejections = append(rejections, r)
		return err
	}, `SELECT id, received_at, status, reason, hint, sender, body_cut, `+queryEnd, args...)
	return rejections, err
}
