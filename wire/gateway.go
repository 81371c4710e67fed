package wire

import (
	"cmp"
	"fmt"
	"time"
)

// GatewayHealth is a gateway's account of its devices and links, for the dashboard and the health checks.
// Control doesn't need it.
//
// Its subject is gridloop.gateway.<name>.
type GatewayHealth struct {
	Gateway string    `json:"-"`
	Time    time.Time `json:"time"`
	// Shadow is whether the gateway only reads its devices.
	Shadow bool `json:"shadow,omitempty"`
	// Stopped marks the last message of a gateway that was shut down.
	Stopped bool `json:"stopped,omitempty"`
	// Total and Failing count its devices and links, and those with a fault.
	Total   int `json:"total"`
	Failing int `json:"failing"`
	// Devices lists some or all of them, the failing first.
	Devices []DeviceHealth `json:"devices,omitempty"`
	// Problems lists the faults that need a person's attention. A few failing devices are not among them.
	Problems []string `json:"problems,omitempty"`
}

// DeviceHealth is the condition of one device, or of a link such as that to a broker.
type DeviceHealth struct {
	// Protocol and Name identify the device or link.
	Protocol string `json:"protocol"`
	Name     string `json:"name"`
	// Fleet is the fleet that it belongs to, if any.
	Fleet string `json:"fleet,omitempty"`
	// Detail says what the device is.
	Detail string `json:"detail,omitempty"`
	// Fault says what is wrong, if anything is.
	Fault string `json:"fault,omitempty"`
}

// Subject implements Message.
func (m GatewayHealth) Subject() string { return root + "gateway." + m.Gateway }

// When implements Message.
func (m GatewayHealth) When() time.Time { return m.Time }

// Validate implements Message.
func (m GatewayHealth) Validate() error {
	for i, d := range m.Devices {
		if d.Name == "" {
			return fmt.Errorf("devices[%d].name is missing", i)
		}
	}
	return cmp.Or(
		ValidateID(m.Gateway), validTime("time", m.Time),
		within("total", float64(m.Total), 0, maxCount), within("failing", float64(m.Failing), 0, float64(m.Total)),
	)
}
