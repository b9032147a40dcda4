// Package record reads and writes the records that designs are made from. It
// reads CSV files and ROS 2 bags, and needs no ROS for either.
package record

import (
	"context"
	"fmt"
	"io"
	"path"
	"strings"

	"drinc/design"
	"drinc/internal/lti"
	"drinc/internal/signals"
	"drinc/params"
	"drinc/record/internal/bag"
	"drinc/record/internal/bag/cdr"
	"drinc/record/internal/samples"
)

// MaxValues is the most numbers that a record may hold.
const MaxValues = samples.MaxValues

// Options say how to read. The zero value is ready to use.
type Options struct {
	// Node is a node's full name. Its namespace is that of a bag's relative topics.
	Node string
	// Definitions are .msg files, or folders with some below them. They define the
	// types that a bag does not, as none from before Iron does.
	Definitions []string
}

// Read joins CSV files and bags into one record, in which each source begins a
// new run. The notes say what was bridged or left out, and why. A log too broken
// to give a single step is an error.
func Read(ctx context.Context, config *params.Config, options Options, sources ...string) (_ design.Record, notes []string, err error) {
	library, err := cdr.NewLibrary(options.Definitions...)
	if err != nil {
		return design.Record{}, nil, fmt.Errorf("message definitions: %w", err)
	}
	collector := &samples.Collector{Config: config}
	for _, source := range sources {
		if bag.Is(source) {
			err = addBag(ctx, collector, mappingOf(config, options.Node, library), source)
		} else {
			err = collector.AddFile(source)
		}
		if err != nil {
			return design.Record{}, nil, err
		}
	}
	if err := checkSteps(collector, sources); err != nil {
		return design.Record{}, nil, err
	}
	return collector.Record, collector.Notes, nil
}

// checkSteps refuses logs in which no run is long enough to give any noise.
func checkSteps(collector *samples.Collector, sources []string) error {
	needed, longest := lti.Plant(collector.Config.Problem.Plant).LongestDelay()+2, 0
	for _, run := range collector.Record.Runs {
		if run.W != nil || run.Len() >= needed {
			return nil
		}
		longest = max(longest, run.Len())
	}
	if len(sources) == 0 {
		return nil
	}
	cause := strings.Join(collector.Notes, "; ")
	if cause == "" {
		cause = fmt.Sprintf("%s: the column run, or the end of a file, ends each of its %d runs that early", strings.Join(sources, ", "), len(collector.Record.Runs))
	}
	return fmt.Errorf("the record has no steps: one takes %d rows in a run, and the longest run has %d. %s", needed, longest, cause)
}

// Write writes a record as CSV that Read takes back, losing no digit.
func Write(w io.Writer, record design.Record, config *params.Config) error {
	return samples.Write(w, record, config)
}

func mappingOf(config *params.Config, node string, library cdr.Library) bag.Mapping {
	mapping := bag.Mapping{
		Period:       signals.Period(config.Problem.Plant.Period),
		Measurements: bagSignals(config.Measurements),
		States:       bagSignals(config.States),
		Commands:     bagSignals(config.Heard()),
		SimTime:      config.UseSimTime,
		Library:      library,
	}
	for input := range config.Commands {
		mapping.Delays = append(mapping.Delays, lti.Plant(config.Problem.Plant).DelayOf(input))
	}
	if node != "" {
		mapping.Namespace = path.Dir(path.Join("/", node))
	}
	return mapping
}

func addBag(ctx context.Context, collector *samples.Collector, mapping bag.Mapping, source string) error {
	log, err := bag.Read(ctx, source, mapping)
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	for _, note := range log.Notes {
		collector.Notes = append(collector.Notes, source+": "+note)
	}
	return collector.AddLog(source, log.Steps)
}

func bagSignals(list []params.Signal) (result []bag.Signal) {
	for _, s := range list {
		result = append(result, bag.Signal{Name: s.Name, Topic: s.Topic, Type: s.Type, Field: s.Field})
	}
	return result
}
