// Package ros binds rcl, the C client library of ROS 2. It is the only package that uses cgo on ROS.
//
// No code is generated. Message types are loaded by name at run time, and are reached either
// through plain Go structs ([NewPublisher], [Subscribe], [Serve], [NewClient], [ServeAction],
// [NewActionClient]) or by field path ([LoadType], [Type.Field]). Neither publishing nor receiving
// by field path allocates.
//
// A struct's field PhiRows stands for the member phi_rows: letter case and underscores are
// ignored. A struct may leave members out, and `ros:"-"` marks a field that is not one. Numbers
// must have exactly the member's kind. A Time or Duration of builtin_interfaces may be any int64
// of nanoseconds, such as a [time.Duration].
//
// Every callback of a [Node] runs on the goroutine of [Node.Spin], one at a time. All that rcl
// points to is in C memory, and is freed by [Node.Close].
//
// The package, and each file that imports it, needs the build tag ros and the cgo flags that
// CMakeLists.txt works out; scripts/with-ros provides both.
package ros
