package wire

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// TestEveryMessageTypeIsDescribed finds the types in the source, by their Subject methods.
func TestEveryMessageTypeIsDescribed(t *testing.T) {
	described := map[string]bool{}
	for _, k := range kinds {
		described[reflect.TypeOf(k.blank("a")).Name()] = true
	}
	paths, _ := filepath.Glob("*.go")
	found := 0
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			f, ok := declaration.(*ast.FuncDecl)
			isSubjectMethod := ok && f.Recv != nil && f.Name.Name == "Subject" && f.Type.Params.NumFields() == 0
			if !isSubjectMethod {
				continue
			}
			found++
			receiver, byValue := f.Recv.List[0].Type.(*ast.Ident)
			if !byValue || !described[receiver.Name] {
				t.Errorf("%s: %v has no row in kinds.go", path, f.Recv.List[0].Type)
			}
		}
	}
	if found != len(described) {
		t.Errorf("%d types have a Subject method, and %d are described", found, len(described))
	}
}

func TestEachDescriptionAgreesWithItsType(t *testing.T) {
	for i, k := range kinds {
		subject := k.Subject("a")
		if got := k.blank("a").Subject(); got != subject {
			t.Errorf("the type that is decoded from %s is published on %s", subject, got)
		}
		if found, _, _ := kindOf(subject); found != &kinds[i] {
			t.Errorf("an earlier row takes %s", subject)
		}
		if !slices.Contains([]string{"", "fleet", "feeder", "substation", "station", "party", "gateway"}, k.idOf) {
			t.Errorf("%s: no ID names a %s", subject, k.idOf)
		}
		if (k.party == eachParty) != (k.idOf == "party") {
			t.Errorf("%s: its log and its ID disagree", subject)
		}
		if k.ForDevices() && !k.Perishable() || k.Perishable() && !IsOutput(subject) {
			t.Errorf("%s: what devices act on must be perishable, and only an output can be", subject)
		}
	}
}

// A recording verifies only if its subjects are treated as they were when it was made.
func TestReleasedKindsKeepTheirProperties(t *testing.T) {
	for want, subjects := range map[string]string{
		"":                             "signal.frequency signal.other weather.a award.a reserve.a.award control.a fleet.a.visit substation.a.states substation.a.inventory",
		"superseded":                   "signal.regulation meter.a flexibility.a fleet.a.power substation.a.power",
		"output superseded":            "estimate.a",
		"output perishable":            "command.a shadow.a triggers.a shadow.a.triggers blocking.a",
		"output perishable superseded": "request.a constraint.a fleet.a.reach fleet.a.share",
		"output": "status.a score.a feeder.a alert.a fleet.a.alert tick.a run.a rejected.a skipped.a " +
			"substation.a.available substation.a.allocation reserve.a.offer reserve.a.response reserve.a.event",
	} {
		for name := range strings.FieldsSeq(subjects) {
			k, _ := KindOf(root + name)
			for property, has := range map[string]bool{"output": IsOutput(root + name), "perishable": k.Perishable(), "superseded": Superseded(root + name)} {
				if has != strings.Contains(want, property) {
					t.Errorf("%s: %s is %v", name, property, has)
				}
			}
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, m := range []Message{
		Signal{Time: noon, Value: 0.5},
		FleetPower{Fleet: "ac", Time: noon, PowerKW: 2093.5},
		Meter{Feeder: "f1", Time: noon, Bus: []string{"17", "18"}, PKW: Column{60, 90}},
		Tick{Party: Utility, Time: noon},
	} {
		subject := m.Subject()
		payload, err := Encode(m)
		b.Run(subject, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, err = Decode(subject, payload)
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
