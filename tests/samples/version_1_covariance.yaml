version: 1
units: {length: mm, angle: deg}
frames:
  base: {}
  left:
    parent: base
    covariance:
      expressed_in: base
      position: [2, 1, 0]
      shared: {name: stereo, factor: [[2, 0, 0], [0, 1, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]]}
  right:
    parent: base
    translation: [120, 0, 0]
    covariance:
      expressed_in: right
      matrix: [[4, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0]]
      shared: {name: stereo, factor: [[2, 0, 0], [0, 0, 1], [0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]]}
  tool:
    parent: base
    joint: {name: turn, type: continuous, axis: [0, 0, 1], standard_deviation: 0.1}
    covariance: {expressed_in: tool, position: [1, 2, 3], rotation: [0, 0.5, 0]}
