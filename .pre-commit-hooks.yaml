- id: frames-check
  name: frames check
  description: Check each changed robot description, by itself, for mistakes in its frames.
  entry: frames check --each
  language: python
  additional_dependencies: ["xacro>=2.1"]
  files: '(\.urdf|\.urdf\.xacro|(^|[/.])frames\.ya?ml)$'
  # One process, so that a baseline is read, and its notes are printed, once.
  require_serial: true
