// Package study repeats the experiments of the papers that gridloop implements, with the handlers
// that the pipeline runs. Each paper has a package below this one, as has the study of robustness.
//
// This package serves the gridloop command, and is not meant for other programs.
package study

import (
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/study/blocking"
	"github.com/gridloop/gridloop/replay/study/constraints"
	"github.com/gridloop/gridloop/replay/study/deferrable"
	"github.com/gridloop/gridloop/replay/study/estimation"
	"github.com/gridloop/gridloop/replay/study/internal/robustness"
	"github.com/gridloop/gridloop/replay/study/reserve"
)

// All lists the studies.
func All() []experiment.Experiment {
	return []experiment.Experiment{
		{Name: "blocking", Summary: "tracking while the utility blocks commands (Ross, Ozay and Mathieu, Table IV)", Run: blocking.Run},
		{Name: "constraints", Summary: "safety against tracking on a feeder (Jang, Ozay and Mathieu, Table I)", Run: constraints.Run},
		{Name: "deferrable", Summary: "tracking by charging vehicles (Bliman, Paganini and Ferragut, section V)", Run: deferrable.Run},
		{Name: "estimation", Summary: "tracking by estimated device states (Vrettos, Mathieu and Andersson, Tables II and III)", Run: estimation.Tracking},
		{Name: "estimation-noise", Summary: "state estimates by noise and forcing (Vrettos, Mathieu and Andersson, section VI)", Run: estimation.Noise},
		{Name: "model-error", Summary: "safety and score on a feeder whose impedances the utility has wrong", Run: constraints.RunModelError},
		{Name: "reserve", Summary: "primary frequency reserve (Zhao et al., Tables IV to VIII)", Run: reserve.Run},
		{Name: "robustness", Summary: "tracking with houses and links unlike the model, beside a tuned PI controller", Run: robustness.Run},
	}
}
