package ingest

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"os"
	"time"

	"github.com/dustin/go-humanize"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventfile"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

const (
	maxConcurrentImports = 4
	// An import commits in small chunks, so that the sink can commit its events in between.
	chunkEvents = 256
	chunkBytes  = 1 << 20
)

// Progress says how much of an import is done.
type Progress struct {
	// Stage is "Checking" or "Storing".
	Stage   string `json:"stage,omitempty"`
	Percent int64  `json:"percent,omitempty"`
}

// Import stores the events of a file. It copies the file to disk and reads it twice: first to check all of it, and then to
// store it. Storing continues even if ctx is cancelled, so that no file is imported in part.
func (s *Service) Import(ctx context.Context, file io.Reader, caller access.Caller, report func(Progress)) (int, error) {
	defer s.runningImports.Add(-1)
	if s.runningImports.Add(1) > maxConcurrentImports {
		return 0, fault.New(fault.TooMany, "%d imports are running, which is the limit; try again shortly", maxConcurrentImports)
	}
	tempFile, err := os.CreateTemp("", "cloudevent-import-")
	if err != nil {
		return 0, errTempFile(err)
	}
	defer func() { _, _ = tempFile.Close(), os.Remove(tempFile.Name()) }()
	size, err := io.Copy(tempFile, file)
	if fault.Is(err, fault.Internal) {
		return 0, errTempFile(err)
	} else if err != nil {
		return 0, fault.From(err)
	}
	readEvents := func(stage string) iter.Seq2[event.Received, error] {
		content := &progressReader{
			SectionReader: io.NewSectionReader(tempFile, 0, size), progress: Progress{Stage: stage}, report: report,
		}
		return s.eventsOf(content, caller)
	}
	bytes, err := s.checkFile(ctx, readEvents("Checking"))
	if err != nil {
		return 0, err
	}
	reservation, err := s.Store.Reserve(ctx, caller.ID, bytes, caller.Limits.MaxStoredBytes)
	if err != nil {
		return 0, err
	}
	defer reservation.Release(ctx)
	stored, err := s.storeEvents(context.WithoutCancel(ctx), reservation, readEvents("Storing"),
		event.Request(event.ImportedBy+caller.Username))
	if err != nil {
		return stored, fault.From(err).At("the import stopped after the first %d events", stored)
	}
	return stored, nil
}

// eventsOf yields the events of every file in an upload. It stops after the first error.
func (s *Service) eventsOf(upload *progressReader, caller access.Caller) iter.Seq2[event.Received, error] {
	maxBytes := caller.Limits.MaxStoredBytes
	return func(yield func(event.Received, error) bool) {
		stopped := errors.New("the caller wants no more events")
		files := unpacker{bytesLeft: maxBytes, tooLarge: fault.New(fault.TooLarge,
			"the file, once decompressed, is larger than your max_stored_bytes limit of %s",
			humanize.IBytes(uint64(max(maxBytes, 0))))}
		files.visit = func(file io.Reader) error {
			// An export writes bytes in Base64, so an event in a file may be larger than its request was.
			for received, err := range eventfile.Read(file, 2*int(s.Sink.MaxRequestBytes)) {
				if err != nil {
					return err
				}
				received.NoteImporter(caller.Username)
				if !yield(received, nil) {
					return stopped
				}
			}
			return nil
		}
		if err := files.visitUpload(upload); err != nil && !errors.Is(err, stopped) {
			yield(event.Received{}, err)
		}
	}
}

// checkFile returns the size that the events will have in the store.
func (s *Service) checkFile(ctx context.Context, events iter.Seq2[event.Received, error]) (size int64, err error) {
	var count, countedSize int64
	limits := s.Log.Retention()
	for received, err := range events {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return 0, err
		}
		s.decodeImported(ctx, &received) // The decoded data counts too.
		// Retention would delete all other events for such a file, and then the first events of the file itself.
		count++
		size += int64(received.QuotaSize())
		countedSize += int64(received.CountedSize() + len(received.Request))
		if count > limits.Events || countedSize > limits.Bytes {
			return 0, fault.New(fault.TooLarge, "the file has more than the store keeps, which is %d events or %d bytes",
				limits.Events, limits.Bytes).WithHint("Split it, or raise API_RETENTION_EVENTS or API_RETENTION_BYTES.")
		}
	}
	return size, nil
}

func errTempFile(err error) error {
	return fault.New(fault.Unavailable, "the server has no room for a temporary copy of the file").Because(err)
}

func (s *Service) storeEvents(
	ctx context.Context, reservation *store.Reservation, events iter.Seq2[event.Received, error], request event.Request,
) (stored int, err error) {
	var chunk []event.Received
	size := 0
	commit := func() error {
		delivery := eventlog.Delivery{Request: request, Events: chunk, Reservation: reservation}
		err := s.append(delivery)
		for tries := 0; fault.Is(err, fault.TooMany) && tries < 100; tries++ {
			time.Sleep(100 * time.Millisecond)
			err = s.append(delivery)
		}
		if err == nil {
			stored += len(chunk)
			chunk = nil
			size = 0
		}
		return err
	}
	for received, err := range events {
		if err != nil {
			return stored, err
		}
		s.decodeImported(ctx, &received)
		received.Violations = s.Schemas.Check(&received)
		chunk = append(chunk, received)
		size += received.QuotaSize()
		if len(chunk) == chunkEvents || size >= chunkBytes {
			if err := commit(); err != nil {
				return stored, err
			}
		}
	}
	err = commit()
	return stored, err
}

// progressReader calls report each time another percent of the file has been read.
type progressReader struct {
	*io.SectionReader
	read     int64
	progress Progress
	report   func(Progress)
}

func (r *progressReader) Read(p []byte) (int, error) {
	n, err := r.SectionReader.Read(p)
	r.advance(n)
	return n, err
}

func (r *progressReader) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.SectionReader.ReadAt(p, offset)
	r.advance(n)
	return n, err
}

func (r *progressReader) advance(n int) {
	r.read += int64(n)
	if percent := min(100, r.read*100/max(1, r.Size())); percent > r.progress.Percent {
		r.progress.Percent = percent
		r.report(r.progress)
	}
}
