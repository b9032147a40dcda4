package gazebo_test

import (
	"fmt"
	"time"

	"drinc/params"
	"drinc/sim/gazebo"
)

func ExampleWind() {
	wind := gazebo.NewWind(params.Simulator{
		Weather:   params.Weather{Mean: 0.02, Duration: 1},
		Shifted:   params.Weather{Mean: -0.04, Duration: 1},
		ShiftTime: 60,
	})
	fmt.Println(wind.Torque(time.Second), wind.Torque(time.Minute))
	// Output: 0.01 -0.02
}
