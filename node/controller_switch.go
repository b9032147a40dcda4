//go:build ros

package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"drinc/node/internal/controller"
	"drinc/node/ros"
	"drinc/params"
)

// switchPatience is how long the switch has to answer.
const switchPatience = 2 * time.Second

// A switcher gives the actuators to drinc, or back. It waits for the answer, which comes through Spin.
type switcher func(take bool) error

// newSwitcher returns the client for handover.switch, or nil if there is nothing to call.
func (c *controllerNode) newSwitcher() (switcher, error) {
	switch h := c.config.Handover; h.Switch {
	case params.SwitchMux:
		type request struct{ Topic string }
		type response struct{ Success bool }
		own, ownErr := c.Resolve(c.config.Commands[0].Topic)
		others, err := c.Resolve(c.config.Commands[0].ListenTopic)
		if err := errors.Join(ownErr, err); err != nil {
			return nil, err
		}
		return switchBy(c, "topic_tools_interfaces/srv/MuxSelect", &request{own}, &request{others}, func(r *response) (bool, string) {
			return r.Success, fmt.Sprintf("are both %s and %s among its input_topics?", own, others)
		})
	case params.SwitchROS2Control:
		type request struct {
			ActivateControllers, DeactivateControllers []string
			Strictness                                 int32
		}
		type response struct{ OK bool }
		const strict = 2 // all or nothing
		return switchBy(c, "controller_manager_msgs/srv/SwitchController", &request{h.Activate, h.Deactivate, strict}, &request{h.Deactivate, h.Activate, strict},
			func(r *response) (bool, string) { return r.OK, "its log says why" })
	case params.SwitchLifecycle:
		type transition struct{ ID uint8 }
		type request struct{ Transition transition }
		type response struct{ Success bool }
		const activate, deactivate = 3, 4
		return switchBy(c, "lifecycle_msgs/srv/ChangeState", &request{transition{deactivate}}, &request{transition{activate}},
			func(r *response) (bool, string) { return r.Success, "is the node in that state already?" })
	case params.SwitchEnable:
		type request struct{ Data bool }
		type response struct {
			Success bool
			Message string
		}
		return switchBy(c, "std_srvs/srv/SetBool", &request{false}, &request{true}, func(r *response) (bool, string) { return r.Success, r.Message })
	}
	return nil, nil
}

// switchBy returns a switcher that sends one of two requests. read tells success, and what to say without it.
func switchBy[Request, Response any](c *controllerNode, typeName string, take, give *Request, read func(*Response) (bool, string)) (switcher, error) {
	name := c.config.Handover.Service
	client, err := ros.NewClient[Request, Response](c.Node, name, typeName)
	if err != nil {
		return nil, fmt.Errorf("handover.switch: %w", err)
	}
	c.handover.offered = client.Available
	return func(taking bool) error {
		if !client.Available() {
			return fmt.Errorf("nobody offers %s as %s", name, typeName)
		}
		request := give
		if taking {
			request = take
		}
		ctx, cancel := context.WithTimeout(context.Background(), switchPatience)
		defer cancel()
		response, err := client.Call(ctx, request)
		if err != nil {
			return fmt.Errorf("%s %w within %v", name, controller.ErrNoAnswer, switchPatience)
		}
		if ok, why := read(response); !ok {
			return fmt.Errorf("%s refused: %s", name, why)
		}
		return nil
	}, nil
}
