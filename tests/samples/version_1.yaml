# Every key of version 1 of the format. Later releases must read it to the same values: never edit it.
version: 1
name: sample
clock: unix
units: {length: mm, angle: deg}
frames:
  world: {axes: ENU, metadata: {site: roof, floor: 3, height: 12.5, surveyed: true, code: "007"}}
  ned: {parent: world, axes: NED, aligned_with: world, rotation: {rpy: [180, 0, 90]}}

  # One rotation, a turn of 120 degrees about (1, 1, 1), in every form.
  by_rpy: {parent: world, translation: [100, -200, 300], rotation: {rpy: [90, 0, 90]}}
  by_wxyz: {parent: world, rotation: {quaternion_wxyz: [0.5, 0.5, 0.5, 0.5], exact: true}}
  by_xyzw: {parent: world, rotation: {quaternion_xyzw: [0.5, 0.5, 0.5, 0.5]}}
  by_matrix: {parent: world, rotation: {matrix: [[0, 0, 1], [1, 0, 0], [0, 1, 0]]}}
  by_dcm: {parent: world, rotation: {dcm: [[0, 1, 0], [0, 0, 1], [1, 0, 0]]}}
  by_euler: {parent: world, rotation: {euler: {sequence: ZXY, angles: [90, 90, 0], intrinsic: true}}}
  by_axis_angle: {parent: world, rotation: {axis_angle: {axis: [1, 1, 1], angle: 120}}}
  by_rotvec: {parent: world, rotation: {rotvec: [69.28203230275509, 69.28203230275509, 69.28203230275509]}}
  by_crp: {parent: world, rotation: {crp: [1, 1, 1]}}
  by_mrp: {parent: world, rotation: {mrp: [0.3333333333333333, 0.3333333333333333, 0.3333333333333333]}}
  by_pose: {parent: world, matrix: [[0, 0, 1, 100], [1, 0, 0, -200], [0, 1, 0, 300], [0, 0, 0, 1]]}

  upper:
    parent: world
    dh: {a: 400, alpha: 90, d: 50, theta: 90, modified: false}
    joint: {name: shoulder, type: revolute, limits: [-90, inf]}
  nut:
    parent: upper
    joint: {name: screw, type: helical, axis: [0, 0, 1], pitch: 0.01, anchor: [10, 0, 0]}
  finger:
    parent: upper
    joint: {name: grip, type: prismatic, axis: [0, 1, 0], limits: [0, 40], mimic: {leader: shoulder, multiplier: 0.5, offset: 2}}
  wheel: {parent: world, joint: {name: axle, type: continuous, axis: [0, 1, 0]}}
  cart: {parent: world, joint: {name: floor, type: planar}}
  ball: {parent: world, joint: {name: socket, type: spherical}}
  free: {parent: world, joint: {name: loose, type: floating}}

  rotor: {parent: world, spin: {axis: [0, 0, 1], rate: 30, epoch: 1700000000}}
  probe:
    parent: world
    motion:
      expressed_in: probe
      numerical: true
      angular_velocity: [0, 0, 180]
      linear_velocity: [1000, 0, 0]
      angular_acceleration: [0, 90, 0]
      linear_acceleration: [0, 2000, 0]
      angular_jerk: [45, 0, 0]
      linear_jerk: [0, 0, 3000]
      angular_snap: [0, 0, -180]
      linear_snap: [-4000, 0, 0]
  drone:
    parent: world
    trajectory:
      times_ns: [1700000000000000001, 1700000002000000003]
      interpolation: cubic
      extrapolate: 0.25
      max_gap: 5
      translation: [[0, 0, 0], [2000, 0, 500]]
      rotation: {rpy: [[0, 0, 0], [0, 0, 90]]}
      linear_velocity: [[1000, 0, 0], [1000, 0, 500]]
      angular_velocity: [[0, 0, 45], [0, 0, 45]]
  tracker:
    parent: world
    rotation_only: no orbit was given
    trajectory:
      times: [1700000000.5]
      matrix: [[[0, 0, 1, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]]]
  orbiter:
    parent: world
    ephemeris:
      segments:
        - method: hermite
          degree: 3
          usable: [1700000000.5, 1700000002]
          times: [1700000000, 1700000002]
          translation: [[0, 0, 0], [8000, 0, 0]]
          linear_velocity: [[0, 0, 0], [12000, 0, 0]]
  dish:
    parent: world
    ephemeris:
      segments:
        - method: lagrange
          degree: 1
          times_ns: [1700000000000000000, 1700000002000000000]
          rotation: {rpy: [[0, 0, 0], [0, 0, 60]]}
          angular_velocity: [[0, 0, 30], [0, 0, 30]]
  parcel: {parent: world, translation: [0, 0, 10], during: [null, 1700000001]}
edges:
  - {target: drone, source: parcel, translation: [0, 0, -100], during: [[1700000001, 1700000002], [1700000003, null]]}
  - {target: by_rpy, source: by_pose, redundant: true}
joint_trajectories:
  axle:
    times: [1700000000, "2023-11-14T22:13:21Z", {ns: 1700000002000000001}, {whole: 1700000003, fraction: 0.25}]
    interpolation: cubic
    extrapolate: 1
    max_gap: 2
    values: [0, 45, 90, 180]
    velocities: [45, 45, 45, 90]
rules:
  - required: [world, drone]
  - ancestry: [world, upper, nut]
  - pointing: {frame: ned, axis: z, reference: world, along: [0, 0, -1], within_degrees: 0.5}
  - ignore: {code: limits-missing, frame: nut}
