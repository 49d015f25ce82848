package cli

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"cloudevent-player/internal/app"
	"cloudevent-player/internal/client/signin"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/scenario"
)

// maxParallel keeps a run well within the streams that one user may have open.
const maxParallel = 100

type testCommand struct {
	playerFlags
	Paths    []string `arg:"" sep:"none" name:"file-or-folder" help:"Scenario files, or folders of them."`
	JUnit    string   `name:"junit" placeholder:"FILE" help:"Write a report in JUnit's XML."`
	Parallel int      `default:"1" placeholder:"1" help:"How many scenarios run at once, if their about has a made-up value."`
	Dev      bool     `help:"Run against a temporary player of this command's own, which takes the flags of dev."`
	settingFlags

	process Process
}

func (*testCommand) Help() string {
	return `All files are checked before anything is sent. It exits with 0 if every scenario passes, 1 if one fails, and otherwise
with 2 if a file has a mistake or an outcome is unknown.

Examples:

	cloudevent-player test saga.yaml
	cloudevent-player test scenarios --junit report.xml --parallel 10
	cloudevent-player test scenarios --dev --listen 127.0.0.1:8080 --sources kafka://127.0.0.1:9092/orders`
}

func (*testCommand) showSetting(flag config.Flag) (config.Flag, bool) {
	if flag.Variable == "API_LISTEN" {
		flag.Help, flag.Default = "Address to listen on", "a free port"
	}
	flag.Help = "With --dev: " + flag.Help
	return flag, slices.Contains([]string{"API_LISTEN", "API_SOURCES", "API_POLICY_FILE", "API_SCHEMAS"}, flag.Variable)
}

func (c *testCommand) newSession(process Process, out *console) (*session, error) {
	c.process = process
	switch {
	case c.Parallel < 1 || c.Parallel > maxParallel:
		return nil, fmt.Errorf("--parallel must be from 1 to %d", maxParallel)
	case slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(c.JUnit))):
		return nil, fmt.Errorf("--junit would overwrite %s; give it the name of the report, such as report.xml", c.JUnit)
	case !c.Dev && len(c.given) > 0:
		return nil, errors.New("the server's flags, such as --sources, need --dev")
	case !c.Dev:
		return c.playerFlags.newSession(process, out)
	case c.playerFlags != playerFlags{}:
		return nil, errors.New("--dev starts a player of its own, so it takes neither --server nor --token")
	}
	return &session{console: out}, nil // Credentials in the environment are for another player.
}

func (c *testCommand) run(ctx context.Context, s *session) error {
	began := time.Now()
	report := &testReport{console: s.console}
	scenarios, mistakes := scenario.Load(c.Paths)
	var err error
	switch {
	case len(mistakes) > 0:
		for _, mistake := range mistakes {
			s.message(red, mistake.Problem.Message)
		}
		report.results, err = mistakes, fmt.Errorf("nothing was sent, because of a mistake in %s", pluralize(len(mistakes), "file"))
	case c.Dev:
		err = app.WithTemporaryDev(ctx, c.input(c.process), c.process.Stderr, func(address *url.URL) error {
			s.credentials = signin.Options{Server: address}
			s.message(dim, "A temporary player is running at "+address.String())
			defer s.close()
			return c.runAll(ctx, s, scenarios, report)
		})
	default:
		err = c.runAll(ctx, s, scenarios, report)
	}
	if err != nil && len(report.results) == 0 {
		for _, each := range scenarios {
			report.results = append(report.results,
				scenario.Result{Name: each.Name, File: each.File, Problem: &scenario.Problem{Message: err.Error()}})
		}
	}
	if err := errors.Join(err, c.writeJUnit(report.results, time.Since(began))); err != nil {
		return err
	}
	return report.conclude()
}

func (c *testCommand) runAll(ctx context.Context, s *session, scenarios []*scenario.Scenario, report *testReport) error {
	player, err := s.connect(ctx)
	if err != nil {
		return err
	}
	runner := scenario.Runner{Player: player, Notice: report.notice, IsTemporary: c.Dev}
	if c.Dev {
		if runner.CheckIntake, err = player.AwaitSources(ctx); err != nil {
			return err
		}
	}
	report.results = make([]scenario.Result, len(scenarios))
	// A scenario that is not isolated would take the events of any other, so it runs alone.
	var alone sync.RWMutex
	var running errgroup.Group
	running.SetLimit(c.Parallel)
	for i, each := range scenarios {
		var turn sync.Locker = &alone
		if each.IsIsolated() {
			turn = alone.RLocker()
		}
		turn.Lock()
		running.Go(func() error {
			defer turn.Unlock()
			report.results[i] = runner.Run(ctx, each)
			report.show(report.results[i])
			return nil
		})
	}
	return running.Wait()
}

func (c *testCommand) writeJUnit(results []scenario.Result, took time.Duration) error {
	if c.JUnit == "" {
		return nil
	}
	content, err := scenario.JUnit(results, took)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(c.JUnit), 0o755) //nolint:gosec // another user of the CI system may collect it
	}
	if err == nil {
		err = os.WriteFile(c.JUnit, content, 0o644) //nolint:gosec // as above
	}
	if err != nil {
		return fmt.Errorf("--junit: %w", err)
	}
	return nil
}
