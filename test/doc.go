// Package test holds the tests of the built executables, which talk to them across real DDS.
// They run what is installed, so run make build after a change.
package test
