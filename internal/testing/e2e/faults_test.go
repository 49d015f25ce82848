package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

const structured = "application/cloudevents+json"

func TestKillsUnderLoadLoseNoAcceptedEvent(t *testing.T) {
	folder := t.TempDir()
	random := rand.New(rand.NewPCG(9, 9))
	var l load
	for range testSize(3, 20) {
		p := launch(t, folder)
		l.start(t, p.Client)
		l.await(t, 100+random.Int64N(5000))
		p.kill(t)
		l.stop()
	}
	t.Logf("%d accepted, %d stored", l.acceptedCount.Load(), len(l.check(t, launch(t, folder).Client)))
}

// A file size limit makes the process's writes fail as they would on a full disk.
func TestAFullDiskGives503AndNoFalse202(t *testing.T) {
	t.Parallel()
	prlimit := pt.RequireProgram(t, "prlimit")
	folder := t.TempDir()
	p := launch(t, folder)
	limitFiles := func(size string) {
		pt.Must(t, exec.Command(prlimit, "--pid", fmt.Sprint(p.cmd.Process.Pid), "--fsize="+size+":").Run())
	}
	limitFiles("2000000")
	var l load
	l.start(t, p.Client)
	pt.Eventually(t, "the sink answers 503", func() bool { return l.unavailableCount.Load() > 100 })
	l.stop()
	limitFiles("1")
	p.Post("/", structured, pt.Event("load-refused")).Expect(503, "store")
	p.Get("/readyz").Expect(503)
	p.Get("/api/events").Expect(200, "load-")
	if !strings.Contains(p.output.String(), "the store cannot write") {
		t.Error("the log does not report the write failure")
	}

	limitFiles("unlimited")
	p.awaitReady(t)
	l.start(t, p.Client)
	l.await(t, 100)
	l.stop()
	p.kill(t)
	if stored := len(l.check(t, launch(t, folder).Client)); int64(stored) != l.acceptedCount.Load() {
		t.Errorf("%d events are stored, and %d were accepted", stored, l.acceptedCount.Load())
	}
}

func TestDamagedStoreIsReportedAndLeftUnchanged(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	path := filepath.Join(folder, "data", "player.db")
	p := launch(t, folder)
	p.Publish(pt.Events(1, 3000)...)
	p.terminate(t)
	intact, err := os.ReadFile(path)
	pt.Must(t, err)

	overwritten := bytes.Clone(intact)
	copy(overwritten[bytes.Index(intact, []byte(`"id":"1500"`))/16384*16384:], bytes.Repeat([]byte{0xff}, 16384))
	for name, damaged := range map[string][]byte{
		"text": []byte("not a store"), "half": intact[:len(intact)/2], "a hole": overwritten,
	} {
		pt.Must(t, os.WriteFile(path, damaged, 0o600))
		output, err := command(t, folder, "--listen", "127.0.0.1:0").CombinedOutput()
		after, _ := os.ReadFile(path)
		if text := string(output); err == nil || strings.Count(text, "\n") != 1 || !strings.Contains(text, "player.db") ||
			!strings.Contains(text, "is damaged") || !bytes.Equal(after, damaged) {
			t.Errorf("%s: %v, %s", name, err, text)
		}
	}
	pt.Must(t, os.WriteFile(path, intact, 0o600))
	launch(t, folder).Get("/api/storage").Expect(200, `"events":3000`)
}
