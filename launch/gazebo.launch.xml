<?xml version="1.0"?>
<!-- The controller and the designer around a cart-pole in Gazebo Harmonic. -->
<launch>
  <arg name="headless" default="false" description="Run Gazebo without its window"/>
  <arg name="params_file" default="$(find-pkg-share drinc)/sim/gazebo/params.yaml"
       description="Parameter file with the plant, the cost, the signals and the wind"/>
  <arg name="designer" default="true" description="Start the designer too"/>

  <let name="gz_flags" value="-r" unless="$(var headless)"/>
  <let name="gz_flags" value="-r -s" if="$(var headless)"/>
  <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
    <!-- A shell splits this, so the path is quoted. -->
    <arg name="gz_args" value="$(var gz_flags) &quot;$(find-pkg-share drinc)/sim/gazebo/cartpole.sdf&quot;"/>
    <arg name="on_exit_shutdown" value="true"/>
  </include>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" output="screen" on_exit="shutdown">
    <param name="config_file" value="$(find-pkg-share drinc)/sim/gazebo/bridge.yaml"/>
  </node>

  <node pkg="drinc" exec="gusts" output="screen">
    <param from="$(var params_file)"/>
    <!-- It takes the time from the controller's steps. -->
    <param name="use_sim_time" value="false"/>
  </node>

  <group>
    <!-- The simulator node's cart-pole has the same model, but other noise: keep the two records apart. -->
    <set_parameter name="storage.directory" value="$(env ROS_HOME ~/.ros)/drinc/gazebo"/>
    <include file="$(find-pkg-share drinc)/launch/robot.launch.xml">
      <arg name="params_file" value="$(var params_file)"/>
      <arg name="namespace" value="/"/>
      <arg name="use_sim_time" value="true"/>
      <arg name="designer" value="$(var designer)"/>
    </include>
  </group>
</launch>
