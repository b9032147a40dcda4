# The cart-pole of cartpole.sdf, on the topics of bridge.yaml.
/**:
  ros__parameters:
    use_sim_time: true

    # x = [position (m), velocity, angle from upright (rad), its rate], u = force (N).
    plant:
      A: "0 1 0 0; 0 0 -1.962 0; 0 0 0 1; 0 0 23.544 0"
      B: "0; 1; 0; -2"
      C: "1 0 0 0; 0 0 1 0"
      period: 0.05        # long enough that the bridge's delay is a small part of it
      continuous: true

    cost:
      weights: [10.0, 1.0, 10.0, 1.0, 0.1]

    # The stretch of rail that the cart should keep to. Its end stops are at 0.6 m.
    limits:
      lower: [-0.15, -.inf, -.inf, -.inf, -.inf]
      upper: [0.15, .inf, .inf, .inf, .inf]
      risk: 0.1

    # Rough sizes of one step's [w; v], for the start-up LQG and the observer.
    noise:
      guess: [0.00002, 0.001, 0.0004, 0.015, 0.0003, 0.0005]

    design:
      horizon: 50         # 2.5 s
      radius: 0.2
      disk_margin: 0.5

    # Gazebo sends the joints at every step of its physics, and the controller thins them.
    measurements:
      names: [position, angle]
      position: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[slider]"}
      angle: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[hinge]", wrap: true}
    commands:
      names: [force]
      force: {topic: cmd_force, type: std_msgs/msg/Float64, field: data, min: -10.0, max: 10.0}

    # The gusts node reads the seed and the two winds, as forces on the pole's tip in N.
    simulator:
      model: cartpole
      seed: 1
      wind: {mean: 0.01, gust: 0.02, duration: 1.0}
      shift:
        wind: {mean: -0.03, gust: 0.03, duration: 2.0, frequency: 0.8}
