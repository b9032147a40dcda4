<!-- A quadrotor with the mass and the rotor layout of a Skydio X2. Each command is a rotor's thrust in N. -->
<mujoco>
  <default>
    <default class="clockwise"><motor gear="0 0 1 0 0 0.0201"/></default>
    <default class="anticlockwise"><motor gear="0 0 1 0 0 -0.0201"/></default>
  </default>
  <worldbody>
    <body name="frame">
      <freejoint/>
      <inertial pos="0 0 0" mass="1.325" diaginertia="0.0367 0.0254 0.0605"/>
      <site name="front left" pos="0.14 0.18 0"/>
      <site name="front right" pos="0.14 -0.18 0"/>
      <site name="rear right" pos="-0.14 -0.18 0"/>
      <site name="rear left" pos="-0.14 0.18 0"/>
    </body>
  </worldbody>
  <actuator>
    <motor site="front left" class="anticlockwise"/>
    <motor site="front right" class="clockwise"/>
    <motor site="rear right" class="anticlockwise"/>
    <motor site="rear left" class="clockwise"/>
  </actuator>
</mujoco>
