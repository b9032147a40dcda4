# A cart of 1 kg that balances a mass of 0.2 kg on a pole of 0.5 m, in gusts.
# Two encoders are all that is measured, for control and for the record.
/**:
  ros__parameters:
    # x = [position (m), velocity, angle from upright (rad), its rate], u = force (N).
    plant:
      A: "0 1 0 0; 0 0 -1.962 0; 0 0 0 1; 0 0 23.544 0"
      B: "0; 1; 0; -2"
      C: "1 0 0 0; 0 0 1 0"
      period: 0.005
      continuous: true

    cost:
      weights: [10.0, 1.0, 10.0, 1.0, 0.1]

    # The stretch of rail that the cart should keep to. Its end stops are further out.
    limits:
      lower: [-0.15, -.inf, -.inf, -.inf, -.inf]
      upper: [0.15, .inf, .inf, .inf, .inf]
      risk: 0.1

    # Rough sizes of one step's [w; v], for the start-up LQG and the observer.
    noise:
      guess: [0.000001, 0.0003, 0.00001, 0.005, 0.0003, 0.0005]

    measurements:
      names: [position, angle]
      position: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[slider]"}
      angle: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[hinge]", wrap: true}
    commands:
      names: [force]
      force: {topic: cmd_force, type: std_msgs/msg/Float64, field: data, min: -10.0, max: 10.0}

    # Only the simulator reads this section.
    simulator:
      model: cartpole
      resolution: [0.001, 0.001534]   # 1 mm, and 4096 counts a turn
      force_limit: [10.0]
      rail: 0.6
      wind: {mean: 0.01, gust: 0.02, duration: 1.0}
      shift:              # the wind turns round, and starts to buffet
        wind: {mean: -0.03, gust: 0.03, duration: 2.0, frequency: 0.8}
