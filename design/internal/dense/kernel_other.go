//go:build !amd64 || purego

package dense

func (product) vectorised() bool { return false }
