//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"
	"unsafe"
)

const (
	// serviceDepth is how many requests wait for Spin, and how many replies for their delivery, before
	// the oldest is lost. With no bound, one client that hangs would block the replies to all.
	serviceDepth = 1000
	// discoveryPatience bounds how long a reply waits for a client that is not fully discovered yet.
	discoveryPatience = time.Minute
)

// A serviceType ties two structs to the request and the response of an installed service type.
type serviceType[Request, Response any] struct {
	request  mapping[Request]
	response mapping[Response]
}

func loadService[Request, Response any](name string) (*C.rosidl_service_type_support_t, serviceType[Request, Response], error) {
	var t serviceType[Request, Response]
	parts := typeNamePattern.FindStringSubmatch(name)
	if parts == nil || cmp.Or(parts[2], "srv") != "srv" {
		return nil, t, fmt.Errorf("%q is not the name of a service type, such as std_srvs/srv/Trigger", name)
	}
	support, err := typeSupport("rosidl_typesupport_c", "service", parts[1], "srv", parts[3])
	if err == nil {
		err = t.load(parts[1], "srv", parts[3])
	}
	return (*C.rosidl_service_type_support_t)(support), t, err
}

func (t *serviceType[_, _]) load(pkg, folder, name string) error {
	if err := t.request.load(pkg, folder, name+"_Request"); err != nil {
		return err
	}
	return t.response.load(pkg, folder, name+"_Response")
}

// A port is one end of a service, be that rcl's own or one of the three of an action.
type port struct {
	node    *Node
	name    string
	signal  *C.drinc_signal
	listen  func(C.rcl_event_callback_t, unsafe.Pointer) C.rcl_ret_t
	receive func(*C.rmw_request_id_t, unsafe.Pointer) C.rcl_ret_t
	nothing C.rcl_ret_t // what receive returns when nothing has come
	source  *source
}

// attach has Spin pass on each message that comes to the port. Call it within change.
func (p *port) attach(t *Type, handle func(C.rmw_request_id_t, *Message)) error {
	id, message := allocate[C.rmw_request_id_t](&p.node.memory), t.newMessage(&p.node.memory)
	p.source = newSource(p.name, p.signal, func() (bool, error) {
		took, err := takeOne(p.nothing, func() C.rcl_ret_t { return p.receive(id, message.data) })
		if took {
			handle(*id, message)
		}
		return took, err
	})
	return p.node.loop.add(p.source, p.listen)
}

type server[Request, Response any] struct {
	serviceType[Request, Response]
	port
	respond func(*C.rmw_request_id_t, unsafe.Pointer) C.rcl_ret_t
}

// Serve offers a service. answer must call reply once, at once or later and from any goroutine;
// reply never blocks.
func Serve[Request, Response any](n *Node, name, typeName string, answer func(request *Request, reply func(*Response))) error {
	support, t, err := loadService[Request, Response](typeName)
	if err != nil {
		return err
	}
	err = n.change(func() error {
		a := &n.memory
		signal, handle := n.loop.newSignal(a), allocate[C.rcl_service_t](a)
		options := C.rcl_service_get_default_options()
		options.qos.depth = serviceDepth
		if err := check(func() C.rcl_ret_t {
			return C.rcl_service_init(handle, n.handle, support, n.rclName(name), &options)
		}); err != nil {
			return err
		}
		a.finalize(func() C.rcl_ret_t { return C.rcl_service_fini(handle, n.handle) })
		s := &server[Request, Response]{serviceType: t}
		s.port = port{node: n, name: C.GoString(C.rcl_service_get_service_name(handle)), signal: signal, nothing: C.RCL_RET_SERVICE_TAKE_FAILED}
		s.listen = func(f C.rcl_event_callback_t, data unsafe.Pointer) C.rcl_ret_t {
			return C.rcl_service_set_on_new_request_callback(handle, f, data)
		}
		s.receive = func(id *C.rmw_request_id_t, m unsafe.Pointer) C.rcl_ret_t { return C.rcl_take_request(handle, id, m) }
		s.respond = func(id *C.rmw_request_id_t, m unsafe.Pointer) C.rcl_ret_t { return C.rcl_send_response(handle, id, m) }
		return s.start(answer)
	})
	if err != nil {
		return fmt.Errorf("cannot offer the service %q: %w", name, err)
	}
	return nil
}

// serveAtOnce is Serve for an answer that is ready on return.
func serveAtOnce[Request, Response any](n *Node, name, typeName string, answer func(*Request) Response) error {
	return Serve(n, name, typeName, func(request *Request, reply func(*Response)) {
		response := answer(request)
		reply(&response)
	})
}

func (s *server[Request, Response]) start(answer func(*Request, func(*Response))) error {
	return s.attach(s.request.Type, func(id C.rmw_request_id_t, message *Message) {
		var once sync.Once
		answer(s.request.decode(message), func(response *Response) { once.Do(func() { s.reply(id, response) }) })
	})
}

// reply sends from a goroutine of its own, because the middleware may wait for the client.
func (s *server[_, Response]) reply(id C.rmw_request_id_t, response *Response) {
	var a arena
	message := s.response.newMessage(&a)
	err := s.response.encode(message, response)
	s.node.replies.Add(1)
	go func() {
		defer s.node.replies.Add(-1)
		defer a.free()
		if err == nil {
			err = s.send(&id, message)
		}
		if err == nil && !s.node.loop.spinning.Load() {
			// The node is about to close. rmw cannot wait for a reply's acknowledgement, and a client
			// drops one that the news of its server's end has overtaken.
			time.Sleep(lastWords)
		}
		if err != nil && !errors.Is(err, errClosed) {
			s.node.Warnf("a client of %s did not get its reply: %v", s.name, err)
		}
	}()
}

// send goes on waiting where Fast DDS, having sent nothing, gives up on the client after 100 ms.
func (s *server[_, _]) send(id *C.rmw_request_id_t, message *Message) error {
	for deadline := time.Now().Add(discoveryPatience); ; {
		err := s.node.call(func() C.rcl_ret_t { return s.respond(id, message.data) })
		if !isUndiscovered(err) || time.Now().After(deadline) {
			return err
		}
	}
}

// isUndiscovered also goes by the text, because Humble's rcl_action drops the code.
func isUndiscovered(err error) bool {
	var failure *rclError
	return errors.As(err, &failure) && (failure.code == C.RCL_RET_TIMEOUT || strings.Contains(failure.text, "client will not receive response"))
}
