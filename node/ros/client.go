//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"context"
	"fmt"
	"sync"
	"time"
	"unsafe"
)

// A Client calls a service. It may be used from any goroutine.
//
// Fast DDS can lose the first reply from a busy server in the same process, unless its profile sets
// intraprocess_delivery to OFF. Between processes it does not.
type Client[Request, Response any] struct {
	serviceType[Request, Response]
	port
	ask  func(message unsafe.Pointer, sequence *C.int64_t) C.rcl_ret_t
	find func(available *C.bool) C.rcl_ret_t

	mu      sync.Mutex
	waiting map[C.int64_t]chan *Response
}

// NewClient returns a client of the service name.
func NewClient[Request, Response any](n *Node, name, typeName string) (*Client[Request, Response], error) {
	support, t, err := loadService[Request, Response](typeName)
	if err != nil {
		return nil, err
	}
	c := &Client[Request, Response]{serviceType: t}
	err = n.change(func() error {
		a := &n.memory
		signal, handle := n.loop.newSignal(a), allocate[C.rcl_client_t](a)
		options := C.rcl_client_get_default_options()
		keepAllReplies(&options.qos)
		if err := check(func() C.rcl_ret_t {
			return C.rcl_client_init(handle, n.handle, support, n.rclName(name), &options)
		}); err != nil {
			return err
		}
		a.finalize(func() C.rcl_ret_t { return C.rcl_client_fini(handle, n.handle) })
		c.port = port{node: n, name: C.GoString(C.rcl_client_get_service_name(handle)), signal: signal, nothing: C.RCL_RET_CLIENT_TAKE_FAILED}
		c.listen = func(f C.rcl_event_callback_t, data unsafe.Pointer) C.rcl_ret_t {
			return C.rcl_client_set_on_new_response_callback(handle, f, data)
		}
		c.receive = func(id *C.rmw_request_id_t, m unsafe.Pointer) C.rcl_ret_t { return C.rcl_take_response(handle, id, m) }
		c.ask = func(m unsafe.Pointer, sequence *C.int64_t) C.rcl_ret_t {
			return C.rcl_send_request(handle, m, sequence)
		}
		c.find = func(available *C.bool) C.rcl_ret_t {
			return C.rcl_service_server_is_available(n.handle, handle, available)
		}
		return c.start()
	})
	if err != nil {
		return nil, fmt.Errorf("cannot make a client of %q: %w", name, err)
	}
	return c, nil
}

// keepAllReplies is for every client. It receives the replies to all clients of its service, and
// these must not push out its own while Spin is busy.
func keepAllReplies(profile *C.rmw_qos_profile_t) {
	profile.history = C.RMW_QOS_POLICY_HISTORY_KEEP_ALL
}

func (c *Client[_, Response]) start() error {
	c.waiting = map[C.int64_t]chan *Response{}
	return c.attach(c.response.Type, func(id C.rmw_request_id_t, message *Message) {
		if reply := c.forget(id.sequence_number); reply != nil {
			reply <- c.response.decode(message)
		}
	})
}

// Available reports whether a server is there.
func (c *Client[_, _]) Available() bool {
	var available C.bool
	err := c.node.call(func() C.rcl_ret_t { return c.find(&available) })
	return err == nil && bool(available)
}

// Call waits for a server, sends the request once, and waits for the reply until ctx is done. The
// reply comes through Spin, so Call must not be used from a callback.
func (c *Client[Request, Response]) Call(ctx context.Context, request *Request) (*Response, error) {
	for !c.Available() {
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("nobody offers the service %s: %w", c.name, context.Cause(ctx))
		case <-c.node.done:
			return nil, fmt.Errorf("cannot call %s: %w", c.name, errClosed)
		case <-time.After(10 * time.Millisecond):
		}
	}
	if ctx.Err() != nil {
		return nil, fmt.Errorf("%s was not called: %w", c.name, context.Cause(ctx))
	}
	reply := make(chan *Response, 1)
	sequence, err := c.send(request, reply)
	if err != nil {
		return nil, fmt.Errorf("cannot call %s: %w", c.name, err)
	}
	select {
	case response := <-reply:
		return response, nil
	case <-ctx.Done():
		c.forget(sequence)
		return nil, fmt.Errorf("no reply from %s: %w", c.name, context.Cause(ctx))
	case <-c.node.done:
		return nil, fmt.Errorf("no reply from %s: %w", c.name, errClosed)
	}
}

func (c *Client[Request, Response]) send(request *Request, reply chan *Response) (sequence C.int64_t, err error) {
	var a arena
	defer a.free()
	message := c.request.newMessage(&a)
	if err := c.request.encode(message, request); err != nil {
		return 0, err
	}
	c.mu.Lock() // held over the call, as the reply may be quicker than this goroutine
	defer c.mu.Unlock()
	if err = c.node.call(func() C.rcl_ret_t { return c.ask(message.data, &sequence) }); err == nil {
		c.waiting[sequence] = reply
	}
	return sequence, err
}

// forget ends the wait for a reply. It returns where that was to go, or nil.
func (c *Client[_, Response]) forget(sequence C.int64_t) chan *Response {
	c.mu.Lock()
	defer c.mu.Unlock()
	reply := c.waiting[sequence]
	delete(c.waiting, sequence)
	return reply
}
