package config_test

import (
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
)

func parseOCPP(keys string) (config.Config, error) {
	return config.Parse("test.yaml", []byte(`
fleets: [{id: garage, kind: ev, rated_kw: 7.36}, {id: depot, kind: ev}, {id: ac, count: 10}]
gateway: {ocpp: {`+keys+`}}`))
}

func TestOCPPSectionsThatAreRefused(t *testing.T) {
	const local, exposed, tls = `listen: "127.0.0.1:8887", `, `listen: ":8887", fleet: garage, `, "tls: {cert: c.pem, key: k.pem}, "
	for keys, want := range map[string]string{
		"fleet: garage": "gateway.ocpp.listen: is missing",
		exposed + "chargers: [{id: a, password: p}]": "without TLS",
		exposed + tls: "would let any charger in",
		exposed + tls + "chargers: [{id: a, password: p}, {id: b}]": "chargers[1].password: is missing",
		local + "fleet: ac":    "needs a fleet with kind: ev",
		local + "fleet: depot": "rated_kw: is missing",
		local + "fleet: garage, chargers: [{id: a}, {id: a}]": "listed twice",
		local + "fleet: garage, chargers: [{id: a/b}]":        "chargers[0].id",
		local + "fleet: garage, stay: 0s":                     "stay",
	} {
		if _, err := parseOCPP(keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("{%s}: got %v, want %q", keys, err, want)
		}
	}
}

func TestAChargerTakesTheDefaultsOfItsSectionAndFleet(t *testing.T) {
	c, err := parseOCPP(`listen: "127.0.0.1:8887", fleet: garage, chargers: [{id: a}, {id: b, fleet: depot, rated_kw: 11.04}]`)
	if err != nil {
		t.Fatal(err)
	}
	for id, want := range map[string]config.OCPPCharger{
		"a": {ID: "a", Fleet: "garage", RatedKW: 7.36, RatedAmps: 32},
		"b": {ID: "b", Fleet: "depot", RatedKW: 11.04, RatedAmps: 16},
		"c": {},
	} {
		if got, _ := c.OCPPCharger(id); got != want {
			t.Errorf("%s: got %+v, want %+v", id, got, want)
		}
	}
}
