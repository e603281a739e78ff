- id: tol-check
  name: tol check
  description: Check that tolerance stacks meet their ppm limits.
  entry: tol check --skip-others
  language: python
  files: '(^|/)stacks/.*\.ya?ml$|\.stack\.ya?ml$'
  require_serial: true
