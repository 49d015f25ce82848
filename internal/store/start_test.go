package store_test

import (
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"cloudevent-player/internal/store"
	pt "cloudevent-player/internal/testing/playertest"
)

// startPgBouncer returns the address of a database through a pooler in a mode.
func startPgBouncer(t *testing.T, address, mode string) string {
	t.Helper()
	database, err := url.Parse(address)
	pt.Must(t, err)
	port := pt.ReservePort(t)
	settings := fmt.Sprintf("[databases]\n* = host=127.0.0.1 port=%s user=player\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"+
		"listen_port = %s\nunix_socket_dir =\nauth_type = any\npool_mode = %s\n", database.Port(), port, mode)
	if os.Geteuid() == 0 {
		settings += "user = nobody\n"
	}
	pooler := exec.Command(pt.RequireProgram(t, "pgbouncer", "/usr/sbin/pgbouncer"), pt.WriteFile(t, settings))
	pt.Must(t, pooler.Start())
	t.Cleanup(func() { _, _ = pooler.Process.Kill(), pooler.Wait() })
	pt.Eventually(t, "PgBouncer listens", func() bool {
		conn, err := net.Dial("tcp", "127.0.0.1:"+port)
		return err == nil && conn.Close() == nil
	})
	return strings.Replace(address, database.Host, "127.0.0.1:"+port, 1)
}

func failureToOpen(t *testing.T, address string) string {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Address: address}, slog.New(slog.DiscardHandler))
	if err == nil {
		_ = db.Close()
		t.Fatalf("%s opens", address)
	}
	return err.Error()
}

func TestAPoolerInTransactionModeIsNamedAndLeavesNoLock(t *testing.T) {
	t.Parallel()
	pg := pt.StartPostgres(t)
	address := pg.NewDatabase(t)
	for _, mode := range []string{"transaction", "statement"} {
		failure := failureToOpen(t, startPgBouncer(t, address, mode))
		expect(t, failure, "true", strings.Contains(failure, "PgBouncer in transaction or statement mode"))
	}
	pt.Must(t, open(t, startPgBouncer(t, address, "session")).SaveTemplate(t.Context(), "me", "a", "{}", 1e6))
	saved, err := open(t, address).TemplateContent(t.Context(), "me", "a")
	expect(t, "a template in a direct start", "{} <nil>", saved, err)
}

func TestAWaitForTheMigrationLockIsLogged(t *testing.T) {
	t.Parallel()
	address, logs, opened := pt.StartPostgres(t).NewDatabase(t), &pt.Buffer{}, make(chan error)
	holder, err := pgx.Connect(t.Context(), address)
	pt.Must(t, err)
	_, err = holder.Exec(t.Context(), "SELECT pg_advisory_lock(x'43455000'::int, 4)")
	pt.Must(t, err)
	go func() {
		db, err := store.Open(t.Context(), store.Options{Address: address}, slog.New(slog.NewTextHandler(logs, nil)))
		if err == nil {
			err = db.Close()
		}
		opened <- err
	}()
	pt.Eventually(t, "the log names the holder", func() bool {
		return strings.Contains(logs.String(), fmt.Sprintf("pg_terminate_backend(%d)", holder.PgConn().PID()))
	})
	pt.Must(t, errors.Join(holder.Close(t.Context()), <-opened))
}

func TestAnotherApplicationsTablesAreNamed(t *testing.T) {
	t.Parallel()
	const goose = `CREATE TABLE goose_db_version (id integer, version_id bigint, is_applied boolean, tstamp timestamp);
		INSERT INTO goose_db_version VALUES (1, 0, true, current_timestamp), (2, %d, true, current_timestamp)`
	pg := pt.StartPostgres(t)
	for tables, cause := range map[string]string{
		fmt.Sprintf(goose, 1): "another application's goose_db_version", fmt.Sprintf(goose, 20260101): "another application's goose",
		"CREATE TABLE tasks (id integer)": "another application has a table",
	} {
		address, file := pg.NewDatabase(t), pt.WriteFile(t, "")
		pg.Run(t, "psql", address, "-c", tables+"; CREATE SCHEMA own")
		sqlite, err := sql.Open("sqlite", file)
		pt.Must(t, err)
		_, err = sqlite.Exec(tables)
		pt.Must(t, errors.Join(err, sqlite.Close()))
		for _, failure := range []string{failureToOpen(t, address), failureToOpen(t, file)} {
			expect(t, failure, "true", strings.Contains(failure, cause))
		}
		open(t, address+"&search_path=own") // The message advises this.
	}
}
