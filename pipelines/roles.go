package pipelines

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// shardsPerRole bounds how many workers of a role have work. Logs name shards, so it is part
// of their format.
const shardsPerRole = 16

// Role is the part of the work that a process does. The zero value is all of it.
type Role string

// The roles of workers.
const (
	RoleUtility    Role = "utility"
	RoleAggregator Role = "aggregator"
	RoleSubstation Role = "substation"
	RoleRecorder   Role = "recorder"
)

// Roles lists the roles that a worker can have.
func Roles() []Role { return []Role{RoleUtility, RoleAggregator, RoleSubstation, RoleRecorder} }

// IsWorker reports whether the role is only a part of the work, with other processes doing the rest.
func (r Role) IsWorker() bool { return r != "" }

// Does reports whether the role includes the work of a worker's role.
func (r Role) Does(work Role) bool { return r == work || !r.IsWorker() }

// Parties returns the parties whose units the role runs.
func (r Role) Parties() []wire.Party {
	switch r {
	case RoleUtility:
		return []wire.Party{wire.Utility}
	case RoleAggregator, RoleSubstation:
		return []wire.Party{wire.Aggregator}
	case RoleRecorder:
		return nil
	}
	return wire.Parties()
}

// shard names the shard that holds the units of the fleet, feeder or substation with that ID.
func (r Role) shard(id string) string {
	return fmt.Sprintf("%s-%d", r, crc32.ChecksumIEEE([]byte(id))%shardsPerRole)
}

// Shards returns the role's shards that hold any of the units, sorted.
func (r Role) Shards(units []*handlers.Unit) []string {
	var shards []string
	for _, u := range units {
		if strings.HasPrefix(u.Shard, string(r)+"-") {
			shards = append(shards, u.Shard)
		}
	}
	slices.Sort(shards)
	return slices.Compact(shards)
}
