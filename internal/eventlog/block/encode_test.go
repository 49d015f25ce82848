package block

import (
	"math/rand/v2"
	"reflect"
	"testing"
)

func TestAReusedEncoderWritesWhatANewOneDoes(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(1, 2))}
	var encoder Encoder
	var reused, fresh [][][]byte
	for i, count := range []int{300, 20, 150, 1} {
		records := g.records(t, count, i%2 == 0)
		reused, fresh = append(reused, encoder.Encode(records)), append(fresh, new(Encoder).Encode(records))
	}
	for i := range fresh { // By now, a later block would have overwritten any memory that it shares.
		if !reflect.DeepEqual(reused[i], fresh[i]) {
			t.Errorf("block %d differs", i)
		}
	}
}
