package gazebo

import (
	"bytes"
	"encoding/xml"
	"os"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"drinc/params"
)

const worldFile, bridgeFile, paramsFile = "cartpole.sdf", "bridge.yaml", "params.yaml"

// The bridge's directions.
const toROS, toGazebo = "GZ_TO_ROS", "ROS_TO_GZ"

// Gazebo's message types.
const gzClock, gzModel, gzDouble = "gz.msgs.Clock", "gz.msgs.Model", "gz.msgs.Double"

type world struct {
	Name     string   `xml:"name,attr"`
	StepSize float64  `xml:"physics>max_step_size"`
	Plugins  []plugin `xml:"plugin"`
	Model    struct {
		Name    string   `xml:"name,attr"`
		Joints  []joint  `xml:"joint"`
		Plugins []plugin `xml:"plugin"`
	} `xml:"model"`
}

type joint struct {
	Name   string  `xml:"name,attr"`
	Type   string  `xml:"type,attr"`
	Lower  float64 `xml:"axis>limit>lower"`
	Upper  float64 `xml:"axis>limit>upper"`
	Effort float64 `xml:"axis>limit>effort"`
}

type plugin struct {
	Name   string   `xml:"name,attr"`
	File   string   `xml:"filename,attr"`
	Joints []string `xml:"joint_name"`
	Topic  string   `xml:"topic"`
}

// A route is an entry of the bridge's configuration.
type route struct {
	ROSTopic  string `yaml:"ros_topic_name"`
	GzTopic   string `yaml:"gz_topic_name"`
	ROSType   string `yaml:"ros_type_name"`
	GzType    string `yaml:"gz_type_name"`
	Direction string `yaml:"direction"`
}

// A port is a topic of Gazebo's, with the joints that it reports or drives.
type port struct {
	gzType, direction string
	joints            []string
}

func (w world) step() time.Duration { return seconds(w.StepSize) }

// ports returns the topics that gz-sim 8 opens for this world.
func (w world) ports() map[string]port {
	ports := map[string]port{"/clock": {gzClock, toROS, nil}}
	model := "/model/" + w.Model.Name
	for _, p := range w.Model.Plugins {
		switch p.Name {
		case "gz::sim::systems::JointStatePublisher":
			if p.Topic == "" {
				p.Topic = "/world/" + w.Name + model + "/joint_state"
			}
			ports[p.Topic] = port{gzModel, toROS, p.Joints}
		case "gz::sim::systems::ApplyJointForce":
			ports[model+"/joint/"+p.Joints[0]+"/cmd_force"] = port{gzDouble, toGazebo, p.Joints[:1]}
		}
	}
	return ports
}

func readWorld(t *testing.T) world {
	var file struct {
		World world `xml:"world"`
	}
	check(t, xml.Unmarshal(read(t, worldFile), &file))
	return file.World
}

func readBridge(t *testing.T) (routes []route) {
	decoder := yaml.NewDecoder(bytes.NewReader(read(t, bridgeFile)))
	decoder.KnownFields(true) // the bridge ignores a misspelt key
	check(t, decoder.Decode(&routes))
	return routes
}

func readParams(t *testing.T) *params.Config {
	config, err := params.ReadFile(paramsFile, "")
	check(t, err)
	return config
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return text
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func seconds(s float64) time.Duration { return time.Duration(s*1e9 + 0.5) }
