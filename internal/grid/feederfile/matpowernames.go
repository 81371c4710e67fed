package feederfile

import (
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/feederfile/mscript"
)

// matpowerLibrary holds the functions by which case files name their columns.
// Each returns its names in an order of its own, not always that of the columns.
func matpowerLibrary() mscript.Library {
	bus := slices.Concat(
		numbered(1, "PQ PV REF NONE"),
		numbered(1, "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
	)
	branch := slices.Concat(
		numbered(1, "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS"),
		numbered(14, "PF QF PT QT MU_SF MU_ST"),
		numbered(12, "ANGMIN ANGMAX"),
		numbered(20, "MU_ANGMIN MU_ANGMAX"),
	)
	gen := slices.Concat(
		numbered(1, "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"),
		numbered(22, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN"),
		numbered(11, "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF"),
	)
	cost := slices.Concat(numbered(1, "PW_LINEAR POLYNOMIAL"), numbered(1, "MODEL STARTUP SHUTDOWN NCOST COST"))
	return mscript.Library{
		Functions: map[string][]mscript.Constant{"idx_bus": bus, "idx_brch": branch, "idx_gen": gen, "idx_cost": cost},
		Scripts:   map[string][]mscript.Constant{"define_constants": slices.Concat(bus, branch, gen, cost)},
	}
}

func numbered(first int, names string) (constants []mscript.Constant) {
	for i, name := range strings.Fields(names) {
		constants = append(constants, mscript.Constant{Name: name, Value: float64(first + i)})
	}
	return constants
}
