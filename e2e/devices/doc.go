// Package devices closes the loop between the built command and independent counterparts: pymodbus
// as batteries, mosquitto with relays on it, ocpp-rpc as a charger, and dnp3-master as the market.
package devices
