version: 1
clock: et
frames:
  GCRS:
    metadata: {celestial: EARTH/ICRF}
  EME2000:
    parent: GCRS
    rotation:
      matrix:
      - [0.9999999999999941, 7.078368694637676e-08, -8.056214211620057e-08]
      - [-7.078368960971556e-08, 0.9999999999999969, -3.305943169218395e-08]
      - [8.056213977613186e-08, 3.3059437354321375e-08, 0.9999999999999962]
    metadata: {celestial: EARTH/EME2000}
  ITRS:
    parent: GCRS
    earth: {target_axes: ICRF, source_axes: ITRS, orientation: 0}
    metadata: {celestial: EARTH/ITRS}
  TEME:
    parent: ITRS
    earth: {target_axes: ITRS, source_axes: TEME, orientation: 0}
    metadata: {celestial: EARTH/TEME}
  EARTH/TOD:
    parent: GCRS
    earth: {target_axes: ICRF, source_axes: TOD, orientation: 0}
    metadata: {celestial: EARTH/TOD}
    aliases: [EARTH/TOD, TOD]
  lvlh:
    parent: GCRS
    orbit_frame: {axes: LVLH, body: ISS, inertial: GCRS}
  bus:
    parent: lvlh
    rotation:
      quaternion_wxyz: [0.9992126651143404, 0.0045923734427220815, -0.018496219121235773, -0.0347972679887199]
  camera:
    parent: bus
    translation: [6.2, 9.5, 2.0]
    rotation:
      quaternion_wxyz: [0.7057878845023698, 0.043167836286632344, 0.10451703693293801, 0.6993398236842792]
  station:
    parent: ITRS
    translation: [4206022.682152318, 824045.3833453173, 4708504.2991283545]
    rotation:
      matrix:
      - [-0.19226505811253336, -0.7279146077569526, 0.6581599131237225]
      - [0.9813430324962745, -0.1426132756100082, 0.12894691229649383]
      - [0.0, 0.6706726305984355, 0.7417534782973211]
    axes: ENU
  ISS (ZARYA):
    parent: TEME
    tle: {line1: 1 25544U 98067A   19343.69339541  .00001764  00000-0  38792-4 0  9991, line2: 2 25544  51.6439
        211.2001 0007417  17.6667  85.6398 15.50103472202482}
    aliases: ['25544', ISS, ISS (ZARYA)]
  Sun:
    parent: GCRS
    sun: {}
  sat:
    parent: GCRS
    kepler:
      semi_major_axis: 9100000.0
      eccentricity: 0.21
      plane:
        quaternion_wxyz: [0.5939595544018432, 0.03697343192200092, 0.5213778904202981, -0.6115636585405909]
      mean_anomaly: 0.4
      epoch: {ns: 629121669183247817}
      dated: true
      gm: 398600441800000.0
  escape:
    parent: GCRS
    kepler:
      semi_major_axis: -20000000.0
      eccentricity: 1.4
      plane:
        quaternion_wxyz: [0.5939595544018432, 0.03697343192200092, 0.5213778904202981, -0.6115636585405909]
      mean_anomaly: 0.4
      epoch: 629000000.0
      gm: 398600441800000.0
  vnc:
    parent: ITRS
    orbit_frame: {axes: VNC, body: sat, inertial: GCRS}
  safe:
    parent: sat
    pointing:
      origin: sat
      primary: {axis: -z, towards: Sun}
      secondary:
        axis: y
        vector: [0.2182178902359924, 0.4364357804719848, 0.8728715609439696]
        frame: EARTH/TOD
  track:
    parent: GCRS
    pointing:
      origin: camera
      primary: {axis: z, towards: station}
      secondary: {axis: x, velocity_of: ISS (ZARYA), relative_to: ITRS}
  spun:
    parent: Sun
    body_fixed:
      units: si
      right_ascension: [4.71238898038469, 5.530614660158978e-13]
      declination: [1.160643952576229]
      prime_meridian: [0.6684611035138281, 2.6664752461024478e-06]
      declination_terms: [0.026179938779914945, 0.00034906585039886593]
      phases:
      - [2.181661564992912, -1.0701739367407622e-08]
      - [4.363323129985824, -2.1409009349475404e-08]
earth_orientations:
- times_ns: [629035269183221804, 629294469183300412]
  rows:
  - [-37.17, 0.0, 0.0, 0.0, 0.0]
  - [-37.172, 0.0, 0.0, 0.0, 0.0]
