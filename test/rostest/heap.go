//go:build ros

package rostest

// #include <malloc.h>
import "C"

// CHeap returns the bytes that C has allocated and not freed.
func CHeap() int {
	info := C.mallinfo2()
	return int(info.uordblks + info.hblkhd)
}
