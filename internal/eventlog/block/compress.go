package block

import (
	"github.com/klauspost/compress/zstd"

	"cloudevent-player/internal/eventlog/wire"
)

// maxPartBytes bounds what a damaged part can make the decoder allocate. It is above any event's size.
const maxPartBytes = 4 << 30

// zstdDecoder holds only scratch memory, and is safe for concurrent use. Its options are valid.
var zstdDecoder, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxMemory(maxPartBytes))

// compressor writes the frames of one block.
type compressor struct {
	zstd *zstd.Encoder
	// scratch is for a frame's content, frame for the frame, and part for the frames of a column.
	scratch, frame, part []byte
}

func newCompressor() *compressor {
	// Ids have few repeats but only 16 different bytes, so coding bytes by their frequency matters even where nothing repeats.
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithAllLitEntropyCompression(true), zstd.WithWindowSize(256<<10), zstd.WithLowerEncoderMem(true)) // These are valid.
	return &compressor{zstd: encoder}
}

// appendFrame appends a zstd frame, which has a checksum, after its length.
func (z *compressor) appendFrame(dst, content []byte) []byte {
	z.frame = z.zstd.EncodeAll(content, z.frame[:0])
	return append(wire.AppendInt(dst, len(z.frame)), z.frame...)
}

// readFrame reads what appendFrame wrote.
func readFrame(in *wire.Reader) []byte { return readFrameInto(nil, in) }

// readFrameInto reuses the memory of buffer.
func readFrameInto(buffer []byte, in *wire.Reader) []byte {
	frame := in.Bytes()
	// No frame can hold more than this for each of its bytes, so a greater claim is damage and gets no memory.
	const maxRatio = 1 << 16
	var header zstd.Header
	if header.Decode(frame) == nil && header.FrameContentSize/maxRatio > uint64(len(frame)) {
		in.Fail()
		return nil
	}
	content, err := zstdDecoder.DecodeAll(frame, buffer[:0])
	if err != nil {
		in.Fail()
		return nil
	}
	return content
}
