package filter

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
)

// MarshalJSON implements individual.Estimator.
func (f *filter) MarshalJSON() ([]byte, error) { return json.Marshal(f.tracks) }

// UnmarshalJSON implements individual.Estimator. After an error the state is unchanged.
func (f *filter) UnmarshalJSON(data []byte) error {
	var tracks []track
	if err := json.Unmarshal(data, &tracks); err != nil {
		return err
	}
	if len(tracks) != len(f.devices) {
		return fmt.Errorf("%d states for %d devices", len(tracks), len(f.devices))
	}
	for i, t := range tracks {
		if math.Abs(t.Modes[off].weight()+t.Modes[on].weight()-1) > 1e-3 || t.Age < 0 {
			return fmt.Errorf("device %d: the state is not a distribution", i)
		}
	}
	f.tracks = tracks
	return nil
}

// componentBytes is the size of a packed component.
const componentBytes = 16

// MarshalText packs the components in base64, which is exact and a third the size of decimals.
func (x mixture) MarshalText() ([]byte, error) {
	packed := make([]byte, 0, len(x)*componentBytes)
	for _, c := range x {
		for _, v := range [...]float32{c.Weight, c.Need, c.Variance, c.Countdown} {
			packed = binary.LittleEndian.AppendUint32(packed, math.Float32bits(v))
		}
	}
	return base64.StdEncoding.AppendEncode(nil, packed), nil
}

// UnmarshalText is the inverse of MarshalText.
func (x *mixture) UnmarshalText(text []byte) error {
	packed, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil {
		return err
	}
	if len(packed)%componentBytes != 0 {
		return errors.New("a mixture is cut short")
	}
	*x = make(mixture, len(packed)/componentBytes)
	if _, err := binary.Decode(packed, binary.LittleEndian, *x); err != nil {
		return err
	}
	for _, c := range *x {
		if min(c.Weight, c.Variance, c.Countdown) < 0 || !safeToSquare(float64(c.Weight+c.Need+c.Variance+c.Countdown)) {
			return fmt.Errorf("impossible component %+v", c)
		}
	}
	return nil
}
