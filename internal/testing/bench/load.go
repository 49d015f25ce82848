package main

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const connections = 64

// post sends all the bodies over 64 connections, and returns the events per second. Every answer must be 202.
// Like wrk with one thread, it writes HTTP itself and uses one processor, which leaves the others to the server.
func post(nextBody bodySource, servers ...*server) (rate float64, accepted int64) {
	return postOver(connections, nextBody, servers...)
}

func postOver(connections int, nextBody bodySource, servers ...*server) (rate float64, accepted int64) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var total atomic.Int64
	var senders errgroup.Group
	start := time.Now()
	for i := range connections {
		address := strings.TrimPrefix(servers[i%len(servers)].url, "http://")
		senders.Go(func() error {
			conn, err := net.Dial("tcp", address)
			if err != nil {
				return err
			}
			defer func() { _ = conn.Close() }()
			s := sender{conn: conn, answers: bufio.NewReader(conn), host: address}
			for body, events := nextBody(nil); events > 0; body, events = nextBody(body[:0]) {
				if err := s.send(body); err != nil {
					return err
				}
				total.Add(int64(events))
			}
			return nil
		})
	}
	check(senders.Wait())
	return float64(total.Load()) / time.Since(start).Seconds(), total.Load()
}

type sender struct {
	conn    net.Conn
	answers *bufio.Reader
	host    string
	request []byte
}

func (s *sender) send(body []byte) error {
	contentType := structuredType
	if body[0] == '[' {
		contentType = batchType
	}
	s.request = fmt.Appendf(s.request[:0],
		"POST /events/pub HTTP/1.1\r\nHost: %s\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n", s.host, contentType, len(body))
	s.request = append(s.request, body...)
	if _, err := s.conn.Write(s.request); err != nil {
		return err
	}
	line, err := s.answers.ReadSlice('\n')
	if err == nil && !bytes.HasPrefix(line, []byte("HTTP/1.1 202")) {
		return fmt.Errorf("the sink answered %s", line)
	}
	for err == nil && len(line) > len("\r\n") {
		line, err = s.answers.ReadSlice('\n')
	}
	return err
}
