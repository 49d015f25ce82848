package event

// Decoded is what a schema has made of a payload that is not JSON. The event keeps its bytes beside it.
type Decoded struct {
	// Format is that of the payload, such as avro, and Schema the name of the schema.
	Format, Schema string
	// Data is valid JSON within rawjson.MaxDepth, or is empty if Failure says why the payload could not be decoded.
	Data, Failure string
}

// IsDecoded reports whether the event's fields are those of its decoded payload.
func (r *Received) IsDecoded() bool { return r.Decoded != nil && r.Decoded.Data != "" }

// Fields returns the payload that the paths of filters and columns lead into.
func (r *Received) Fields() Data {
	if r.IsDecoded() {
		return Data{Kind: JSONData, Bytes: r.Decoded.Data, Text: r.Decoded.Data}
	}
	return r.dataInJSON()
}

// Readable returns the payload as a person reads it: the decoded data if there is any, and otherwise the body.
func (r *Received) Readable() Data {
	if r.IsDecoded() {
		return r.Fields()
	}
	return r.Body()
}
