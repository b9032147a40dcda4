//go:build ros

package node

import (
	"fmt"
	"path/filepath"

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

// serveConfig reads the node's parameters and offers them to ros2 param. After each
// accepted change it calls tune with the new config.
func serveConfig(n *ros.Node, tune func(*params.Config)) (*params.Config, error) {
	config, err := params.FromValues(n.Overrides())
	if err != nil {
		if len(n.Overrides()) == 0 {
			err = fmt.Errorf("%w (no parameters are given for %s: pass a file with --ros-args --params-file, and head it with /** or that name)", err, n.FullName())
		}
		return nil, err
	}
	var list []ros.Parameter
	for _, p := range config.Parameters() {
		if p.Name != "use_sim_time" {
			list = append(list, ros.Parameter{Name: p.Name, Value: p.Value, Description: p.Description, ReadOnly: !p.Dynamic})
		}
	}
	current := config
	return config, n.ServeParameters(list, func(changes map[string]any) error {
		changed, err := current.With(changes)
		if err == nil {
			current = changed
			tune(changed)
		}
		return err
	})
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
