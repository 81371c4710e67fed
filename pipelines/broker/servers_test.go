package broker_test

import (
	"fmt"
	"net"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
)

func TestALoneLeafNodeIsUsable(t *testing.T) {
	hub := &url.URL{Scheme: "nats", Host: testenv.FreeAddress(t)}
	leaf := must.Get(server.NewServer(&server.Options{
		ServerName: "leaf", Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true,
		LeafNode: server.LeafNodeOpts{Remotes: []*server.RemoteLeafOpts{{URLs: []*url.URL{hub}}}},
	}))(t)
	leaf.Start()
	defer leaf.WaitForShutdown()
	defer leaf.Shutdown()
	if !leaf.ReadyForConnections(must.Patience) {
		t.Fatal("the leaf node didn't start")
	}
	b := must.Get(broker.Open(broker.Options{URL: leaf.ClientURL()}))(t)
	defer b.Close()
	js := must.Get(jetstream.New(must.Get(b.Connect("test"))(t)))(t)
	if js.Conn().ConnectedClusterName() == "" {
		t.Fatal("the leaf node has no cluster name, so this test shows nothing")
	}
	must.Get(broker.Bucket(t.Context(), js, "TEST"))(t)
}

func TestAServerBefore210IsRefused(t *testing.T) {
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	received := make(chan string)
	go func() { // greets as NATS 2.9 does, and answers pings
		var all []byte
		defer func() { received <- string(all) }()
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		fmt.Fprint(conn, `INFO {"version":"2.9.25","proto":1,"headers":true,"jetstream":true,"max_payload":1048576}`+"\r\n")
		for buffer := make([]byte, 4096); err == nil; {
			var n int
			n, err = conn.Read(buffer)
			all = append(all, buffer[:n]...)
			if strings.HasSuffix(string(all), "PING\r\n") {
				fmt.Fprint(conn, "PONG\r\n")
			}
		}
	}()
	_, err := broker.Open(broker.Options{URL: "nats://" + listener.Addr().String()})
	if err == nil || !strings.Contains(err.Error(), "is version 2.9.25, and gridloop needs 2.10") {
		t.Errorf("got %v", err)
	}
	if sent := <-received; strings.Contains(sent, "$JS") {
		t.Errorf("the server was sent %s", sent)
	}
}
