// Package transport carries Watermill messages over NATS JetStream.
//
// It treats a stream as a log. A [Publisher] appends to it in order, and each
// subscription of a [Subscriber] reads it in order from a chosen sequence, one
// message at a time. The position lives in the subscription, not on the
// server: a program that wants to continue after its own restart stores
// [Sequence] with its state and starts at the next one.
//
// Payloads travel unchanged and headers are optional, so any NATS client can
// take either end.
//
// This package serves the gridloop command, and is not meant for other programs.
package transport
