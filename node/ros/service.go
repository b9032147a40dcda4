//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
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

// A serviceType ties two structs to an installed service type.
type serviceType[Request, Response any] struct {
	support  *C.rosidl_service_type_support_t
	request  mapping[Request]
	response mapping[Response]
}

func loadService[Request, Response any](name string) (t serviceType[Request, Response], err error) {
	parts := typeNamePattern.FindStringSubmatch(name)
	if parts == nil || parts[2] == "msg" {
		return t, fmt.Errorf("%q is not the name of a service type, such as std_srvs/srv/Trigger", name)
	}
	support, err := typeSupport("rosidl_typesupport_c", "service", parts[1], "srv", parts[3])
	if err != nil {
		return t, err
	}
	t.support = (*C.rosidl_service_type_support_t)(support)
	if t.request, err = loadServicePart[Request](parts[1], parts[3]+"_Request"); err != nil {
		return t, err
	}
	t.response, err = loadServicePart[Response](parts[1], parts[3]+"_Response")
	return t, err
}

func loadServicePart[T any](pkg, name string) (mapping[T], error) {
	t, err := loadMessage(pkg, "srv", name)
	if err != nil {
		return mapping[T]{}, err
	}
	return newMapping[T](t)
}

type server[Request, Response any] struct {
	serviceType[Request, Response]
	node    *Node
	name    string
	handle  *C.rcl_service_t
	id      *C.rmw_request_id_t
	message *Message
	answer  func(*Request, func(*Response))
}

// Serve offers a service. answer must call reply once, at once or later and from any goroutine;
// reply never blocks.
func Serve[Request, Response any](n *Node, name, typeName string, answer func(request *Request, reply func(*Response))) error {
	t, err := loadService[Request, Response](typeName)
	if err != nil {
		return err
	}
	s := &server[Request, Response]{serviceType: t, node: n, answer: answer}
	err = n.change(func() error {
		a := &n.memory
		signal := n.loop.newSignal(a)
		s.handle, s.id, s.message = allocate[C.rcl_service_t](a), allocate[C.rmw_request_id_t](a), t.request.newMessage(a)
		options := C.rcl_service_get_default_options()
		options.qos.depth = serviceDepth
		if err := check(func() C.rcl_ret_t {
			return C.rcl_service_init(s.handle, n.handle, t.support, n.rclName(name), &options)
		}); err != nil {
			return err
		}
		a.finalize(func() C.rcl_ret_t { return C.rcl_service_fini(s.handle, n.handle) })
		s.name = C.GoString(C.rcl_service_get_service_name(s.handle))
		return n.loop.add(s.name, signal, s.listen, s.take)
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

func (s *server[_, _]) listen(callback C.rcl_event_callback_t, data unsafe.Pointer) C.rcl_ret_t {
	return C.rcl_service_set_on_new_request_callback(s.handle, callback, data)
}

func (s *server[_, Response]) take() (bool, error) {
	took, err := takeOne(C.RCL_RET_SERVICE_TAKE_FAILED, func() C.rcl_ret_t {
		return C.rcl_take_request(s.handle, s.id, s.message.data)
	})
	if took {
		id := *s.id
		var once sync.Once
		s.answer(s.request.decode(s.message), func(response *Response) { once.Do(func() { s.reply(id, response) }) })
	}
	return took, err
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
		if err != nil && !errors.Is(err, errClosed) {
			s.node.Warnf("a client of %s did not get its reply: %v", s.name, err)
		}
	}()
}

// send goes on waiting where Fast DDS, having sent nothing, gives up on the client after 100 ms.
func (s *server[_, _]) send(id *C.rmw_request_id_t, message *Message) error {
	for deadline := time.Now().Add(discoveryPatience); ; {
		err := s.node.call(func() C.rcl_ret_t { return C.rcl_send_response(s.handle, id, message.data) })
		var failure *rclError
		if !errors.As(err, &failure) || failure.code != C.RCL_RET_TIMEOUT || time.Now().After(deadline) {
			return err
		}
	}
}
