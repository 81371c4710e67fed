package feederfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// checkVersion refuses a net from before pandapower 2, whose power is in kW and whose generation has the other sign.
func checkVersion(fields map[string]json.RawMessage) error {
	version := strings.Trim(unwrap(fields["version"]), `"`)
	major, _, _ := strings.Cut(version, ".")
	if major == "0" || major == "1" {
		return fmt.Errorf("this net is from pandapower %.20s, and only version 2 and later are read; load it in a later pandapower and save it again", version)
	}
	return nil
}

// neutralOptions choose how pandapower finds its result, or bear only on elements that are refused.
var neutralOptions = strings.Fields(`algorithm calculate_voltage_angles check_connectivity delta_q enforce_q_lims init
	init_va_degree init_vm_pu lightsim2grid max_iteration numba only_v_results permc_spec recycle tolerance_mva
	trafo3w_losses use_umfpack v_debug voltage_depend_loads`)

// modelledOptions has, for the options that change the result, the one value that is modelled.
var modelledOptions = map[string]string{
	"trafo_model": `"t"`, "trafo_loading": `"current"`, "switch_rx_ratio": strconv.Itoa(switchROverX), "ac": "true", "mode": `"pf"`,
	"consider_line_temperature": "false", "distributed_slack": "false", "neglect_open_switch_branches": "false",
	"run_control": "false", "tdpf": "false",
}

// checkOptions refuses the user_pf_options with which pandapower would give another result.
func checkOptions(field json.RawMessage) error {
	if field == nil {
		return nil
	}
	options, err := decodeJSON[map[string]json.RawMessage](unwrap(field))
	if err != nil {
		return errors.New("the net's user_pf_options is damaged")
	}
	for _, name := range slices.Sorted(maps.Keys(options)) {
		value := strings.TrimSuffix(unwrap(options[name]), ".0")
		if !slices.Contains(neutralOptions, name) && value != modelledOptions[name] {
			oneLine := strings.Join(strings.Fields(value), " ")
			return fmt.Errorf("user_pf_options sets %.40q to %.40s, which is not modelled; remove that option", name, oneLine)
		}
	}
	return nil
}
