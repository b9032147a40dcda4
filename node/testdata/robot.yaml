/**:
  ros__parameters:
    plant: {A: "1 1; 0 1", B: "0; 1", C: "1 0", period: 0.02}
    cost: {weights: [1, 4, 1]}
    design: {horizon: 9, radius: "0.1", disk_margin: 0}
    measurements:
      names: [position]
      position: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[encoder]"}
    states:
      names: [x1, x2]
      x1: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[truth]"}
      x2: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "velocity[truth]"}
