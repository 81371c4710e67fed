package broker_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
)

func TestReadersGetPastADamagedCompressedBlock(t *testing.T) {
	for _, index := range []string{"kept", "lost"} {
		t.Run("index "+index, func(t *testing.T) {
			o := broker.Options{StoreDir: t.TempDir()}
			open := func() (*broker.Broker, jetstream.JetStream) {
				b := must.Get(broker.Open(o))(t)
				t.Cleanup(b.Close)
				return b, must.Get(jetstream.New(must.Get(b.Connect("test"))(t)))(t)
			}
			b, js := open()
			// A stream this small has blocks of 32 kB.
			must.Get(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG", MaxBytes: 120_000, Compression: jetstream.S2Compression}))(t)
			const messages = 100
			for range messages {
				must.Get(js.Publish(t.Context(), "LOG", []byte(strings.Repeat("x", 1000))))(t)
			}
			dir := filepath.Join(o.StoreDir, "jetstream", "$G", "streams", "LOG", "msgs")
			block := filepath.Join(dir, "2.blk")
			size := func() int64 { return must.Get(os.Stat(block))(t).Size() }
			must.Eventually(t, "the block is compressed", func() bool { return size() < 10_000 })
			b.Close()
			must.Do(t, os.Truncate(block, size()/2))
			if index == "lost" {
				must.Do(t, os.Remove(filepath.Join(dir, "index.db")))
			}

			b, js = open()
			must.Eventually(t, "a reader gets from the start to the end", func() bool {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				reader, err := js.CreateConsumer(ctx, "LOG", jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy})
				for err == nil {
					var msg jetstream.Msg
					msg, err = reader.Next(jetstream.FetchMaxWait(time.Second))
					if err == nil && must.Get(msg.Metadata())(t).Sequence.Stream == messages {
						return true
					}
				}
				return false
			})
			if notes := strings.Join(b.Repairs(), "\n"); !strings.Contains(notes, "block 2.blk of stream LOG") {
				t.Errorf("the repairs are %q", notes)
			}
		})
	}
}
