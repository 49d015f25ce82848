package playertest

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// SessionSecret is the setting that players on PostgreSQL need.
const SessionSecret = "API_SESSION_SECRET=the same on every replica" //nolint:gosec // for tests

// ErrNoPostgres means that PostgreSQL's server programs are not installed.
var ErrNoPostgres = errors.New("PostgreSQL is not installed")

// Postgres is a temporary PostgreSQL server that listens on loopback.
type Postgres struct {
	programs, folder string
	port             *Port
	options          []string
	server           *exec.Cmd
	databases        atomic.Int64
}

// StartPostgres starts a server that runs until the test ends.
func StartPostgres(tb testing.TB) *Postgres {
	tb.Helper()
	pg, err := NewPostgres(NoFsync)
	if errors.Is(err, ErrNoPostgres) {
		SkipOrFailInCI(tb, err.Error())
	}
	Must(tb, err)
	tb.Cleanup(pg.Close)
	return pg
}

// NoFsync is an option that makes a server faster. Its data still survives Crash, which leaves the system's cache intact.
const NoFsync = "--fsync=off"

// NewPostgres starts a server with some command-line options. It runs until Close is called.
func NewPostgres(options ...string) (*Postgres, error) {
	// Debian does not put it on the PATH.
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if program, err := exec.LookPath("initdb"); err == nil && len(found) == 0 {
		found = append(found, program)
	}
	if len(found) == 0 {
		return nil, ErrNoPostgres
	}
	port, err := NewPort()
	if err != nil {
		return nil, err
	}
	pg := &Postgres{programs: filepath.Dir(found[len(found)-1]), port: port, options: options}
	pg.folder, err = os.MkdirTemp("", "player-postgres-")
	if err == nil && os.Geteuid() == 0 {
		err = os.Chown(pg.folder, nobody, nobody)
	}
	if err == nil {
		_, err = pg.run("initdb", "--pgdata", pg.folder, "--username=player", "--auth=trust", "--encoding=UTF8", "--no-locale",
			"--no-sync")
	}
	if err == nil {
		err = pg.Start()
	}
	if err != nil {
		pg.Close()
	}
	return pg, err
}

const nobody = 65534

// command returns a command for one of PostgreSQL's programs. It drops root, because the server refuses to run as root.
func (pg *Postgres) command(program string, args ...string) *exec.Cmd {
	args = append([]string{filepath.Join(pg.programs, program)}, args...)
	if os.Geteuid() == 0 {
		args = append([]string{"setpriv", fmt.Sprint("--reuid=", nobody), fmt.Sprint("--regid=", nobody), "--clear-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...) //nolint:gosec // PostgreSQL's own programs
	cmd.Dir = pg.folder
	cmd.Env = []string{"PGHOST=127.0.0.1", "PGPORT=" + pg.port.Number, "PGUSER=player", "LC_ALL=C"}
	return cmd
}

func (pg *Postgres) run(program string, args ...string) (string, error) {
	output, err := pg.command(program, args...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", program, err, output)
	}
	return string(output), nil
}

// Start starts the server, and returns once it accepts connections.
func (pg *Postgres) Start() (err error) {
	arguments := []string{"-D", pg.folder, "-h", "127.0.0.1", "-k", "", "-c", "max_connections=300"}
	pg.server = pg.command("postgres", append(arguments, pg.options...)...)
	if err := pg.server.Start(); err != nil {
		return err
	}
	for deadline := time.Now().Add(Timeout); ; <-time.After(20 * time.Millisecond) {
		if _, err = pg.run("pg_isready"); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

// Crash stops the server without a checkpoint, so that its next start must recover.
func (pg *Postgres) Crash() {
	if pg.server != nil && pg.server.Process != nil {
		_ = pg.server.Process.Signal(syscall.SIGQUIT)
		_ = pg.server.Wait()
		pg.server = nil
	}
}

// Close stops the server and removes its files.
func (pg *Postgres) Close() {
	pg.Crash()
	pg.port.Release()
	_ = os.RemoveAll(pg.folder)
}

// Run runs a client program such as psql or pg_dump, and returns its output.
func (pg *Postgres) Run(tb testing.TB, program string, args ...string) string {
	tb.Helper()
	output, err := pg.run(program, args...)
	Must(tb, err)
	return output
}

// CreateDatabase creates an empty database and returns its URL.
func (pg *Postgres) CreateDatabase() (string, error) {
	name := fmt.Sprint("player", pg.databases.Add(1))
	_, err := pg.run("createdb", name)
	return "postgres://player@" + net.JoinHostPort("127.0.0.1", pg.port.Number) + "/" + name + "?sslmode=disable", err
}

// DropDatabase deletes a database that CreateDatabase created.
func (pg *Postgres) DropDatabase(address string) error {
	name, _, _ := strings.Cut(path.Base(address), "?")
	_, err := pg.run("dropdb", "--force", name)
	return err
}

// NewDatabase is like CreateDatabase, but fails the test on an error.
func (pg *Postgres) NewDatabase(tb testing.TB) string {
	tb.Helper()
	address, err := pg.CreateDatabase()
	Must(tb, err)
	return address
}

// Restore loads the output of pg_dump into a database.
func (pg *Postgres) Restore(tb testing.TB, address, dump string) {
	tb.Helper()
	cmd := pg.command("psql", "--set=ON_ERROR_STOP=1", "--quiet", address)
	cmd.Stdin = strings.NewReader(dump)
	if output, err := cmd.CombinedOutput(); err != nil {
		tb.Fatalf("psql: %v: %s", err, output)
	}
}
