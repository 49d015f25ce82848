package tagged

import (
	"math"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/wire"
)

// The bits of a Place.
const (
	hasPartition = 1 << iota
	bodyIsNull
	isImported
)

// The bits of a header.
const (
	isNull = 1 << iota
	isMasked
)

func bit(isSet bool, value int) int {
	if isSet {
		return value
	}
	return 0
}

func (t Tag) appendOfOrigin(dst []byte, origin *event.Origin) []byte {
	switch {
	case t == Place:
		bits := bit(origin.Partition != nil, hasPartition) | bit(origin.BodyIsNull, bodyIsNull) | bit(origin.IsImported, isImported)
		dst = wire.AppendInt(dst, bits)
		dst = wire.AppendString(wire.AppendString(wire.AppendString(dst, string(origin.Binding)), origin.Name), origin.Topic)
		if origin.Partition != nil {
			dst = wire.AppendSigned(dst, *origin.Partition)
		}
	case t == Offset && origin.Offset != nil:
		dst = wire.AppendSigned(dst, *origin.Offset)
	case t == Key && origin.Key != nil:
		dst = wire.AppendString(dst, *origin.Key)
	case t == DecodedKey && origin.DecodedKey != "":
		dst = wire.AppendString(dst, origin.DecodedKey)
	case t == Headers:
		for _, header := range origin.Headers {
			dst = AppendHeader(dst, header)
		}
	case t == Timestamp && !origin.Time.IsZero():
		dst = wire.AppendInt(wire.AppendSigned(dst, origin.Time.Unix()), origin.Time.Nanosecond())
	}
	return dst
}

func readPlace(in *wire.Reader) *event.Origin {
	bits := in.Int(math.MaxInt)
	origin := &event.Origin{Binding: event.Binding(in.Text()), Name: in.Text(), Topic: in.Text(), BodyIsNull: bits&bodyIsNull != 0}
	origin.IsImported = bits&isImported != 0
	if bits&hasPartition != 0 {
		origin.Partition = new(in.Signed())
	}
	return origin
}

func (t Tag) readOfOrigin(in *wire.Reader, origin *event.Origin) {
	switch t {
	case Offset:
		origin.Offset = new(in.Signed())
	case Key:
		origin.Key = new(in.Text())
	case DecodedKey:
		origin.DecodedKey = in.Text()
	case Timestamp:
		origin.Time = time.Unix(in.Signed(), in.Int64())
	default:
		for in.Len() > 0 {
			origin.Headers = append(origin.Headers, ReadHeader(in))
		}
	}
}

// AppendHeader appends one header of the piece Headers.
func AppendHeader(dst []byte, header event.Header) []byte {
	dst = wire.AppendInt(dst, bit(header.IsNull, isNull)|bit(header.IsMasked, isMasked))
	return wire.AppendString(wire.AppendString(dst, header.Name), header.Value)
}

// ReadHeader reads what AppendHeader wrote.
func ReadHeader(in *wire.Reader) event.Header {
	bits := in.Int(math.MaxInt)
	return event.Header{Name: in.Text(), Value: in.Text(), IsNull: bits&isNull != 0, IsMasked: bits&isMasked != 0}
}
