# A quadrotor of 1 kg that holds its place 1 m above the origin, in gusts.
# Its pose comes from Odometry, and thrust and torques leave in one WrenchStamped.
/**:
  ros__parameters:
    # x = [position (m); roll, pitch, yaw (rad); velocity; body rates],
    # u = [thrust beyond the weight (N); body torques (N m)].
    plant:
      A: |
        0 0 0  0     0    0  1 0 0  0 0 0
        0 0 0  0     0    0  0 1 0  0 0 0
        0 0 0  0     0    0  0 0 1  0 0 0
        0 0 0  0     0    0  0 0 0  1 0 0
        0 0 0  0     0    0  0 0 0  0 1 0
        0 0 0  0     0    0  0 0 0  0 0 1
        0 0 0  0     9.81 0  0 0 0  0 0 0
        0 0 0  -9.81 0    0  0 0 0  0 0 0
        0 0 0  0     0    0  0 0 0  0 0 0
        0 0 0  0     0    0  0 0 0  0 0 0
        0 0 0  0     0    0  0 0 0  0 0 0
        0 0 0  0     0    0  0 0 0  0 0 0
      B: |
        0 0   0   0
        0 0   0   0
        0 0   0   0
        0 0   0   0
        0 0   0   0
        0 0   0   0
        0 0   0   0
        0 0   0   0
        1 0   0   0
        0 100 0   0
        0 0   100 0
        0 0   0   50
      C: |
        1 0 0  0 0 0  0 0 0  0 0 0
        0 1 0  0 0 0  0 0 0  0 0 0
        0 0 1  0 0 0  0 0 0  0 0 0
        0 0 0  1 0 0  0 0 0  0 0 0
        0 0 0  0 1 0  0 0 0  0 0 0
        0 0 0  0 0 1  0 0 0  0 0 0
      period: 0.05
      continuous: true

    cost:
      weights: [100.0, 100.0, 100.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.1, 0.1, 0.1, 0.1, 10.0, 10.0, 10.0]

    # Stay within 0.15 m of the spot.
    limits:
      lower: [-0.15, -0.15, -0.15, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf]
      upper: [0.15, 0.15, 0.15, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf]
      risk: 0.1

    # Rough sizes of one step's [w; v], for the start-up LQG and the observer.
    noise:
      guess: [0.0005, 0.0005, 0.0005, 0.001, 0.001, 0.001, 0.02, 0.02, 0.02, 0.04, 0.04, 0.04,
              0.002, 0.002, 0.002, 0.002, 0.002, 0.002]

    measurements:
      names: [east, north, up, roll, pitch, yaw]
      east: {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.position.x}
      north: {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.position.y}
      up: {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.position.z, operating_point: 1.0}
      roll: {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.orientation.roll}
      pitch: {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.orientation.pitch}
      yaw: {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.orientation.yaw}

    # No constant command keeps a quadrotor safe for long: leave a lost pose to the autopilot's failsafe.
    commands:
      names: [thrust, roll_torque, pitch_torque, yaw_torque]
      thrust: {topic: cmd_wrench, type: geometry_msgs/msg/WrenchStamped, field: wrench.force.z,
               operating_point: 9.81, min: 1.81, max: 17.81, safe: 9.0, frame: base_link}
      roll_torque: {topic: cmd_wrench, type: geometry_msgs/msg/WrenchStamped, field: wrench.torque.x, min: -1.0, max: 1.0}
      pitch_torque: {topic: cmd_wrench, type: geometry_msgs/msg/WrenchStamped, field: wrench.torque.y, min: -1.0, max: 1.0}
      yaw_torque: {topic: cmd_wrench, type: geometry_msgs/msg/WrenchStamped, field: wrench.torque.z, min: -0.3, max: 0.3}

    # Only the simulator reads this section.
    simulator:
      model: quadrotor
      sensor_noise: [0.002, 0.002, 0.002, 0.002, 0.002, 0.002]
      force_limit: [8.0, 1.0, 1.0, 0.3]
      wind: {mean: 0.3, gust: 0.3, duration: 1.0}
      shift:
        wind: {mean: -0.5, gust: 0.5}
