<!-- A cart of 1 kg with a uniform pole of 0.1 kg and 1 m. A command of 1 is 10 N. -->
<mujoco>
  <worldbody>
    <body name="cart">
      <joint name="slider" type="slide" axis="1 0 0" damping="0.0005"/>
      <inertial pos="0 0 0" mass="1" diaginertia="0.01 0.01 0.01"/>
      <body name="pole">
        <joint name="hinge" axis="0 1 0"/>
        <inertial pos="0 0 0.5" mass="0.1" diaginertia="0.0094 0.0094 0.0001"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="slider" gear="10"/>
  </actuator>
</mujoco>
