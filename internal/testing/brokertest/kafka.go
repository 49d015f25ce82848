// Package brokertest runs real brokers on loopback, for the tests and the benchmark.
package brokertest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/testing/playertest"
)

// ErrNoKafka means that Kafka has not been downloaded.
var ErrNoKafka = errors.New("there is no Kafka; run: task kafka:install")

// Kafka is a temporary Kafka broker.
type Kafka struct {
	// Host includes the port.
	Host string

	root, folder         string
	port, controllerPort *playertest.Port
	server               *exec.Cmd
	output               playertest.Buffer
}

// NewKafka starts a broker that runs until Close is called.
func NewKafka() (*Kafka, error) {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return nil, err
	}
	k := &Kafka{root: filepath.Dir(strings.TrimSpace(string(module)))}
	if _, err := os.Stat(filepath.Join(k.root, ".tools/kafka/installed")); err != nil {
		return nil, ErrNoKafka
	}
	if k.port, err = playertest.NewPort(); err != nil {
		return nil, err
	}
	if k.controllerPort, err = playertest.NewPort(); err != nil {
		k.port.Release()
		return nil, err
	}
	k.Host = net.JoinHostPort("127.0.0.1", k.port.Number)
	if k.folder, err = os.MkdirTemp("", "player-kafka-"); err == nil {
		err = k.Start()
	}
	if err != nil {
		k.Close()
	}
	return k, err
}

// Start starts the broker with the data that it had, and returns once it answers.
func (k *Kafka) Start() error {
	arguments := []string{"deploy/kafka/start.sh", ".tools/kafka", k.folder, k.port.Number, k.controllerPort.Number}
	k.server = exec.Command("bash", arguments...) //nolint:gosec // our own script
	k.server.Dir, k.server.Stdout, k.server.Stderr = k.root, &k.output, &k.output
	if err := k.server.Start(); err != nil {
		return err
	}
	return k.untilItWorks(func(ctx context.Context, admin *kadm.Client) error {
		_, err := admin.ListTopics(ctx)
		return err
	})
}

// CreateTopic returns once every partition has a leader.
func (k *Kafka) CreateTopic(name string, partitions int32) error {
	return k.untilItWorks(func(ctx context.Context, admin *kadm.Client) error {
		_, createErr := admin.CreateTopic(ctx, partitions, 1, nil, name)
		ends, err := admin.ListEndOffsets(ctx, name)
		if err = errors.Join(err, ends.Error()); err != nil {
			return errors.Join(createErr, err)
		}
		return nil
	})
}

// untilItWorks uses a new client for each try, because a client remembers that a topic was missing.
func (k *Kafka) untilItWorks(try func(context.Context, *kadm.Client) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), playertest.Timeout)
	defer cancel()
	for poll := time.Tick(100 * time.Millisecond); ; <-poll {
		admin, err := kadm.NewOptClient(kgo.SeedBrokers(k.Host), kgo.RequestRetries(0))
		if err != nil {
			return err
		}
		err = try(ctx, admin)
		admin.Close()
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return fmt.Errorf("%w; the broker printed: %s", err, k.output.String())
		}
	}
}

// Stop shuts the broker down in order.
func (k *Kafka) Stop() { k.end(syscall.SIGTERM) }

// Close ends the broker and removes its files.
func (k *Kafka) Close() {
	k.end(os.Kill)
	k.port.Release()
	k.controllerPort.Release()
	_ = os.RemoveAll(k.folder)
}

func (k *Kafka) end(signal os.Signal) {
	if k.server != nil && k.server.Process != nil {
		_ = k.server.Process.Signal(signal)
		_ = k.server.Wait()
		k.server = nil
	}
}
