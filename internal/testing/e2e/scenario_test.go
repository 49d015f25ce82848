package e2e

import (
	"bufio"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"
	"github.com/twmb/franz-go/pkg/kgo"

	pt "cloudevent-player/internal/testing/playertest"
)

const sagaFolder = "../../../docs/examples/saga/"

// sagaFaults has the start and the heart of the message for each fault that the example's shop can plant.
var sagaFaults = map[string][]string{
	"":          nil,
	"order":     {"saga.yaml:14: step 4: expected type:parcel.shipped", "the order is wrong", "(order.paid) of step 3"},
	"missing":   {"saga.yaml:14: step 4: expected type:invoice.issued", "no event matched"},
	"forbidden": {"saga.yaml:16: never type:order.cancelled, but event"},
}

// sagaFiles returns the example for a shop at a URL. Its times allow for a busy machine, except where a step is to fail.
func sagaFiles(t *testing.T, shopURL, fault string) map[string]string {
	t.Helper()
	lastStep, settle := "80s", "1s"
	switch fault {
	case "order", "missing":
		lastStep = "3s"
	case "forbidden":
		settle = "80s"
	}
	edits := strings.NewReplacer("http://127.0.0.1:3000", shopURL, "within: 5s", "within: 80s",
		"never: [type:order.cancelled]", "    within: "+lastStep+"\nnever: [type:order.cancelled]\nsettle: "+settle)
	files := map[string]string{}
	for _, name := range []string{"saga.yaml", "policy.yaml"} {
		content, err := os.ReadFile(sagaFolder + name)
		pt.Must(t, err)
		files[name] = edits.Replace(string(content))
	}
	return files
}

func shopCommand(t *testing.T, fault string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), pt.RequireProgram(t, "python3"), append([]string{sagaFolder + "shop.py"}, args...)...)
	cmd.Env = append(os.Environ(), "no_proxy=*", "PORT=0", "FAULT="+fault)
	return cmd
}

// runSaga runs the example as a CI job would, and has Python's junitparser read the report.
func runSaga(t *testing.T, shopURL, fault string, flags ...string) {
	t.Helper()
	folder := pt.Folder(t, sagaFiles(t, shopURL, fault))
	cmd := command(t, folder, append([]string{
		"test", "saga.yaml", "--dev", "--policy-file", "policy.yaml", "--junit", "report.xml",
	}, flags...)...)
	output, _ := cmd.CombinedOutput()
	if code := cmd.ProcessState.ExitCode(); code != min(len(fault), 1) {
		t.Fatalf("exit code %d: %s", code, output)
	}
	expectTexts(t, string(output), sagaFaults[fault]...)
	if left, _ := os.ReadDir(folder); len(left) != 3 {
		t.Errorf("the temporary player left something behind: %v", left)
	}

	if _, err := os.Stat("testdata/peers/.python/junitparser"); err != nil {
		pt.SkipOrFailInCI(t, "junitparser is not installed; run task peers")
	}
	read := shell(t, "testdata/peers", "python3 junit.py "+filepath.Join(folder, "report.xml"), "PYTHONPATH=.python")
	expectTexts(t, read, fmt.Sprintf("tests=1 failures=%d errors=0\nA paid order is shipped\n", min(len(fault), 1)))
	expectTexts(t, read, sagaFaults[fault]...)
}

func TestTheSagaExampleOverHTTP(t *testing.T) {
	t.Parallel()
	for fault := range sagaFaults {
		t.Run("fault="+fault, func(t *testing.T) {
			t.Parallel()
			address, shop := "127.0.0.1:"+pt.ReservePort(t), shopCommand(t, fault)
			shop.Env = append(shop.Env, "K_SINK=http://"+address+"/events/pub")
			runSaga(t, startServer(t, shop).URL, fault, "--listen", address)
		})
	}
}

// runSagaExample has kcat feed the shop from one topic, and writes the shop's events to another.
func (k realKafka) runSagaExample(t *testing.T) {
	for fault := range sagaFaults {
		t.Run("fault="+fault, func(t *testing.T) {
			t.Parallel()
			in, out := "shop-in"+fault, "shop-out"+fault
			gateway, source, producer := k.topic(t, in, 1), k.topic(t, out, 3), k.client(t)
			consumer := exec.CommandContext(t.Context(), k.kcat, "-C", "-b", k.Host, "-t", in, "-o", "beginning", "-q", "-u")
			shop := shopCommand(t, fault, "--pipe")
			var err error
			shop.Stdin, err = consumer.StdoutPipe()
			pt.Must(t, err)
			events, err := shop.StdoutPipe()
			pt.Must(t, err)
			for _, cmd := range []*exec.Cmd{consumer, shop} {
				pt.Must(t, cmd.Start())
				t.Cleanup(func() { _ = cmd.Wait() })
			}
			go func() {
				for lines := bufio.NewScanner(events); lines.Scan(); {
					// Random keys spread one order's events over the partitions, so they arrive in any order.
					producer.Produce(t.Context(), &kgo.Record{Topic: out, Key: []byte(rand.Text()), Value: []byte(lines.Text())}, nil)
				}
			}()
			runSaga(t, gateway, fault, "--sources", source)
		})
	}
}

// scatteringShop does what the example's shop does, but posts its events all at once, and each twice.
func scatteringShop(t *testing.T, sink pt.Client) string {
	t.Helper()
	answers := map[string][]string{
		"order.placed": {"payment.requested"}, "payment.captured": {"order.paid", "parcel.shipped", "invoice.issued"},
	}
	shop := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		for i, eventType := range answers[gjson.GetBytes(body, "type").Str] {
			at := time.Now().Add(time.Duration(i) * time.Microsecond).Format(time.RFC3339Nano)
			answer := pt.Event(rand.Text(), `"type":"`+eventType+`"`, `"time":"`+at+`"`,
				`"data":{"amount":49.90,"order_id":`+gjson.GetBytes(body, "data.order_id").Raw+`}`)
			for range 2 {
				go func() { _, _ = sink.Try("POST", "/events/pub", answer) }() // A lost event fails its scenario.
			}
		}
	}))
	t.Cleanup(shop.Close)
	return shop.URL
}

func TestScenariosSideBySide(t *testing.T) {
	t.Parallel()
	scenarios, rounds := testSize(5, 50), testSize(1, 20)
	p := launch(t, t.TempDir(), "dev")
	shop := scatteringShop(t, p.With("Content-Type", "application/cloudevents+json"))
	saga := strings.ReplaceAll(sagaFiles(t, shop, "")["saga.yaml"], "to: Shop", "to: '"+shop+"'")
	folder := pt.Folder(t, map[string]string{"sagas.yaml": strings.Repeat("---\n"+saga, scenarios)})
	for round := range rounds {
		output, err := command(t, folder, "test", ".", "--server", p.URL, "--parallel", fmt.Sprint(scenarios)).CombinedOutput()
		if err != nil || !strings.Contains(string(output), fmt.Sprint(scenarios, " scenarios passed")) {
			t.Fatalf("round %d: %v: %s", round+1, err, output)
		}
	}
	// A mock that answered a duplicate, or another scenario's event, would have caused more.
	admin := p.WithCookies()
	for page := admin.Get("/me"); page.Status/100 == 3; {
		page = admin.Get(page.Header.Get("Location"))
	}
	admin.Get("/api/count?filter=type:order.paid+-is:duplicate").Expect(200, fmt.Sprintf(`"count":%d}`, scenarios*rounds))
	admin.Get("/api/tasks").Expect(200, `"finished_tasks":[]`)
}
