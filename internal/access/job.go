package access

import (
	"regexp"
	"strings"
)

// jobIDPrefix starts the id of every job.
const jobIDPrefix = "job:"

var (
	jobID = regexp.MustCompile(`^job:(?i:https?)://`)
	// reservedSubject also matches what PersonID makes of such a subject, so that no two people get the same id.
	reservedSubject = regexp.MustCompile(`^(job:)+(?i:https?)://`)
)

// Job is a caller with a token from one of the policy's issuers. It holds all that counts of that token, besides its times.
type Job struct {
	Issuer    string   `json:"issuer"`
	Subject   string   `json:"subject"`
	Audiences []string `json:"audiences"`
}

// Person returns the job's identity. Its id and its name both include the issuer, since a subject is unique only there.
func (j Job) Person() Person {
	_, issuerName, _ := strings.Cut(j.Issuer, "://")
	return Person{
		ID:       jobIDPrefix + j.Issuer + "#" + j.Subject, // An issuer has no #.
		Username: j.Subject + " (" + issuerName + ")", Roles: []string{}, Groups: []string{},
	}
}

// IsJobID reports whether an id is that of a job, and not of a person.
func IsJobID(id string) bool { return jobID.MatchString(id) }

// PersonID returns the id of the person whose sub this is. That is the sub itself, unless it could be taken for a job's id.
func PersonID(subject string) string {
	if reservedSubject.MatchString(subject) {
		return jobIDPrefix + subject
	}
	return subject
}
