package store

import (
	"context"
	"database/sql"
	"time"

	"cloudevent-player/internal/event"
)

// The bounds of the rejected list. The request's line and headers, and its body, each get MaxRejectedBytes.
const (
	MaxRejected      = 1000
	MaxRejectedBytes = 64 << 10
)

// Rejection is a request that the sink refused.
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
	// BodyCut says that the request had more than Body.
	BodyCut bool
}

// Reject adds a request to the rejected list, from which the oldest goes.
func (s *Store) Reject(ctx context.Context, r Rejection) error {
	return s.change(ctx, rejectedTopic, func(tx transaction) error {
		err := tx.row(`INSERT INTO rejected (received_at, status, reason, hint, sender, request, body_cut, body)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id`,
			time.Now().UnixMicro(), r.Status, r.Reason, r.Hint, r.Sender, blob(event.Clip(string(r.Request), MaxRejectedBytes)),
			r.BodyCut || len(r.Body) > MaxRejectedBytes, blob(event.Prefix(r.Body, MaxRejectedBytes))).Scan(&r.ID)
		if err != nil {
			return err
		}
		err = tx.exec(`DELETE FROM rejected WHERE id <= $1`, r.ID-MaxRejected)
		return err
	})
}

// Rejections returns those after an id and since a time, newest first, with no body and only the start of the request.
func (s *Store) Rejections(ctx context.Context, after int64, since time.Time) ([]Rejection, error) {
	return s.rejections(ctx, `substr(request, 1, 300), NULL FROM rejected WHERE id > $1 AND received_at >= $2
		ORDER BY id DESC`, after, since.UnixMicro())
}

// Rejection returns all of one.
func (s *Store) Rejection(ctx context.Context, id int64) (Rejection, error) {
	all, err := s.rejections(ctx, `request, body FROM rejected WHERE id = $1`, id)
	if err != nil {
		return Rejection{}, err
	}
	if len(all) == 0 {
		return Rejection{}, found(sql.ErrNoRows, "request on the rejected list")
	}
	return all[0], nil
}

func (s *Store) rejections(ctx context.Context, rest string, args ...any) ([]Rejection, error) {
	var all []Rejection
	err := s.db.each(ctx, func(rows scanner) error {
		var r Rejection
		var receivedAt int64
		var request, body sql.RawBytes
		err := rows.Scan(&r.ID, &receivedAt, &r.Status, &r.Reason, &r.Hint, &r.Sender, &r.BodyCut, &request, &body)
		r.ReceivedAt, r.Request, r.Body = time.UnixMicro(receivedAt), event.Request(request), string(body)
		all = append(all, r)
		return err
	}, `SELECT id, received_at, status, reason, hint, sender, body_cut, `+rest, args...)
	return all, err
}
