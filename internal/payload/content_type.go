package payload

import (
	"slices"
	"strings"

	"cloudevent-player/internal/payload/transcode"
)

// formatOf returns the format that a content type declares, or the empty string. There is no one registered name for either.
func formatOf(contentType string) string {
	switch lower := strings.ToLower(contentType); {
	case strings.Contains(lower, "avro"):
		return transcode.Avro
	case strings.Contains(lower, "protobuf"), strings.HasSuffix(lower, "+proto"), strings.HasSuffix(lower, "/proto"):
		return transcode.Protobuf
	}
	return ""
}

// saysNothing reports whether a content type leaves open what the bytes are, unlike that of an image or of text.
func saysNothing(contentType string) bool {
	lower := strings.ToLower(contentType)
	return lower == "" || strings.Contains(lower, "octet-stream") || strings.Contains(lower, "binary") ||
		strings.Contains(lower, "schemaregistry") || strings.Contains(lower, "confluent")
}

// mayStartLikeFrame reports whether a content type is that of a format whose own bytes can start with a zero and a small number.
func mayStartLikeFrame(contentType string) bool {
	lower := strings.ToLower(contentType)
	return slices.ContainsFunc([]string{"image/", "audio/", "video/", "font/", "application/mp4", "application/grpc"},
		func(prefix string) bool { return strings.HasPrefix(lower, prefix) })
}
