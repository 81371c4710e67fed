package scale

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

// inspectTimeout is long, since an overloaded service is still to be reported on.
const inspectTimeout = 30 * time.Second

// recorderState says whether the recorder keeps up.
type recorderState struct {
	// lag is the age of the oldest message that is not in InfluxDB yet.
	lag                  time.Duration
	recorded, unrecorded float64
}

func inspectRecorder(ctx context.Context, d deployment) (s recorderState, err error) {
	now := time.Now()
	nc, err := nats.Connect(d.url(), nats.Timeout(inspectTimeout))
	if err != nil {
		return s, err
	}
	defer nc.Close()
	js, err := jetstream.New(nc, jetstream.WithDefaultTimeout(inspectTimeout))
	if err != nil {
		return s, err
	}
	for _, p := range wire.Parties() {
		oldest, err := oldestUnrecorded(ctx, js, p)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		}
		if err != nil {
			return s, fmt.Errorf("the recorder of the %s's log: %w", p, err)
		}
		s.lag = max(s.lag, now.Sub(oldest.Time))
	}
	metrics, err := scrape(ctx, d.recorderDashboard())
	s.recorded, s.unrecorded = metrics["recorded_total"], metrics["unrecorded_total"]
	return s, err
}

func oldestUnrecorded(ctx context.Context, js jetstream.JetStream, p wire.Party) (*jetstream.RawStreamMsg, error) {
	log, err := js.Stream(ctx, p.Stream())
	if err != nil {
		return nil, err
	}
	consumer, err := log.Consumer(ctx, "recorder")
	if err != nil {
		return nil, err
	}
	info := consumer.CachedInfo()
	// With a subject, the server returns the first message from there on.
	return log.GetMsg(ctx, info.AckFloor.Stream+1, jetstream.WithGetMsgSubject(info.Config.FilterSubject))
}

// scrape returns a process's metrics, by their names without the prefix.
func scrape(ctx context.Context, dashboard string) (map[string]float64, error) {
	ctx, cancel := context.WithTimeout(ctx, inspectTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimSuffix(dashboard, "/")+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", req.URL, resp.Status)
	}
	text, err := io.ReadAll(resp.Body)
	metrics := map[string]float64{}
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		if short, ours := strings.CutPrefix(name, "gridloop_"); ours {
			metrics[short], _ = strconv.ParseFloat(value, 64)
		}
	}
	return metrics, err
}
