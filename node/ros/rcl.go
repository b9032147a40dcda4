//go:build ros

package ros

// #cgo LDFLAGS: -lrcl -lrcl_action -lrcl_yaml_param_parser -lrmw -lrosidl_runtime_c -lrcutils -ldl
// #include "binding.h"
import "C"

import (
	"regexp"
	"runtime"
	"unsafe"
)

// An rclError is a failed call of rcl.
type rclError struct {
	code C.rcl_ret_t
	text string
}

func (e *rclError) Error() string { return e.text }

var sourceLocation = regexp.MustCompile(`,? at \S+:\d+`)

// check runs calls of rcl and turns their return code into an error. rcl keeps the text per thread,
// so the goroutine must not move in between.
func check(call func() C.rcl_ret_t) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	code := call()
	if code == C.RCL_RET_OK {
		return nil
	}
	text := C.rcutils_get_error_string()
	C.rcutils_reset_error()
	return &rclError{code, sourceLocation.ReplaceAllString(C.GoString(&text.str[0]), "")}
}

// An arena owns C memory and rcl objects, and lets go of them in reverse order.
type arena struct{ cleanups []func() }

func (a *arena) onFree(cleanup func()) { a.cleanups = append(a.cleanups, cleanup) }

// finalize arranges for an rcl fini function to be called. Nothing can be done about its failure.
func (a *arena) finalize(fini func() C.rcl_ret_t) { a.onFree(func() { _ = check(fini) }) }

func (a *arena) free() {
	for i := len(a.cleanups) - 1; i >= 0; i-- {
		a.cleanups[i]()
	}
	a.cleanups = nil
}

func (a *arena) bytes(size uintptr) unsafe.Pointer {
	p := C.malloc(C.size_t(size)) // cgo's malloc never returns nil
	clear(unsafe.Slice((*byte)(p), size))
	a.onFree(func() { C.free(p) })
	return p
}

// allocate returns a zeroed T in C memory. For rcl's handles that is their zero-initialised state.
func allocate[T any](a *arena) *T {
	var zero T
	return (*T)(a.bytes(unsafe.Sizeof(zero)))
}

func (a *arena) string(s string) *C.char {
	p := C.CString(s)
	a.onFree(func() { C.free(unsafe.Pointer(p)) })
	return p
}

func (a *arena) strings(list []string) **C.char {
	array := (**C.char)(a.bytes(uintptr(len(list)+1) * unsafe.Sizeof((*C.char)(nil))))
	for i, s := range list {
		unsafe.Slice(array, len(list))[i] = a.string(s)
	}
	return array
}

func goStrings(array **C.char, size C.size_t) []string {
	list := make([]string, size)
	for i, s := range unsafe.Slice(array, size) {
		list[i] = C.GoString(s)
	}
	return list
}
