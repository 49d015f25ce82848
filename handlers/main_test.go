package handlers_test

import (
	"flag"
	"fmt"
	"log"
	"os"
	"testing"

	"go.uber.org/goleak"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestMain(m *testing.M) {
	onPostgres := flag.Bool("postgres", false, "run every player on PostgreSQL")
	flag.Parse()
	if *onPostgres {
		var err error
		if pt.SharedPostgres, err = pt.NewPostgres(pt.NoFsync); err != nil {
			log.Fatal(err)
		}
	}
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		if pt.SharedPostgres != nil {
			pt.SharedPostgres.Close()
		}
		os.Exit(code)
	}))
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %.600s, want %.600s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}
