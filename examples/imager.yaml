# A camera on the space station, and a ground station. ISS comes from iss.tle; GCRS and ITRS from the Earth.
version: 1
units: {angle: deg}
frames:
  lvlh: {parent: GCRS, orbit_frame: {axes: LVLH, body: ISS}}
  bus: {parent: lvlh, rotation: {rpy: [0.6, -2.1, -4.0]}}
  camera: {parent: bus, translation: [6.2, 9.5, 2.0], rotation: {rpy: [12, 5, 90]}}
  station: {parent: ITRS, site: {axes: ENU, latitude: 47.881, longitude: 11.085, height: 663}}
