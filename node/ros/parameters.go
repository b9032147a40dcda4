//go:build ros

package ros

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// A Parameter is what the parameter services show of one key.
type Parameter struct {
	Name        string
	Value       any // as in Overrides, or nil if it is not set
	Description string
	ReadOnly    bool
}

// The parts of rcl_interfaces that the services use.
type (
	namedValue struct {
		Name  string
		Value parameterValue
	}
	parameterEvent struct {
		Stamp             time.Duration
		Node              string
		ChangedParameters []namedValue
	}
	parameterDescriptor struct {
		Name, Description       string
		Type                    uint8
		ReadOnly, DynamicTyping bool
	}
	setResult struct {
		Successful bool
		Reason     string
	}
	namesRequest struct{ Names []string }
	setRequest   struct{ Parameters []namedValue }
	listRequest  struct {
		Prefixes []string
		Depth    uint64
	}
	listResponse struct {
		Result struct{ Names, Prefixes []string }
	}
	getResponse       struct{ Values []parameterValue }
	typesResponse     struct{ Types []uint8 }
	describeResponse  struct{ Descriptors []parameterDescriptor }
	setResponse       struct{ Results []setResult }
	setAtOnceResponse struct{ Result setResult }
)

type parameterServer struct {
	node   *Node
	table  map[string]Parameter
	apply  func(map[string]any) error
	events *Publisher[parameterEvent]
}

// ServeParameters offers the services behind ros2 param, for the given parameters and use_sim_time.
// apply gets each change to parameters that are not read-only, and checks it and puts it into effect,
// or refuses it. If apply is nil all are read-only.
func (n *Node) ServeParameters(parameters []Parameter, apply func(changes map[string]any) error) error {
	events, err := NewPublisher[parameterEvent](n, "/parameter_events", "rcl_interfaces/msg/ParameterEvent", QoS{Depth: 1000})
	if err != nil {
		return err
	}
	s := &parameterServer{n, map[string]Parameter{}, apply, events}
	for _, p := range parameters {
		p.ReadOnly = p.ReadOnly || apply == nil
		s.table[p.Name] = p
	}
	s.table[useSimTime] = Parameter{useSimTime, n.SimTime(), "Take the time from /clock.", true}

	const srv = "rcl_interfaces/srv/"
	return errors.Join(
		serveAtOnce(n, "~/list_parameters", srv+"ListParameters", s.list),
		serveAtOnce(n, "~/get_parameters", srv+"GetParameters", s.get),
		serveAtOnce(n, "~/get_parameter_types", srv+"GetParameterTypes", s.types),
		serveAtOnce(n, "~/describe_parameters", srv+"DescribeParameters", s.describe),
		serveAtOnce(n, "~/set_parameters", srv+"SetParameters", s.setEach),
		serveAtOnce(n, "~/set_parameters_atomically", srv+"SetParametersAtomically", s.setAtOnce),
	)
}

// list leaves out what is not set: ros2 param dump would write it in a form that ROS cannot load.
func (s *parameterServer) list(request *listRequest) (response listResponse) {
	result := &response.Result
	for _, name := range slices.Sorted(maps.Keys(s.table)) {
		if s.table[name].Value == nil || !request.matches(name) {
			continue
		}
		result.Names = append(result.Names, name)
		if dot := strings.LastIndexByte(name, '.'); dot >= 0 && !slices.Contains(result.Prefixes, name[:dot]) {
			result.Prefixes = append(result.Prefixes, name[:dot])
		}
	}
	return response
}

func (r *listRequest) matches(name string) bool {
	shallow := func(rest string) bool { return r.Depth == 0 || uint64(strings.Count(rest, ".")) < r.Depth }
	if len(r.Prefixes) == 0 {
		return shallow(name)
	}
	return slices.ContainsFunc(r.Prefixes, func(prefix string) bool {
		rest, below := strings.CutPrefix(name, prefix+".")
		return name == prefix || below && shallow(rest)
	})
}

func (s *parameterServer) get(request *namesRequest) (response getResponse) {
	for _, name := range request.Names {
		response.Values = append(response.Values, newParameterValue(s.table[name].Value))
	}
	return response
}

func (s *parameterServer) types(request *namesRequest) (response typesResponse) {
	for _, value := range s.get(request).Values {
		response.Types = append(response.Types, value.Type)
	}
	return response
}

func (s *parameterServer) describe(request *namesRequest) (response describeResponse) {
	for _, name := range request.Names {
		p := s.table[name]
		response.Descriptors = append(response.Descriptors, parameterDescriptor{
			Name: name, Description: p.Description, Type: newParameterValue(p.Value).Type,
			ReadOnly: p.ReadOnly, DynamicTyping: !p.ReadOnly,
		})
	}
	return response
}

func (s *parameterServer) setEach(request *setRequest) (response setResponse) {
	for i := range request.Parameters {
		response.Results = append(response.Results, s.setAtOnce(&setRequest{request.Parameters[i : i+1]}).Result)
	}
	return response
}

func (s *parameterServer) setAtOnce(request *setRequest) setAtOnceResponse {
	if err := s.set(request.Parameters); err != nil {
		return setAtOnceResponse{setResult{Reason: err.Error()}}
	}
	return setAtOnceResponse{setResult{Successful: true}}
}

func (s *parameterServer) set(wanted []namedValue) error {
	changes := map[string]any{}
	for _, w := range wanted {
		p, known := s.table[w.Name]
		switch {
		case !known:
			return fmt.Errorf("there is no parameter %s", w.Name)
		case p.ReadOnly:
			return fmt.Errorf("%s is read-only: change it in the parameter file and restart the node", w.Name)
		case w.Value.value() == nil:
			return fmt.Errorf("%s cannot be deleted", w.Name)
		}
		changes[w.Name] = convertLike(p.Value, w.Value.value())
	}
	if len(changes) == 0 {
		return nil
	}
	if err := s.apply(maps.Clone(changes)); err != nil {
		return err
	}
	event := parameterEvent{Stamp: s.node.Now(), Node: s.node.fullName}
	for name, value := range changes {
		p := s.table[name]
		p.Value = value
		s.table[name] = p
		event.ChangedParameters = append(event.ChangedParameters, namedValue{name, newParameterValue(value)})
	}
	if err := s.events.Publish(&event); err != nil {
		s.node.Warnf("cannot announce a change of parameters: %v", err)
	}
	return nil
}
