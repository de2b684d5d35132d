<?xml version="1.0"?>
<!-- A small rover with one mistake for `frames check` to find: camera_optical_joint gives its angles in degrees.
     URDF takes radians, so its rpy should be "-1.570796 0 -1.570796". -->
<robot name="rover">
  <link name="base_link">
    <visual><origin xyz="0 0 0.04"/><geometry><box size="0.5 0.3 0.12"/></geometry></visual>
  </link>

  <link name="left_wheel">
    <visual><origin rpy="1.570796 0 0"/><geometry><cylinder radius="0.1" length="0.05"/></geometry></visual>
  </link>
  <joint name="left_wheel_joint" type="continuous">
    <parent link="base_link"/><child link="left_wheel"/>
    <origin xyz="0.12 0.18 0"/><axis xyz="0 1 0"/>
  </joint>

  <link name="right_wheel">
    <visual><origin rpy="1.570796 0 0"/><geometry><cylinder radius="0.1" length="0.05"/></geometry></visual>
  </link>
  <joint name="right_wheel_joint" type="continuous">
    <parent link="base_link"/><child link="right_wheel"/>
    <origin xyz="0.12 -0.18 0"/><axis xyz="0 1 0"/>
  </joint>

  <link name="caster">
    <visual><geometry><sphere radius="0.04"/></geometry></visual>
  </link>
  <joint name="caster_joint" type="fixed">
    <parent link="base_link"/><child link="caster"/>
    <origin xyz="-0.19 0 -0.06"/>
  </joint>

  <link name="lidar">
    <visual><geometry><cylinder radius="0.05" length="0.06"/></geometry></visual>
  </link>
  <joint name="lidar_joint" type="fixed">
    <parent link="base_link"/><child link="lidar"/>
    <origin xyz="-0.15 0 0.13"/>
  </joint>

  <link name="mast">
    <visual><origin xyz="0 0 0.11"/><geometry><cylinder radius="0.015" length="0.22"/></geometry></visual>
  </link>
  <joint name="pan" type="revolute">
    <parent link="base_link"/><child link="mast"/>
    <origin xyz="0.18 0 0.1"/><axis xyz="0 0 1"/>
    <limit lower="-2.6" upper="2.6" effort="2" velocity="1.5"/>
  </joint>

  <link name="camera_link">
    <visual><origin xyz="-0.04 0 0"/><geometry><box size="0.04 0.12 0.05"/></geometry></visual>
    <visual><origin xyz="-0.01 0 0" rpy="0 1.570796 0"/><geometry><cylinder radius="0.018" length="0.02"/></geometry></visual>
  </link>
  <joint name="camera_joint" type="fixed">
    <parent link="mast"/><child link="camera_link"/>
    <origin xyz="0.04 0 0.245"/>
  </joint>

  <link name="camera_optical_frame"/>
  <joint name="camera_optical_joint" type="fixed">
    <parent link="camera_link"/><child link="camera_optical_frame"/>
    <origin rpy="-90 0 -90"/>
  </joint>
</robot>
