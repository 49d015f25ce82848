package scenario

import (
	"encoding/xml"
	"fmt"
	"strings"
	"time"
)

type junitCounts struct {
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Time     string `xml:"time,attr"`
}

type junitReport struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit returns results as a report in JUnit's XML. An unknown outcome, or a mistake in a file, is an error there.
func JUnit(results []Result, took time.Duration) ([]byte, error) {
	seconds := func(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }
	suite := junitSuite{Name: "scenarios", junitCounts: junitCounts{Tests: len(results), Time: seconds(took)}}
	for _, result := range results {
		entry := junitCase{Name: result.Name, Class: result.File, File: result.File, Time: seconds(result.Duration)}
		if p := result.Problem; p != nil {
			described := &junitProblem{p.Message, strings.Join(append([]string{p.Message}, p.Details...), "\n")}
			if p.IsFailure {
				entry.Failure, suite.Failures = described, suite.Failures+1
			} else {
				entry.Error, suite.Errors = described, suite.Errors+1
			}
		}
		suite.Cases = append(suite.Cases, entry)
	}
	report, err := xml.MarshalIndent(junitReport{junitCounts: suite.junitCounts, Suite: suite}, "", "  ")
	return []byte(xml.Header + string(report) + "\n"), err
}
