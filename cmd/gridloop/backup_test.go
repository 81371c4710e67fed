package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

func TestBackupAndRestoreOfARunningService(t *testing.T) {
	for _, server := range []string{"embedded", "existing"} {
		t.Run(server, func(t *testing.T) {
			nats := "nats: {listen: " + testenv.FreeAddress(t) + "}"
			if server == "existing" {
				nats = "nats: {url: '" + open(t, existingServer(t)).URL() + "'}"
			}
			file := smallest(t, active+nats)
			s := startService(t, file)
			c := connect(t, s.nats)
			c.stepUntil("command.ac", 3, 0.3, 1)
			succeed(t, "pause", "ac", file) // which is in the log, and in no snapshot yet
			succeed(t, "backup", "paused.zip", file)
			refused(t, exitUsage, "exists", "backup", "paused.zip", file)
			succeed(t, "resume", "ac", file)

			refused(t, exitUsage, "--replace", "restore", "paused.zip", file)
			succeed(t, "restore", "paused.zip", file, "--replace")
			if saved, _ := filepath.Glob("paused.replaced-*.zip"); len(saved) != 1 {
				t.Errorf("what was replaced is in %v", saved)
			}
			checkStillPaused := func() {
				t.Helper()
				s.awaitPage("/healthz", "ok\n")
				before := c.count("command.ac")
				c.stepUntil("status.ac", 5, 0.3, 1)
				if n := c.count("command.ac") - before; n > 0 {
					t.Errorf("%d commands to a fleet that the backup has paused", n)
				}
				succeed(t, "resume", "ac", file)
				c.stepUntil("command.ac", 3, 0.3, 1)
			}
			checkStillPaused()
			succeed(t, "record", file, "--out", "run.rec")
			succeed(t, "replay", "--recording", "run.rec", "--verify")

			// A pause that came after the backup outlasts the restore too.
			succeed(t, "backup", "running.zip", file)
			succeed(t, "pause", "ac", file)
			succeed(t, "restore", "running.zip", file, "--replace")
			checkStillPaused()

			if server == "embedded" { // the machine is lost
				s.kill()
				must.Do(t, os.RemoveAll("data"))
				succeed(t, "restore", "paused.zip", file)
				s = startService(t, file)
				checkStillPaused()
			}
		})
	}
}

func TestAPauseOutlastsARestoreThatFailsHalfWay(t *testing.T) {
	file := smallest(t, active+"nats: {listen: "+testenv.FreeAddress(t)+"}")
	s := startService(t, file)
	c := connect(t, s.nats)
	c.stepUntil("command.ac", 3, 0.3, 1)
	succeed(t, "backup", "good.zip", file)
	succeed(t, "pause", "ac", file)

	// The archive's checksums hold, but NATS can't read the utility's log.
	good := must.Get(zip.OpenReader("good.zip"))(t)
	defer good.Close()
	var bad bytes.Buffer
	w := zip.NewWriter(&bad)
	for _, entry := range good.File {
		content := must.Get(fs.ReadFile(good, entry.Name))(t)
		if strings.HasPrefix(path.Base(entry.Name), wire.Utility.Stream()) {
			content = content[:len(content)/2]
		}
		must.Get(must.Get(w.Create(entry.Name))(t).Write(content))(t)
	}
	must.Do(t, w.Close())
	write(t, "bad.zip", bad.String())

	refused(t, exitFailure, "the restore is incomplete", "restore", "bad.zip", file, "--replace")
	succeed(t, "restore", "good.zip", file, "--replace")
	s.awaitPage("/healthz", "ok\n")
	before := c.count("command.ac")
	c.stepUntil("status.ac", 5, 0.3, 1)
	if n := c.count("command.ac") - before; n > 0 {
		t.Errorf("%d commands to the paused fleet", n)
	}
}

func TestADamagedBackupRestoresNothing(t *testing.T) {
	file := smallest(t, anyPort)
	startService(t, file).kill()
	succeed(t, "backup", "whole.zip", file)
	whole := []byte(read(t, "whole.zip"))
	write(t, "short.zip", string(whole[:len(whole)/2]))
	whole[100] ^= 1 // within the first stream
	write(t, "flipped.zip", string(whole))
	refused(t, exitUsage, "cut short", "restore", "short.zip", file, "--replace")
	refused(t, exitUsage, "is damaged", "restore", "flipped.zip", file, "--replace")
}

func TestTheFirstReleasesLogIsUpgradedInPlace(t *testing.T) {
	file := smallest(t, anyPort)
	b := open(t, broker.Options{StoreDir: "data"})
	js := must.Get(jetstream.New(must.Get(b.Connect("test"))(t)))(t)
	old := must.Get(pipelines.OpenLog(t.Context(), js, wire.Utility, config.Retention{MaxMB: 1024}.OrDefaults()))(t).CachedInfo()
	old.Config.Compression = jetstream.NoCompression
	must.Get(js.UpdateStream(t.Context(), old.Config))(t)
	must.Get(pipelines.Publish(t.Context(), js, wire.Tick{Party: wire.Utility, Time: time.Now().UTC()}))(t)
	b.Close()

	s := startService(t, file)
	js = must.Get(jetstream.New(connect(t, s.nats).nc))(t)
	now := must.Get(js.Stream(t.Context(), wire.Utility.Stream()))(t).CachedInfo()
	if now.Config.Compression != jetstream.S2Compression || now.Config.MaxBytes != 4<<30 || !now.Created.Equal(old.Created) || now.State.FirstSeq != 1 {
		t.Errorf("after the upgrade: %+v", now)
	}
	s.awaitPage("/healthz?verbose", "the utility's log reaches back")
	s.awaitPage("/metrics", `gridloop_log_reach_seconds{party="utility"}`)
	s.awaitPage("/api/state", `"max_bytes":4294967296`)
}
