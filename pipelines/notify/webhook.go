package notify

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/url"

	"github.com/gridloop/gridloop/wire"
)

// webhook posts each alert as JSON.
type webhook struct{ url *url.URL }

// webhookBody is an alert with what its subject says, and an ID.
type webhookBody struct {
	ID     string `json:"id"`
	Feeder string `json:"feeder,omitempty"`
	Fleet  string `json:"fleet,omitempty"`
	wire.Alert
	// VoltagePU hides the alert's, whose 0 for "none" would read as an outage.
	VoltagePU *float64 `json:"voltage_pu,omitempty"`
}

func bodyOf(a wire.Alert) webhookBody {
	b := webhookBody{ID: alertID(a), Feeder: a.Feeder, Fleet: a.Fleet, Alert: a}
	if a.HasVoltage() {
		b.VoltagePU = &a.VoltagePU
	}
	return b
}

func newWebhook(rawURL string) (webhook, error) {
	u, err := parseURL(webhookName, rawURL)
	return webhook{u}, err
}

func (w webhook) send(ctx context.Context, a wire.Alert) error {
	body, err := json.Marshal(bodyOf(a))
	if err != nil {
		return err
	}
	_, err = post(ctx, w.url, body)
	return err
}

// alertID is the same however often an alert is logged or sent. The bus, its phase and the line
// tell apart updates of the same instant.
func alertID(a wire.Alert) string {
	sum := sha256.Sum256(fmt.Appendln(nil, a.Subject(), a.Kind, a.State, a.Since.UnixMicro(), a.Time.UnixNano(), a.Update, a.Bus+a.Phase, a.Line))
	return hex.EncodeToString(sum[:16])
}
