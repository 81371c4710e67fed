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
}

func newWebhook(rawURL string) (webhook, error) {
	u, err := parseURL(webhookName, rawURL)
	return webhook{u}, err
}

func (w webhook) send(ctx context.Context, a wire.Alert) error {
	body, err := json.Marshal(webhookBody{ID: alertID(a), Feeder: a.Feeder, Fleet: a.Fleet, Alert: a})
	if err != nil {
		return err
	}
	return post(ctx, w.url, body)
}

// alertID is the same however often an alert is logged or sent.
func alertID(a wire.Alert) string {
	sum := sha256.Sum256(fmt.Appendln(nil, a.Subject(), a.Kind, a.State, a.Since.UnixMicro(), a.Time.UnixNano()))
	return hex.EncodeToString(sum[:16])
}
