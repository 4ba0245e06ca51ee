# Both hooks always run, on the whole repository: any included file can change the output, and so
# can deleting a file, which a `files` pattern never sees.
- id: basilisk-gen
  name: basilisk gen
  description: Regenerate every protocol and lifted proof, and stop the commit if that changed a file.
  # pre-commit notices changes to tracked files only, so a new file has to fail by exit status.
  entry: basilisk gen --fail-on-change
  args: [.]
  language: rust
  always_run: true
  pass_filenames: false
- id: basilisk-check
  name: basilisk gen --check
  description: Stop the commit if a generated file is missing, outdated or stale.
  entry: basilisk gen --check
  args: [.]
  language: rust
  always_run: true
  pass_filenames: false
