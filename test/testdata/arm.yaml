# The arm of arm.py as it was drawn: x = [angles, their rates], and a command of 1 is 0.05 N m.
/**:
  ros__parameters:
    plant:
      A: "0 0 1 0; 0 0 0 1; 0 0 -13.55 20.7; 0 0 20.7 -84.82"
      B: "0 0; 0 0; 67.76 -103.5; -103.5 424.1"
      C: "1 0 0 0; 0 1 0 0"
      continuous: true
      period: 0.01
    cost: {weights: [1000.0, 1000.0, 0.1, 0.1, 0.1, 0.1]}
    noise: {guess: [0.0004, 0.0008, 0.08, 0.16, 0.0002, 0.0002]}
    measurements:
      names: [shoulder, elbow]
      shoulder: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[shoulder]"}
      elbow: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[elbow]"}
    commands:
      names: [upper, lower]
      upper: {topic: cmd_torques, type: std_msgs/msg/Float64MultiArray, field: "data[0]", min: -1.0, max: 1.0}
      lower: {topic: cmd_torques, type: std_msgs/msg/Float64MultiArray, field: "data[1]", min: -1.0, max: 1.0}
