# The paper's example: a double integrator whose position is measured.
# One file serves the nodes and the drinc command. ROS wants a matrix as a
# string, and every number of a list with a decimal point.
/**:
  ros__parameters:
    # x' = A x + B u + w, y = C x + v, as deviations from the operating point.
    plant:
      A: "1 1; 0 1"
      B: "0; 1"
      C: "1 0"
      period: 0.02        # seconds per step
      continuous: false   # true: A and B give dx/dt
      delay: 0            # whole periods between a command and its effect

    # The weight of each of [x; u] squared, or a full matrix.
    cost:
      weights: [1.0, 4.0, 1.0]

    # Limits on [x; u]; optional.
    limits:
      lower: [-6.4, -64.0, -.inf]
      upper: [6.4, 64.0, .inf]
      risk: 0.1           # at most this share of steps may break a limit

    # What one step's noise [w; v] can be. Remove lower and upper if you do not know.
    noise:
      lower: [-0.2, -0.2, -0.2]
      upper: [1.0, 1.0, 1.0]
      scale: [1.0, 1.0, 1.0]   # the unit of distance on each channel; or auto

    # The paper's choices. For a plant of your own, start by removing this
    # section: each value is then chosen from the model and the record.
    design:
      horizon: 9          # steps that the controller remembers
      stride: 1           # steps between the record's windows
      radius: 0.1         # how far the noise may differ from the record
      offset: false       # true: cancel a biased noise with a constant
      disk_margin: 0.0    # 0 is off; 0.4 survives gains from 0.67 to 1.5

    # Where the signals live. Left out: Float64MultiArray on the topics
    # `measurement` and `command`.
    # measurements:
    #   names: [position]
    #   position: {topic: joint_states, type: sensor_msgs/msg/JointState, field: "position[slider]"}
    # commands:
    #   names: [force]
    #   force: {topic: cmd_force, type: std_msgs/msg/Float64, field: data, min: -20.0, max: 20.0}

    # The state, if it can be measured; it is used for recording only. Without
    # it the noise is estimated by an observer.
    states:
      names: [x1, x2]
      x1: {topic: state, type: std_msgs/msg/Float64MultiArray, field: "data[0]"}
      x2: {topic: state, type: std_msgs/msg/Float64MultiArray, field: "data[1]"}
