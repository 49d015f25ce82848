package views

import (
	"crypto/rand"
	"net"
	"slices"
	"strings"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/repair"
	"cloudevent-player/internal/transport"
)

// brokerCommand is a POSIX shell command that publishes an event to the topic that it was read from.
type brokerCommand struct {
	program, text string
	// file is the download that the command reads, if any.
	file string
	// problem says why there is no text.
	problem string
}

func brokerCommandFor(d Detail) brokerCommand {
	if d.Origin == nil || d.Request == "" { // A mask withholds the key and the headers.
		return brokerCommand{}
	}
	binding, host := d.Request.Broker()
	command := brokerCommand{program: map[event.Binding]string{
		event.Kafka: "kcat", event.NATS: "nats", event.MQTT: "mosquitto_pub",
	}[binding]}
	// The command sends what a replay to the same topic would.
	replay := repair.Plan{Broker: endpoint.Broker{Binding: binding, Topic: d.Origin.Topic}, Mode: transport.OriginalMode}
	prepared, _, err := replay.Prepare(d.Record)
	if err != nil {
		command.problem = err.Error()
		return command
	}
	message := *prepared.Carrier
	arguments := brokerArguments(host, message)
	if slices.ContainsFunc(arguments, func(argument string) bool { return strings.Contains(argument, "\x00") }) {
		command.problem = "its key or a header has a NUL byte, which a command line cannot carry"
		return command
	}
	if binding == event.NATS && slices.ContainsFunc(arguments, isNATSTemplate) {
		command.problem = "nats would take the braces in one of its headers for a template"
		return command
	}
	line := command.program + shellWords(arguments)
	if len(line) > maxCommandBytes {
		command.problem = "its headers are too long for a command line"
		return command
	}
	switch body := message.Body; {
	case body == "" && binding == event.Kafka:
		command.problem = "kcat does not send a record without a value"
	case body == "" && binding == event.MQTT:
		command.text = strings.TrimSuffix(line, "-s") + "-n"
	case len(body) > maxInlineBody:
		command.file = d.FileName()
		command.text = "ls " + command.file + " && cat " + command.file + " | " + line
	case survivesCopying(body):
		command.text = "printf %s " + shellQuote(body) + " | " + line
	default:
		command.text = printBytes(body) + " | " + line
	}
	return command
}

// brokerArguments returns the arguments with which the broker's program publishes its standard input as one message.
func brokerArguments(host string, message event.Message) (arguments []string) {
	topic := message.Origin.Topic
	switch message.Binding {
	case event.Kafka:
		arguments = []string{"-P", "-b", host, "-t", topic, "-X", "partitioner=murmur2_random"} // Java's clients use this partitioner.
		if key := message.Origin.Key; key != nil {
			arguments = append(arguments, "-k", *key)
		}
		for _, header := range message.Headers {
			if header.IsNull {
				arguments = append(arguments, "-H", header.Name)
			} else {
				arguments = append(arguments, "-H", header.Name+"="+header.Value)
			}
		}
		// By default kcat makes a record of each line.
		return append(arguments, "-D", delimiterNotIn(message.Body))
	case event.NATS:
		arguments = []string{"pub", "-s", "nats://" + host, "--force-stdin"}
		if strings.Contains(message.Body, "{{") {
			arguments = append(arguments, "--no-templates")
		}
		for _, header := range message.Headers {
			if strings.HasPrefix(strings.ToLower(header.Name), "ce-") { // Only these are percent-decoded.
				header.Value = strings.ReplaceAll(header.Value, "{", "%7B")
			}
			arguments = append(arguments, "-H", header.Name+":"+header.Value)
		}
		return append(arguments, "--", topic)
	default:
		name, port, _ := net.SplitHostPort(host)
		arguments = []string{"-V", "5", "-h", name, "-p", port, "-q", "1", "-t", topic}
		for _, header := range message.Headers {
			switch header.Name {
			case event.MQTT.ContentTypeHeader(), event.ResponseTopicHeader, event.CorrelationDataHeader:
				arguments = append(arguments, "-D", "publish", strings.ReplaceAll(strings.ToLower(header.Name), " ", "-"), header.Value)
			default:
				arguments = append(arguments, "-D", "publish", "user-property", header.Name, header.Value)
			}
		}
		return append(arguments, "-s")
	}
}

func isNATSTemplate(argument string) bool { return strings.Contains(argument, "{{") }

func delimiterNotIn(body string) string {
	delimiter := "@end."
	for strings.Contains(body, delimiter) {
		delimiter = "@end" + rand.Text() + "."
	}
	return delimiter
}

// shellWords quotes the arguments that need it, and starts a new line at each header.
func shellWords(arguments []string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:/=+@"
	var line strings.Builder
	for _, argument := range arguments {
		if argument == "-H" || argument == "-D" {
			line.WriteString(" \\\n ")
		}
		line.WriteByte(' ')
		// A command substitution drops final line breaks, so they are written after it.
		start := strings.TrimRight(argument, "\n")
		switch {
		case argument != "" && strings.Trim(argument, plain) == "":
			line.WriteString(argument)
		case survivesCopying(argument):
			line.WriteString(shellQuote(argument))
		default:
			line.WriteString(`"$(` + printBytes(start) + `)` + argument[len(start):] + `"`)
		}
	}
	return line.String()
}

// brokerEventHeaders returns the HTTP headers for an event that was read from a broker, whose own headers are not HTTP's.
// It fails if HTTP cannot carry the attributes.
func brokerEventHeaders(d Detail) (headers []string, err error) {
	if d.Mode != event.Binary {
		return []string{"Content-Type: " + event.StructuredType}, nil
	}
	parts, err := d.AsBinary()
	if err != nil {
		return nil, err
	}
	header, err := parts.HTTPHeader()
	headers = []string{strings.TrimSpace("Content-Type: " + parts.ContentType)}
	for _, attribute := range parts.Attributes {
		if value := header.Get("ce-" + attribute.Name); value == "" {
			headers = append(headers, "ce-"+attribute.Name+";")
		} else {
			headers = append(headers, "ce-"+attribute.Name+": "+value)
		}
	}
	return headers, err
}
