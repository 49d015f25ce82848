package e2e

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidwall/gjson"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

// TestRealKafka has all the tests that need Kafka, because it is slow to start.
func TestRealKafka(t *testing.T) {
	t.Parallel()
	kcat := pt.RequireProgram(t, "kcat")
	broker, err := brokertest.NewKafka()
	if errors.Is(err, brokertest.ErrNoKafka) {
		pt.SkipOrFailInCI(t, err.Error())
	}
	pt.Must(t, err)
	t.Cleanup(broker.Close)
	k := realKafka{broker, kcat}
	t.Run("recipe", func(t *testing.T) {
		_, port, _ := net.SplitHostPort(k.Host)
		runRecipe(t, "Kafka", "9092", port)
	})
	t.Run("copied commands", func(t *testing.T) { checkCopiedCommands(t, k.topic(t, "copied", 7)) })
	t.Run("kcat", k.exchangeWithKcat)
	t.Run("serializers", k.exchangeWithSerializers)
	t.Run("sources page", k.watchFromTheSourcesPage)
	t.Run("dead letters", k.repairDeadLetters)
	t.Run("saga", k.runSagaExample)
	t.Run("gaps", k.reportGaps)
	t.Run("takeover", k.takeOver)
	t.Run("crashes", k.surviveCrashes)
}

type realKafka struct {
	*brokertest.Kafka
	kcat string
}

// topic creates a topic and returns its URL.
func (k realKafka) topic(t *testing.T, name string, partitions int32) string {
	t.Helper()
	pt.Must(t, k.CreateTopic(name, partitions))
	return "kafka://" + k.Host + "/" + name
}

func (k realKafka) client(t *testing.T, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(k.Host))...)
	pt.Must(t, err)
	t.Cleanup(client.Close)
	return client
}

// produce sends events whose ids count from first to last.
func (k realKafka) produce(t *testing.T, topic string, first, last int) {
	t.Helper()
	var records []*kgo.Record
	for i, text := range pt.Events(first, last) {
		records = append(records, &kgo.Record{Topic: topic, Key: fmt.Append(nil, i), Value: []byte(text)})
	}
	pt.Must(t, k.client(t).ProduceSync(t.Context(), records...).FirstErr())
}

func expectEachOnce(t *testing.T, reader pt.Client, count int) {
	t.Helper()
	seen := map[string]bool{}
	for line := range strings.Lines(reader.Get("/api/export?format=ndjson").Expect(200).Body) {
		id := gjson.Get(line, "id").Str
		if seen[id] {
			t.Fatalf("the event %s is stored twice", id)
		}
		seen[id] = true
	}
	if len(seen) != count {
		t.Fatalf("%d of %d events are stored", len(seen), count)
	}
}

func (k realKafka) exchangeWithKcat(t *testing.T) {
	admin, out := watchBroker(t, k.topic(t, "in", 1)), k.topic(t, "out", 1)
	publish := "kcat -P -b " + k.Host + " -t in "
	shell(t, "", "echo hello | "+publish+"-k key -H ce_specversion=1.0 -H ce_id=1 -H ce_source=/peer -H ce_type=t "+
		"-H 'ce_subject=é 100%' -H content-type=text/plain")
	shell(t, "", "echo '"+pt.Event("2")+"' | "+publish+"-H content-type=application/cloudevents+json")
	expectTexts(t, string(admin.WaitForEvents(2)[0].Event), `"subject":"é 100%","datacontenttype":"text/plain","data":"hello"`)
	replayAll(t, admin, out)

	consumer := start(t, exec.CommandContext(t.Context(), k.kcat,
		"-b", k.Host, "-G", "real", "-X", "auto.offset.reset=earliest", "-q", "-u", "-f", `%t|%k|%h|%s\n`, "in", "out"))
	pt.Eventually(t, "the real consumer has all", func() bool {
		return strings.Count(consumer.output.String(), "content-type=") == 4
	})
	for _, topic := range []string{"in", "out"} {
		expectTexts(t, consumer.output.String(), topic+"||content-type=application/cloudevents+json|"+pt.Event("2"),
			topic+"|key|ce_specversion=1.0,ce_id=1,ce_source=/peer,ce_type=t,ce_subject=é 100%,content-type=text/plain|hello")
	}
	groups, err := kadm.NewClient(k.client(t)).ListGroups(t.Context())
	if err != nil || !slices.Equal(groups.Groups(), []string{"real"}) {
		t.Errorf("the broker lists the groups %v, error %v", groups.Groups(), err)
	}
}

func (k realKafka) reportGaps(t *testing.T) {
	admin, cluster := watchBroker(t, k.topic(t, "gaps", 1)), kadm.NewClient(k.client(t))
	k.produce(t, "gaps", 1, 1)
	admin.WaitForEvents(1)
	admin.ChangeSource("pause")
	k.produce(t, "gaps", 2, 4)
	var before kadm.Offsets
	before.AddOffset("gaps", 0, 3, -1)
	_, err := cluster.DeleteRecords(t.Context(), before)
	pt.Must(t, err)
	admin.ChangeSource("resume")
	admin.WaitForEvents(2)

	_, err = cluster.DeleteTopic(t.Context(), "gaps")
	pt.Must(t, err)
	k.topic(t, "gaps", 1)
	k.produce(t, "gaps", 5, 14)
	admin.WaitForEvents(12)
	expectEachOnce(t, admin, 12)
	admin.Get("/api/sources").Expect(200, "deleted offsets 1 to 2", "created again")
}

// takeOver freezes the replica that reads, and lets it continue with a stale position after the other has taken over.
func (k realKafka) takeOver(t *testing.T) {
	c := startCluster(t, time.Hour, "API_SOURCES="+k.topic(t, "shared", 3)+"?from=earliest")
	holder, other := c.replicas[0], c.replicas[1]
	asHolder, asOther := c.as(t, "admin")
	k.produce(t, "shared", 1, 100)
	asOther.WaitForSource("the events are stored", func(s api.Source) bool {
		return s.Received == 100 && s.State == api.SourceRunning
	})
	if strings.Contains(other.output.String(), "reading a source") {
		holder, other, asHolder, asOther = other, holder, asOther, asHolder
	}
	shell(t, "", fmt.Sprint("kill -STOP ", holder.cmd.Process.Pid))
	k.produce(t, "shared", 101, 200)
	waitForTakeover(t, asOther, 200)
	shell(t, "", fmt.Sprint("kill -CONT ", holder.cmd.Process.Pid))
	pt.Eventually(t, "the first replica gives up", func() bool {
		return regexp.MustCompile("stopped reading|cannot read").MatchString(holder.output.String())
	})
	pt.Must(t, other.cmd.Process.Signal(syscall.SIGTERM))
	k.produce(t, "shared", 201, 300)
	waitForTakeover(t, asHolder, 300)
	expectEachOnce(t, asHolder, 300)
}

func (k realKafka) surviveCrashes(t *testing.T) {
	kills, perRound := testSize(3, 10), testSize(3000, 20_000)
	folder, source := t.TempDir(), k.topic(t, "crashes", 3)+"?from=earliest"
	count := func(p process) int { return int(pt.JSON[api.Count](p.Get("/api/count")).Count) }
	producer := k.client(t, kgo.DefaultProduceTopic("crashes"), kgo.ProducerBatchMaxBytes(16<<10))
	outcome := kgo.AbortingFirstErrPromise(producer)
	for round := range kills {
		p := launch(t, folder, "--sources", source)
		before := count(p)
		pt.Eventually(t, "it reads", func() bool { return strings.Contains(p.output.String(), "reading a source") })
		for i, text := range pt.Events(round*perRound+1, (round+1)*perRound) {
			producer.Produce(t.Context(), &kgo.Record{Key: fmt.Append(nil, i), Value: []byte(text)}, outcome.Promise())
		}
		if *soak && round == kills/2 {
			k.Stop()
			pt.Must(t, k.Start())
			before = min(count(p), (round+1)*perRound-1)
		}
		pt.Eventually(t, "it stores more", func() bool { return count(p) > before })
		t.Logf("killed with about %d of %d events stored", count(p), (round+1)*perRound)
		p.kill(t)
	}
	pt.Must(t, errors.Join(producer.Flush(t.Context()), outcome.Err()))
	p := launch(t, folder, "--sources", source)
	// An event at the end of each partition shows that no repeated record is still to come.
	last := k.client(t, kgo.RecordPartitioner(kgo.ManualPartitioner()))
	for partition := range int32(3) {
		text := pt.Event(fmt.Sprint("last", partition), `"type":"last"`)
		record := &kgo.Record{Topic: "crashes", Partition: partition, Value: []byte(text)}
		pt.Must(t, last.ProduceSync(t.Context(), record).FirstErr())
	}
	pt.Eventually(t, "it has read everything", func() bool { return pt.JSON[api.Count](p.Get("/api/count?type=last")).Count >= 3 })
	expectEachOnce(t, p.Client, kills*perRound+3)
}
