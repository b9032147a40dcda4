# The paper's example, wired like a robot. The joint `truth` carries the state.
/**:
  ros__parameters:
    plant: {A: "1 1; 0 1", B: "0; 1", C: "1 0", period: 0.02}
    cost: {weights: [1.0, 4.0, 1.0]}
    limits: {lower: [-6.4, -64.0, -.inf], upper: [6.4, 64.0, .inf], risk: 0.1}
    noise: {lower: [-0.2, -0.2, -0.2], upper: [1.0, 1.0, 1.0], scale: [1.0, 1.0, 1.0]}
    design: {horizon: 9, radius: 0.1, disk_margin: 0.0}
    measurements:
      names: [position]
      position: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[slider]"}
    commands:
      names: [force]
      force: {topic: cmd_force, type: std_msgs/msg/Float64, field: data, safe: 0.125}
    states:
      names: [x1, x2]
      x1: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[truth]"}
      x2: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "velocity[truth]"}
