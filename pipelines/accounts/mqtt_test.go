package accounts_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/accounts"
)

// The first bytes of MQTT 3.1.1 packets.
const (
	mqttConnect, mqttConnAck  = 0x10, 0x20
	mqttPublish               = 0x30
	mqttSubscribe, mqttSubAck = 0x82, 0x90
)

// packet builds an MQTT packet of under 128 bytes.
func packet(kind byte, parts ...[]byte) []byte {
	body := slices.Concat(parts...)
	return append([]byte{kind, byte(len(body))}, body...)
}

func text(s string) []byte { return append([]byte{0, byte(len(s))}, s...) }

func TestGatewayOverMQTT(t *testing.T) {
	r := start(t, fleets)
	conn := must.Get(net.Dial("tcp", fmt.Sprintf("127.0.0.1:%d", r.options.MQTT.Port)))(t)
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(must.Patience))
	exchange := func(send, want []byte) {
		t.Helper()
		must.Get(conn.Write(send))(t)
		got := make([]byte, len(want))
		if must.Get(io.ReadFull(conn, got))(t); !bytes.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	const user, version, cleanWithLogin, qos, refusal = "gateway-gated", 4, 0xc2, 1, 0x80
	password, id := must.Get(accounts.Password(r.dir, user))(t), []byte{0, 1}
	exchange(packet(mqttConnect, text("MQTT"), []byte{version, cleanWithLogin, 0, 0}, text(user), text(user), text(password)), packet(mqttConnAck, []byte{0, 0}))
	exchange(packet(mqttSubscribe, id, text("gridloop/command/free"), []byte{qos}), packet(mqttSubAck, id, []byte{refusal}))
	exchange(packet(mqttSubscribe, id, text("gridloop/command/gated"), []byte{qos}), packet(mqttSubAck, id, []byte{qos}))

	r.send("utility", "gridloop.command.gated")
	exchange(nil, packet(mqttPublish, text("gridloop/command/gated"), []byte("utility")))

	heard, others := r.listen("aggregator", "gridloop.>"), r.listen("gateway-free", "gridloop.command.free")
	for _, topic := range []string{"gridloop/fleet/gated/power", "gridloop/fleet/free/power", "gridloop/command/free"} {
		exchange(packet(mqttPublish, text(topic), []byte(topic)), nil)
	}
	r.hears(heard, "gridloop/fleet/gated/power")
	r.hearsNothing(others)
}
