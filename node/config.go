//go:build ros

package node

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"drinc/msgs"
	"drinc/node/internal/storage"
	"drinc/node/ros"
	"drinc/params"
)

var (
	statusQoS = ros.QoS{Depth: 1, Latched: true}
	// stepQoS covers a designer that is held up for some seconds at 1 kHz.
	stepQoS = ros.QoS{Depth: 4000}
)

// serveConfig reads the node's parameters and offers them to ros2 param. Only the keys that
// start with one of uses can be set. After each accepted change it calls tune with the new config.
func serveConfig(n *ros.Node, uses []string, tune func(*params.Config)) (*params.Config, error) {
	config, err := params.FromValues(n.Overrides())
	if err != nil {
		return nil, explainMissingFile(n, err)
	}
	if config.Simulator.Rehearsal {
		confine(n, config)
	}
	var list []ros.Parameter
	for _, p := range config.Parameters() {
		if p.Name != "use_sim_time" {
			list = append(list, ros.Parameter{Name: p.Name, Value: p.Value, Description: p.Description, ReadOnly: !p.Dynamic})
		}
	}
	current := config
	return config, n.ServeParameters(list, func(changes map[string]any) error {
		for key := range changes {
			if !slices.ContainsFunc(uses, func(prefix string) bool { return strings.HasPrefix(key, prefix) }) {
				owner := "designer"
				if strings.HasPrefix(key, "controller.") || strings.HasPrefix(key, "probe.") {
					owner = "controller"
				}
				return fmt.Errorf("%s has no effect on %s: set it on the %s node", key, n.FullName(), owner)
			}
		}
		changed, err := current.With(changes)
		if err == nil {
			current = changed
			tune(changed)
		}
		return err
	})
}

// launchSections hold the parameters that the launch files add to the file's.
var launchSections = []string{"use_sim_time", "simulator", "storage"}

// explainMissingFile replaces the complaint about the first key if the whole file is missing.
// ros2 launch leaves out a file that it cannot find, so the node never sees its path.
func explainMissingFile(n *ros.Node, err error) error {
	for key := range n.Overrides() {
		if section, _, _ := strings.Cut(key, "."); !slices.Contains(launchSections, section) {
			return err
		}
	}
	return fmt.Errorf("no parameter file has reached %s: check the path after params_file:= or --ros-args --params-file, "+
		"and head the file with /** or the node's name", n.FullName())
}

// storageFolder returns the folder of one of a robot's nodes.
func storageFolder(n *ros.Node, config *params.Config, node string) (string, error) {
	folder, err := storage.Folder(config.Storage.Directory, n.Namespace(), config.Storage.Simulation)
	return filepath.Join(folder, node), err
}

// serveTrigger offers a std_srvs/Trigger whose handler calls reply once, at any time.
func serveTrigger(n *ros.Node, name string, handle func(reply func(message string, err error))) error {
	return ros.Serve(n, name, msgs.TriggerType, func(_ *msgs.TriggerRequest, send func(*msgs.TriggerResponse)) {
		handle(func(message string, err error) {
			if err != nil {
				message = err.Error()
			}
			send(&msgs.TriggerResponse{Success: err == nil, Message: message})
		})
	})
}
