package msgs_test

import (
	"fmt"

	"drinc/msgs"
)

func ExampleNewDesignRequest() {
	// Try a wider ball on the last two minutes, without loading the result.
	request := msgs.NewDesignRequest()
	request.Radius, request.Last, request.DryRun = 0.2, 120, true

	fmt.Println(msgs.DesignService, request.Radius, request.DiskMargin == msgs.NotGiven)
	// Output: designer/design 0.2 true
}
