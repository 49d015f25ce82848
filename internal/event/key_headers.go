package event

import (
	"slices"
	"strings"
)

// These are in lower case, without punctuation.
var (
	messageKeyNames = []string{"idempotencykey", "partitionkey", "messagekey", "routingkey", "routingkeys",
		"aggregatekey", "correlationkey", "originalkey", "shardingkey", "kafkakey"}
	// The dead-letter headers of Spring, Kafka Connect and SmallRye, Debezium's headers, and those that say how to
	// read a record's key.
	deadLetterPrefixes = []string{
		"kafkadlt", "springdeserializerexception", "connecterrors", "deadletter", "deserializationfailure", "dlq", "dlt",
		"xdeadletter", "kafkakeyexception", "errorkey", "keytypeid", "keyschemaid", "apicuriokey", "debezium",
	}
	secretKeyNames = []string{"apikey", "accesskey", "privatekey", "signingkey", "encryptionkey",
		"saskey", "subscriptionkey", "accountkey", "sharedkey", "masterkey", "functionskey"}
)

// isAboutMessageKey reports whether "key" in a header's name, which is in lower case, means a message's key and no credential.
func isAboutMessageKey(name string) bool {
	if !strings.Contains(name, "key") {
		return false
	}
	name = strings.Map(func(r rune) rune {
		if r == '-' || r == '_' || r == '.' {
			return -1
		}
		return r
	}, name)
	has := func(word string) bool { return word != "key" && strings.Contains(name, word) }
	if slices.ContainsFunc(credentialWords[:], has) || slices.ContainsFunc(secretKeyNames, has) {
		return false
	}
	return slices.ContainsFunc(messageKeyNames, func(suffix string) bool { return strings.HasSuffix(name, suffix) }) ||
		slices.ContainsFunc(deadLetterPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}
