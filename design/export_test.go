package design

import "context"

// SolveWith is Solve with the size of the basis fixed.
func SolveWith(ctx context.Context, p Problem, functions int) (Result, error) {
	return (&job{functions: &functions}).solve(ctx, p, Settings{})
}
