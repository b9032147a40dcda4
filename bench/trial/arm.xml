<!-- A light arm of two 12 cm links in a level plane, with its elbow bent. A command of 1 is 0.05 N m. -->
<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="upper arm">
      <joint name="shoulder" axis="0 0 1" damping="0.01"/>
      <inertial pos="0.06 0 0" mass="0.042" diaginertia="0.000002 0.000063 0.000063"/>
      <body name="forearm" pos="0.12 0 0" euler="0 0 1.2">
        <joint name="elbow" axis="0 0 1" damping="0.01"/>
        <inertial pos="0.057 0 0" mass="0.04" diaginertia="0.000002 0.000058 0.000058"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="shoulder" gear="0.05"/>
    <motor joint="elbow" gear="0.05"/>
  </actuator>
</mujoco>
