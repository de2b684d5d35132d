# Franka Emika Panda, from the modified Denavit-Hartenberg table and joint limits that its maker publishes.
version: 1
name: panda
units: {length: m, angle: deg}
frames:
  panda_link0: {axes: FLU}
  panda_link1:
    parent: panda_link0
    dh: {a: 0, alpha: 0, d: 0.333, modified: true}
    joint: {name: panda_joint1, type: revolute, limits: [-166, 166]}
  panda_link2:
    parent: panda_link1
    dh: {a: 0, alpha: -90, d: 0, modified: true}
    joint: {name: panda_joint2, type: revolute, limits: [-101, 101]}
  panda_link3:
    parent: panda_link2
    dh: {a: 0, alpha: 90, d: 0.316, modified: true}
    joint: {name: panda_joint3, type: revolute, limits: [-166, 166]}
  panda_link4:
    parent: panda_link3
    dh: {a: 0.0825, alpha: 90, d: 0, modified: true}
    joint: {name: panda_joint4, type: revolute, limits: [-176, -4]}
  panda_link5:
    parent: panda_link4
    dh: {a: -0.0825, alpha: -90, d: 0.384, modified: true}
    joint: {name: panda_joint5, type: revolute, limits: [-166, 166]}
  panda_link6:
    parent: panda_link5
    dh: {a: 0, alpha: 90, d: 0, modified: true}
    joint: {name: panda_joint6, type: revolute, limits: [-1, 215]}
  panda_link7:
    parent: panda_link6
    dh: {a: 0.088, alpha: 90, d: 0, modified: true}
    joint: {name: panda_joint7, type: revolute, limits: [-166, 166]}
  panda_link8:
    parent: panda_link7
    dh: {d: 0.107, modified: true}
  panda_hand:
    parent: panda_link8
    rotation: {rpy: [0, 0, -45]}
  panda_hand_tcp:
    parent: panda_hand
    translation: [0, 0, 0.1034]
